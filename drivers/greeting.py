"""Ask whatever is at the end of a link who it is."""

import re
from dataclasses import replace

from ..instrument import Identity
from ..instrument.transport.faults import BadReply, LinkError, NoReply
from ..instrument.transport.link import Link
from .shell import ask_shell

_SIMULATED = re.compile(r"SIMULATED-(\d{1,5})-(\d{1,5})")
_SHELL_SIGNS = ("*IDN?", "tinySA", "ch>")


def greet(link: Link, again: bool = False) -> Identity:
    """Open the link. The identity is as the instrument gives it, with no driver chosen."""
    try:
        reply = _ask_identity(link, again)
    except NoReply:
        if again:
            raise
        link.greeting_end = "\n" if link.greeting_end == "\r\n" else "\r\n"
        reply = _ask_identity(link, clear=True)
    if any(sign in reply for sign in _SHELL_SIGNS):
        return _shell_identity(link)
    fields = [field.strip() for field in reply.strip('"').split(",")]
    if len(fields) < 4 or not (reply.isascii() and reply.isprintable()):
        raise BadReply(f"it answered *IDN? with {reply[:30]!a}, which is no identity")
    return Identity(*fields[:4], driver="")


def _ask_identity(link: Link, clear: bool) -> str:
    link.open()
    if clear:
        link.clear()
    link.write("*IDN?", end=link.greeting_end)
    reply = ""
    for _ in range(3):
        reply = reply or link.read_until(b"\n").decode("latin-1").strip()
    return reply


def _shell_identity(link: Link) -> Identity:
    version = ask_shell(link, "version", catch_up=True)
    found = re.search(r"(tinySA4?)_(v[\w.-]+)", version)
    if found is None:
        raise LinkError(f"it has a command shell, but its version, {version[:60]!a}, is not a tinySA's")
    token = _SIMULATED.search(version) or _SIMULATED.search(ask_shell(link, "info"))
    model = "Ultra" if found[1] == "tinySA4" else "Basic"
    firmware = _SIMULATED.sub("", found[2]).strip("-")
    return Identity("tinySA", model, token[0] if token else "", firmware, driver="")


def rig_ports(identity: Identity) -> tuple[int, int] | None:
    """A simulator names the ports of its switch and its generator in its serial number."""
    found = _SIMULATED.search(identity.serial)
    return (int(found[1]), int(found[2])) if found else None


def labelled(identity: Identity) -> Identity:
    return replace(identity, serial="SIMULATED", simulated=True) if rig_ports(identity) else identity
