"""From what a user types for an instrument's address to a VISA resource name."""

import ipaddress
import re

from ...emc import InputError

_EXAMPLES = "192.0.2.10, 192.0.2.10:5025, COM3, TCPIP::host::INSTR or sim:fsv:mri-b"
_HOST = r"[A-Za-z0-9](?:[A-Za-z0-9_.-]*[A-Za-z0-9])?"
_FILE_ENDINGS = (".toml", ".csv", ".txt", ".dat", ".json", ".jsonl", ".sqlite", ".html", ".pdf", ".xlsx")
_HISLIP_PORT = 4880


def canonical(resource: str) -> str:
    """The VISA name for `host`, `host:port`, `COM3` or `/dev/ttyACM0`. Anything else stays as it is."""
    resource = resource.strip()
    if serial := re.fullmatch(r"(?:\\\\\.\\)?COM(\d+):?", resource, re.IGNORECASE):
        return f"ASRL{int(serial[1])}::INSTR"
    if resource.startswith("/dev/") and "::" not in resource:
        return f"ASRL{resource}::INSTR"
    if re.fullmatch(r"ASRL\d+", resource, re.IGNORECASE):
        return f"{resource.upper()}::INSTR"
    address = re.fullmatch(rf"({_HOST})(?::(\d+))?", resource)
    if address is None or not _is_host(address[1]):
        return resource
    host, port = address[1], address[2]
    if port is None:
        return f"TCPIP::{host}::INSTR"
    if int(port) == _HISLIP_PORT:
        return f"TCPIP::{host}::hislip0::INSTR"
    return f"TCPIP::{host}::{int(port)}::SOCKET" if 0 < int(port) < 65536 else resource


def check_resource(resource: str) -> None:
    """Refuse what is no VISA resource name, without touching the network."""
    from pyvisa import rname

    try:
        rname.parse_resource_name(resource)
    except ValueError:
        raise InputError(f"{resource!r} is not a VISA resource. Write it like {_EXAMPLES}.") from None


def _is_host(name: str) -> bool:
    """A mistyped address or a file's name is better refused than looked up."""
    if re.fullmatch(r"[\d.]+", name):
        try:
            ipaddress.IPv4Address(name)
        except ValueError:
            return False
    return ".." not in name and not name.lower().endswith(_FILE_ENDINGS) and name not in ("sim", "replay")
