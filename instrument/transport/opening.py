"""Open a VISA resource with a library that suits it, or say what stands in the way."""

import logging
import os
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext, redirect_stdout
from functools import cache, partial
from typing import Any

from ...emc import InputError, InstrumentError
from .faults import LinkDown, fault_of
from .resources import canonical, check_resource

PYVISA_PY, MAKERS_VISA = "@py", "@ivi"
_HANDSHAKE_S = 3.0
_BACKEND_PACKAGES = {
    "USB": "pyusb and libusb: pip install 'ismscope[usb]'",
    "GPIB": "gpib-ctypes and the adapter's own driver: pip install gpib-ctypes",
    "ASRL": "pyserial: pip install pyserial",
}


def named_library(library: str | None) -> str | None:
    """The library that the user chose, by a flag or else by pyvisa's environment variable."""
    return library or os.environ.get("PYVISA_LIBRARY", "").strip() or None


def library_for(resource: str, library: str | None) -> str:
    """A maker's driver holds its USB and GPIB devices, so that only its own VISA can open them."""
    return named_library(library) or (MAKERS_VISA if _is_bus(resource) and has_makers_visa() else PYVISA_PY)


@cache
def has_makers_visa() -> bool:
    try:
        resource_manager(MAKERS_VISA)
    except InputError:
        return False
    return True


def resource_manager(library: str | None) -> Any:
    import pyvisa

    # Without a handler of its own, pyvisa-py's logged tracebacks could reach the terminal.
    if not logging.getLogger("pyvisa").handlers:
        logging.getLogger("pyvisa").addHandler(logging.NullHandler())
    name = named_library(library) or PYVISA_PY
    try:
        with warnings.catch_warnings(action="ignore"):  # Back ends grumble about buses that nobody asked for.
            return pyvisa.ResourceManager(name)
    except (OSError, ValueError, pyvisa.Error) as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".:")
        source = ", which PYVISA_LIBRARY names," if name == named_library(None) else ""
        raise InputError(
            f"The VISA library {name!r}{source} cannot be loaded ({reason}). "
            "Install it, or use pyvisa-py (@py)."
        ) from error


def open_resource(resource: str, library: str | None, timeout_s: float) -> Any:
    chosen = library_for(resource, library)
    manager = resource_manager(chosen)
    if chosen == PYVISA_PY:
        check_resource(name := canonical(resource))
    else:
        name = resource if _is_alias(manager, resource) else canonical(resource)
    # pyvisa-py prints a remark on some HiSLIP servers, which would spoil the JSON on standard output.
    quiet = redirect_stdout(None) if "hislip" in name.lower() else nullcontext()
    try:
        with quiet, warnings.catch_warnings(action="ignore"):
            opening = partial(manager.open_resource, name, open_timeout=int(timeout_s * 1000))
            if name.upper().startswith("TCPIP") and not name.upper().endswith("SOCKET"):
                return _within(timeout_s + min(timeout_s, _HANDSHAKE_S), opening)
            return opening()
    except Exception as error:
        needs = [text for kind, text in _BACKEND_PACKAGES.items() if name.upper().startswith(kind)]
        if needs and "install" in str(error).lower():
            raise InstrumentError(f"{name} needs {needs[0]}. {_advice(name, library)}".strip()) from error
        fault = LinkDown(str(fault_of(error, timeout_s)))
        fault.remedy = f"{fault.remedy} {_advice(resource, library)}".strip()
        raise fault from error


def _advice(resource: str, library: str | None) -> str:
    """Which library was tried and why, and what else there is to try."""
    if named := named_library(library):
        source = "--visa-library" if library else "PYVISA_LIBRARY"
        other = MAKERS_VISA if named == PYVISA_PY else PYVISA_PY
        return f"It was tried with {named}, as {source} asks; --visa-library {other} is the other choice."
    if _is_bus(resource) and has_makers_visa():
        return "It was tried with the maker's VISA, since one is installed; --visa-library @py is pyvisa-py."
    if _is_bus(resource):
        return (
            "It was tried with pyvisa-py, since no maker's VISA (--visa-library @ivi) could be loaded. "
            "On Windows, install one from NI, Keysight or R&S; on Linux, give this user access to the device."
        )
    if canonical(resource) == f"TCPIP::{resource.strip()}::INSTR":
        return f"A host alone means VXI-11; for a raw socket add its port, like {resource.strip()}:5025."
    return ""


def _is_bus(resource: str) -> bool:
    return "::" in resource and resource.strip().upper().startswith(("USB", "GPIB"))


def _is_alias(manager: Any, resource: str) -> bool:
    """A maker's VISA lets its user give an instrument any name."""
    try:
        return bool(manager.resource_info(resource).alias)
    except Exception:
        return False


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
