"""Faults of the link, in words that a user can act on."""

from ...emc import InstrumentError


class LinkError(InstrumentError):
    """A fault that reconnecting and repeating may cure."""

    remedy = "Check the cable, and that no other program is using the instrument."


def cause_of(error: BaseException, timeout_s: float) -> str:
    text = str(error)
    if isinstance(error, TimeoutError) or "VI_ERROR_TMO" in text or "-1073807339" in text:
        return f"no reply within {timeout_s:.3g} s"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    if "VI_ERROR_RSRC_NFOUND" in text or "error creating link" in text:
        return "the connection was refused or not answered"
    if "could not open port" in text:
        return "the serial port is absent, in use, or closed to this user"
    if isinstance(error, ConnectionError | EOFError) or "dropped" in text or "VI_ERROR_IO" in text:
        return "the instrument closed the connection"
    return " ".join(text.split()).rstrip(".") or type(error).__name__
