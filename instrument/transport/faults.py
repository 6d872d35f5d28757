"""Faults of the link, in words that a user can act on."""

import socket

from ...emc import InstrumentError

CHECK_THE_CABLE = "Check the cable, and that the instrument is on and no other program is using it."


class LinkError(InstrumentError):
    """A fault that reconnecting and repeating may cure."""

    remedy = "The link itself works, so this model or firmware may differ from what its driver expects."
    names_command = False
    """Whether the message already says which command it is about."""


class NoReply(LinkError):
    """Nothing came in time."""


class LinkDown(LinkError):
    """The connection could not be made, or was broken."""

    remedy = CHECK_THE_CABLE


class BadReply(LinkError):
    """The message gives the command and what came back."""

    names_command = True


def no_reply(timeout_s: float) -> NoReply:
    return NoReply(f"no reply within {timeout_s:.3g} s")


def is_timeout(error: BaseException) -> bool:
    """Each back end has its own way to say so. pyvisa-py turns a USB write's into a ValueError."""
    signs = ("VI_ERROR_TMO", "-1073807339", "timed out")
    return isinstance(error, TimeoutError) or any(sign in str(error) for sign in signs)


def fault_of(error: BaseException, timeout_s: float) -> LinkError:
    """What a back end's exception means."""
    return no_reply(timeout_s) if is_timeout(error) else LinkDown(_cause_of(error))


def _cause_of(error: BaseException) -> str:
    text = str(error)
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    if isinstance(error, socket.gaierror) or "not known" in text or "name resolution" in text:
        return "no host has that name"
    if "VI_ERROR_RSRC_NFOUND" in text or "error creating link" in text:
        return "the connection was refused or not answered"
    if "could not open port" in text:
        return "the serial port is absent, in use, or closed to this user"
    if "No device found" in text:
        return "no such USB device could be opened"
    if isinstance(error, ConnectionError | EOFError) or "dropped" in text or "VI_ERROR_IO" in text:
        return "the instrument closed the connection"
    return " ".join(text.split()).rstrip(".") or type(error).__name__
