"""What the transports share: admitting a client, running its messages, and spoiling replies on demand."""

import time
from collections.abc import Iterator

from ..faults import Fault
from ..instrument import Reply, SimulatedInstrument
from .hub import Hub, Stream

_GARBAGE = b"\x15\xfe~%\x00\xa7 GARBAGE \xff\x1b$\x80\n"
_FRAGMENTS = 12
_FRAGMENT_GAP_S = 0.002


class Session:
    raw_socket = False

    def __init__(self, hub: Hub, instrument: SimulatedInstrument, stream: Stream) -> None:
        self.hub = hub
        self.instrument = instrument
        self.stream = stream

    def admit(self) -> bool:
        instrument, faults = self.instrument, self.instrument.faults
        if instrument.booting and self.stream.port:
            return False
        if instrument.single_client or any(one.fault is Fault.REFUSE_SECOND_CLIENT for one in faults.waiting):
            # A client that has just closed its link in order to reopen it is not a second one.
            self.hub.settle(but=self.stream)
            taken = bool(self.hub.clients(self.stream.port))
            with instrument.world.lock:
                if taken and (faults.take(Fault.REFUSE_SECOND_CLIENT) or instrument.single_client):
                    return False
        self.stream.is_client = True
        return True

    def queued(self) -> list[bytes]:
        return bytes(self.stream.buffer).split(self.instrument.terminator)[:-1]

    def send_ahead(self, data: bytes) -> None:
        self.stream.send(data)

    def interrupted(self) -> bool:
        self.stream.waiting = True
        self.stream.fill(0)
        return self.stream.ended

    def execute(self, message: bytes) -> Reply:
        try:
            reply = self.instrument.handle(message, self)
        finally:
            self.stream.waiting = False
        if struck(reply, Fault.GARBAGE):
            reply.data = _GARBAGE
        return reply

    def hold_back(self, reply: Reply) -> None:
        """Keep a late reply until the client speaks again, or until the fault's delay is over."""
        if reply.fault and reply.fault.fault is Fault.LATE_REPLY and not self.stream.buffer:
            self.stream.fill(reply.fault.delay_s)

    def transmit(self, packet: bytes, reply: Reply) -> None:
        """Send the packet that carries a reply, as its fault has it."""
        if struck(reply, Fault.DROP_MID_BLOCK):
            self.stream.send(packet[: -(len(reply.data) + 1) // 2])
            self.stream.hang_up()
            return
        if struck(reply, Fault.FRAGMENTED):
            for fragment in _fragments(packet):
                self.stream.send(fragment)
                time.sleep(_FRAGMENT_GAP_S)
        elif packet:
            self.stream.send(packet)
        if reply.hang_up:
            self.stream.hang_up()


def struck(reply: Reply, fault: Fault) -> bool:
    return reply.fault is not None and reply.fault.fault is fault


def _fragments(packet: bytes) -> Iterator[bytes]:
    """The first bytes and the last one singly, to split a block's header and its terminator off."""
    size = len(packet)
    cuts = {*range(min(4, size)), *range(0, size, size // _FRAGMENTS + 1), max(size - 1, 0)}
    for start, stop in zip(sorted(cuts), [*sorted(cuts)[1:], size], strict=True):
        yield packet[start:stop]
