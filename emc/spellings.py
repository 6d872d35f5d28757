"""The ways in which people write a choice, an angle, a date or a path that has only one meaning."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TypeVar

from .errors import InputError

Choice = TypeVar("Choice")

_SHORT_FORMS = {
    **dict.fromkeys(("h", "hor", "horz", "horiz"), "horizontal"),
    **dict.fromkeys(("v", "ver", "vert"), "vertical"),
    "lin": "linear",
    "logarithmic": "log",
    "preamp": "preamplifier",
    "hamlib": "rotctld",
    **{f"{prefix}{number}": number for prefix in ("region", "itu", "ituregion") for number in "123"},
}
_MONTHS = "january february march april may june july august september october november december"
# One digit after a comma at most: "0,90" is more likely two angles than one.
_ANGLE = re.compile(r"([+-]?\d+(?:\.\d*|,\d)?) *(?:°|º|deg\.?|degrees?)?", re.IGNORECASE)


def squashed(word: object) -> str:
    """Without case, blanks, hyphens and underscores."""
    return re.sub(r"[\s_–-]+", "", str(word)).casefold()


def match_choice(word: str, choices: Iterable[Choice]) -> Choice | None:
    by_spelling = {squashed(choice): choice for choice in choices}
    key = squashed(word).removesuffix(".")
    return by_spelling.get(key, by_spelling.get(_SHORT_FORMS.get(key, key)))


def match_choices(text: object, choices: list[Choice]) -> list[Choice]:
    """The choices that `H/V`, `H and V` or `both` names. Empty unless every part is one."""
    if not isinstance(text, str) or not choices:
        return []
    if squashed(text) == "both" and len(choices) == 2:
        return choices
    parts = re.split(r"[/+&]|\band\b", text, flags=re.IGNORECASE)
    named = [choice for part in parts if (choice := match_choice(part, choices)) is not None]
    return named if len(named) == len(parts) else []


def parse_angle(text: str) -> float:
    """In degrees, which need not be named."""
    found = _ANGLE.fullmatch(text.strip().replace("−", "-"))
    if found is None:
        raise InputError(f'{text!r} is not an angle. Write it like "90°" or 90.')
    return float(found[1].replace(",", "."))


def parse_date(text: str) -> date:
    """Any date with its whole year, unless day and month could be either way round."""
    text = text.strip()
    with suppress(ValueError):
        return datetime.fromisoformat(text).date()
    readings = set()
    for year, month, day in _readings_of(text):
        with suppress(ValueError):
            readings.add(date(year, month, day))
    if len(readings) > 1:
        first, second = sorted(readings)
        raise InputError(f"{text!r} could be {first} or {second}. Write the one that you mean.")
    if not readings:
        raise InputError(f"{text!r} is not a date with its day, month and year. Write it like 2030-06-30.")
    return readings.pop()


def _readings_of(text: str) -> list[tuple[int, int, int]]:
    """Each as a year, a month and a day."""
    numbers = re.findall(r"\d+", text)
    years = [int(number) for number in numbers if len(number) == 4]
    rest = [int(number) for number in numbers if len(number) <= 2]
    words = re.findall(r"[a-z]{3,}", text.lower())
    months = [place for place, name in enumerate(_MONTHS.split(), 1) if any(map(name.startswith, words))]
    if len(years) != 1 or len(numbers) != 1 + len(rest):
        return []
    if len(rest) == len(months) == 1:
        return [(years[0], months[0], rest[0])]
    if len(rest) != 2 or words:
        return []
    month_first, day_first = (years[0], rest[0], rest[1]), (years[0], rest[1], rest[0])
    if len(numbers[0]) == 4:
        return [month_first]
    # Those who write dates with full stops put the day first.
    return [day_first] if "." in text else [day_first, month_first]


def in_folder(folder: Path, name: str) -> Path:
    """A path from a document, which may have been written on Windows."""
    if "\0" in name:
        raise InputError(f"{name!r} is not a file's name.")
    return folder / name.replace("\\", "/")
