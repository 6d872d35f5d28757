"""What a saved trace leaves in doubt, and its user must settle before it is judged."""

import re
from collections.abc import Callable
from dataclasses import replace

from ...emc.errors import InputError
from ...emc.quantities import format_frequency
from ...emc.trace import Trace
from .traces import TraceFile

_DEVICE = r"(?:eut|dut|uut|device|equipment|unit|power|oven|rf)"
_DEVICE_OFF = re.compile(
    r"\b(?:ambients?|background|noise ?floor|baseline|umgebung\w*|hintergrund\w*|grundrauschen"
    rf"|{_DEVICE} ?(?:is |switched |powered |turned )?(?:off|aus)|(?:no|without) {_DEVICE})\b"
    r"|^(?:(?:level|trace|peak|qp) )?off\b"
)
_DEVICE_ON = re.compile(rf"^on\b|\b{_DEVICE} ?(?:on\b|(?:and|with|plus) (?:ambient|background))")


def require_device_on(file: TraceFile, source: object) -> None:
    """The room alone would pass, whatever the device does."""
    name = file.traces[0].name
    words = " ".join(re.findall(r"[^\W_]+", name.lower().replace("+", " plus ")))
    if _DEVICE_OFF.search(words) and not _DEVICE_ON.search(words):
        raise InputError(
            f"{source} holds {name!r}, which names a trace with the device off. Give it with --off, beside a "
            f"trace with the device on. If the device was on, give --column {file.columns[0]}."
        )


def shifted(file: TraceFile, shift_hz: float | None, source: object, on_note: Callable[[str], None]) -> Trace:
    """The trace at the antenna's frequencies. An offset may be in the rows or not, and meant or left over."""
    trace = file.traces[0]
    if shift_hz is None and file.frequency_offset:
        raise InputError(
            f"{source} states a frequency offset of {file.frequency_offset}, so its rows may not be the "
            "frequencies at the antenna. Give --frequency-shift 0Hz if they are, or else what to add to "
            "them, such as --frequency-shift=-125MHz."
        )
    if not shift_hz:
        return trace
    direction = "up" if shift_hz > 0 else "down"
    on_note(f"The frequencies were shifted {direction} by {format_frequency(abs(shift_hz))}.")
    return replace(trace, frequency_hz=trace.frequency_hz + shift_hz)
