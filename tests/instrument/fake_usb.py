"""A USBTMC device behind pyusb's back-end interface, written from the USBTMC and USB488 specifications.

Its messages go to a simulated analyzer on loopback. No real bus is touched.
"""

import errno
import socket
import struct
import time
from array import array
from types import SimpleNamespace

import usb.backend
import usb.core

RESOURCE = "USB0::0x1AB1::0x0960::FAKE1::INSTR"
PACKET = 64
_OUT, _IN = 0x01, 0x82
_DESCRIPTOR = {"bLength": 0, "bDescriptorType": 0, "extra_descriptors": []}


def _timeout():
    return usb.core.USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)


class FakeUsbtmc(usb.backend.IBackend):
    def __init__(self, port, overshoots=False, line_feeds=True, serial_readable=True):
        self.overshoots, self.line_feeds, self.serial_readable = overshoots, line_feeds, serial_readable
        self.busy_until = 0.0
        """Until then it accepts no bytes, as a sweeping instrument may not."""
        self.silent = False
        self.waits_s = []
        """Each timeout that the host has sat through, or is sitting through."""
        self.requests = []
        """The class requests that it received, by number."""
        self.remote = False
        self._port, self._peer = port, None
        self._command = self._message = self._transfer = b""
        self._asked = None
        self._connect()

    def _connect(self):
        self.unplug()
        self._peer = socket.create_connection(("127.0.0.1", self._port))
        self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._received = b""

    def unplug(self):
        if self._peer is not None:
            self._peer.close()

    def enumerate_devices(self):
        return ["device"]

    def get_parent(self, dev):
        return None

    def get_device_descriptor(self, dev):
        zeros = "bcdUSB bDeviceClass bDeviceSubClass bDeviceProtocol bcdDevice iManufacturer iProduct"
        zeros += " address bus port_number port_numbers speed"
        return SimpleNamespace(
            **_DESCRIPTOR | dict.fromkeys(zeros.split(), 0),
            bMaxPacketSize0=PACKET,
            idVendor=0x1AB1,
            idProduct=0x0960,
            iSerialNumber=3,
            bNumConfigurations=1,
        )

    def get_configuration_descriptor(self, dev, config):
        zeros = dict.fromkeys(("wTotalLength", "iConfiguration", "bmAttributes", "bMaxPower"), 0)
        return SimpleNamespace(**_DESCRIPTOR | zeros, bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if intf or alt:
            raise IndexError
        zeros = dict.fromkeys(("bInterfaceNumber", "bAlternateSetting", "iInterface"), 0)
        kind = {"bInterfaceClass": 0xFE, "bInterfaceSubClass": 3, "bInterfaceProtocol": 1}
        return SimpleNamespace(**_DESCRIPTOR | zeros | kind, bNumEndpoints=2)

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        zeros = dict.fromkeys(("bInterval", "bRefresh", "bSynchAddress"), 0)
        address = (_OUT, _IN)[ep]
        return SimpleNamespace(
            **_DESCRIPTOR | zeros, bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=PACKET
        )

    def open_device(self, dev):
        return "handle"

    def get_configuration(self, dev_handle):
        return 1

    def _nothing(self, *arguments):
        return None

    close_device = set_configuration = claim_interface = release_interface = clear_halt = _nothing
    is_kernel_driver_active = _nothing

    def ctrl_transfer(self, dev_handle, request_type, request, value, index, data, timeout):
        if request_type == 0x80:  # A string descriptor: the languages, or the serial number.
            if not self.serial_readable:
                raise NotImplementedError("Operation not supported or unimplemented on this platform")
            text = "FAKE1".encode("utf-16-le") if value & 0xFF else b"\x09\x04"
            reply = bytes([len(text) + 2, 3]) + text
        else:
            self.requests.append(request)
            reply = self._class_request(request)
        data[: len(reply)] = array("B", reply)
        return len(reply)

    def _class_request(self, request):
        if request == 7:  # GET_CAPABILITIES: USB488.2, with remote and local control.
            return bytes([1, *[0] * 13, 0b110, *[0] * 9])
        if request == 3:  # INITIATE_ABORT_BULK_IN: no transfer had begun.
            self._asked = None
            return b"\x81\x00"
        if request == 5:  # INITIATE_CLEAR
            self._command = self._message = self._transfer = b""
            self._connect()
        self.remote = {160: True, 161: False}.get(request, self.remote)
        return b"\x01\x00" if request == 6 else b"\x01"

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        if (wait_s := self.busy_until - time.monotonic()) > 0:
            self.waits_s.append(min(wait_s, timeout / 1000))
            time.sleep(self.waits_s[-1])
            if wait_s > timeout / 1000:
                raise _timeout()
        kind, tag, size, attributes = struct.unpack_from("<BBxxLB", data)
        if kind == 2:
            self._asked = tag, size
        else:
            self._command += bytes(data[12 : 12 + size])
            if attributes & 1:
                if not self.silent:
                    self._peer.sendall(self._command)
                self._command = b""
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        if not self._transfer:
            tag, size = self._asked
            self._message = self._message or self._next_message(timeout / 1000)
            size = max(size, 500) if self.overshoots else size
            part, self._message = self._message[:size], self._message[size:]
            header = struct.pack("<BBBxLBxxx", 2, tag, ~tag & 0xFF, len(part), not self._message)
            self._transfer = header + part + bytes(-len(part) % 4)
        sent, self._transfer = self._transfer[: len(buff)], self._transfer[len(buff) :]
        buff[: len(sent)] = array("B", sent)
        return len(sent)

    def _next_message(self, timeout_s):
        self._peer.settimeout(timeout_s)
        if self.silent:
            self.waits_s.append(timeout_s)
        while not (length := _message_length(self._received)):
            try:
                self._received += self._peer.recv(1 << 16)
            except TimeoutError:
                raise _timeout() from None
        message, self._received = self._received[:length], self._received[length:]
        return message if self.line_feeds else message[:-1]


def _message_length(data):
    start = 0
    if data[:1] == b"#" and len(data) > 11:
        digits = int(data[1:2])
        start = 2 + digits + int(data[2 : 2 + digits])
    elif data[:1] == b"#":
        return 0
    return data.find(b"\n", start) + 1
