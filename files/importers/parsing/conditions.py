"""What a header says of averaging, overload and time, which decide how much a trace can prove."""

import re
from contextlib import suppress

from ....emc.errors import InputError
from ....emc.quantities import parse_duration

_OVERLOAD = re.compile(r"overload|\bovld?\b|ifovl|over.?range|übersteuer", re.IGNORECASE)
_DENIED = re.compile(
    r"\b(no|not|none|off|false|ok|n/?a|nein|without|free)\b|detect(ion|or)|protect|(load|ovld?|range)\W+(0|-+)\W*$",
    re.IGNORECASE,
)


def names_overload(text: str) -> bool:
    return _OVERLOAD.search(text) is not None


def reports_overload(row: list[str]) -> bool:
    """As `Overload;YES` and `Status: IF overload` do, and `Overload: no` does not."""
    line = " ".join(row).strip()
    key_without_value = len(row) > 1 and not any(row[1:]) and _OVERLOAD.fullmatch(row[0])
    return names_overload(line) and not _DENIED.search(line) and not key_without_value


def seconds_in(row: list[str], unit: str | None) -> float | None:
    """The time in `key, value, unit`. `unit` is that of a bare number, if the format has one."""
    key, value, beside = [*row, "", ""][:3]
    if "." not in value:
        value = re.sub(r",(\d{3})(?!\d)", r".\1", value)
    for stated in ("", beside, *re.findall(r"[(\[/] *(\w+)", key), unit):
        with suppress(InputError):
            return parse_duration(f"{value} {stated or ''}") or None
    return None
