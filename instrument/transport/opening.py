"""Open a VISA resource, or say what stands in the way."""

import logging
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext, redirect_stdout
from functools import partial
from typing import Any

from ...emc import InputError, InstrumentError
from .faults import LinkError, cause_of

_HANDSHAKE_S = 3.0
_EXAMPLES = "TCPIP::host::INSTR, TCPIP::host::5025::SOCKET, ASRL3::INSTR or sim:fsv:mri-b"
_BACKEND_PACKAGES = {
    "USB": "pyusb and libusb: pip install 'ismscope[usb]'",
    "GPIB": "gpib-ctypes and the adapter's own driver: pip install gpib-ctypes",
    "ASRL": "pyserial: pip install pyserial",
}


def resource_manager(library: str | None) -> Any:
    import pyvisa

    # Without a handler of its own, pyvisa-py's logged tracebacks could reach the terminal.
    if not logging.getLogger("pyvisa").handlers:
        logging.getLogger("pyvisa").addHandler(logging.NullHandler())
    try:
        return pyvisa.ResourceManager(library or "@py")
    except (OSError, ValueError) as error:
        reason = str(error).strip().splitlines()[0].rstrip(".:")
        raise InputError(
            f"The VISA library {library!r} cannot be loaded ({reason}). Install it, or use pyvisa-py (@py)."
        ) from error


def open_resource(resource: str, library: str | None, timeout_s: float) -> Any:
    from pyvisa import rname

    if library in (None, "@py"):  # Other libraries also know aliases.
        try:
            rname.parse_resource_name(resource)
        except ValueError:
            raise InputError(f"{resource!r} is not a VISA resource. Write it like {_EXAMPLES}.") from None
    manager = resource_manager(library)
    # pyvisa-py prints a remark on some HiSLIP servers, which would spoil the JSON on standard output.
    quiet = redirect_stdout(None) if "hislip" in resource.lower() else nullcontext()
    try:
        with quiet, warnings.catch_warnings(action="ignore"):
            opening = partial(manager.open_resource, resource, open_timeout=int(timeout_s * 1000))
            shakes_hands = resource.upper().startswith("TCPIP") and not resource.upper().endswith("SOCKET")
            return _within(timeout_s + _HANDSHAKE_S, opening) if shakes_hands else opening()
    except Exception as error:
        needs = [text for kind, text in _BACKEND_PACKAGES.items() if resource.upper().startswith(kind)]
        if needs and "install" in str(error).lower():
            raise InstrumentError(
                f"{resource} needs {needs[0]}. Or use the maker's VISA library, with --visa-library @ivi."
            ) from error
        raise LinkError(cause_of(error, timeout_s)) from error


def _within(seconds: float, opening: Callable[[], Any]) -> Any:
    """pyvisa-py's handshake has no deadline while a peer keeps talking, so it is left to a thread."""
    opened: Future[Any] = Future()

    def work() -> None:
        try:
            opened.set_result(opening())
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=work, name="ismscope-open", daemon=True).start()
    try:
        return opened.result(seconds)
    except BaseException:
        opened.add_done_callback(lambda late: late.exception() or late.result().close())
        raise
