"""The antenna, cables and preamplifier: from a line of text to the keys of a plan, and back."""

import re
from pathlib import Path
from typing import Any

from ..emc import Correction, InputError, Kind
from ..emc.documents import suggest, validate
from ..emc.quantities import parse_gain
from ..procedures.plans.sections import AntennaSection, CorrectionSection, constant_in

Keys = dict[str, Any]
SEPARATOR = "; "
"""Between several parts in one entry. A comma may be a decimal mark."""
_ANTENNA_UNITS = {Kind.ANTENNA_GAIN: "dBi", Kind.ANTENNA_FACTOR: "dB/m", Kind.LOOP_FACTOR: "dB S/m"}


def is_given(text: str) -> bool:
    return text.strip().lower() not in ("", "auto", "none")


def antenna_keys(text: str) -> Keys:
    """A plan's [antenna]. A file holds antenna factors."""
    text = text.strip()
    if text.lower().endswith(("dbi", "dbd")):
        parse_gain(text)
        return {"gain": text}
    if constant_in(text, "db") is not None:
        raise InputError("Give the unit: dBi for a gain, dB/m for an antenna factor.")
    return {"loop_factor" if constant_in(text, "dbs/m") is not None else "factor": text}


def correction_keys(text: str, kind: Kind | None) -> list[Keys]:
    """A plan's [[correction]] for each part. Without a `kind`, each is written KIND=VALUE."""
    parts = [part.strip() for part in text.split(SEPARATOR.strip()) if is_given(part)]
    return [_part_keys(part, kind) for part in parts]


def antenna(text: str) -> Correction:
    return validate(AntennaSection, antenna_keys(text), "The antenna").correction(Path())


def corrections(text: str, kind: Kind | None) -> list[Correction]:
    sections = [validate(CorrectionSection, keys, "The part") for keys in correction_keys(text, kind)]
    return [section.correction(Path()) for section in sections]


def entry_of(kind: Kind) -> str:
    """The name of the entry that holds parts of this kind."""
    if kind in _ANTENNA_UNITS:
        return "antenna"
    return {Kind.CABLE: "cable", Kind.PREAMPLIFIER: "preamplifier"}.get(kind, "correction")


def as_typed(part: Correction) -> str | None:
    """None for a table, whose file may be gone."""
    if part.span is not None:
        return None
    value = f"{part.values_db[0]:g} {_ANTENNA_UNITS.get(part.kind, 'dB')}"
    return f"{part.kind}={value}" if entry_of(part.kind) == "correction" else value


def anchored(text: str) -> str:
    """The same entry with each file's full path, so that it holds in any folder."""
    parts = []
    for part in text.split(SEPARATOR.strip()):
        kind, equals, source = part.strip().rpartition("=")
        parts.append(kind + equals + (str(Path(source).resolve()) if Path(source).is_file() else source))
    return SEPARATOR.join(parts)


def without_folders(text: str) -> str:
    """An entry in brief, for a line with little room."""
    return re.sub(r"(?<![^\s=])(?:[A-Za-z]:)?[/\\][^;]*[/\\]", "", text)


def _part_keys(text: str, kind: Kind | None) -> Keys:
    name = str(kind)
    if kind is None:
        name, equals, text = (piece.strip() for piece in text.partition("="))
        if not equals:
            raise InputError(f"Write {name!r} like attenuator=10 dB or lisn=lisn.csv.")
        if (name := name.lower()) not in list(Kind):
            raise InputError(f"{name!r} is not a kind of part. {suggest(name, list(Kind))}")
    return {"kind": name, "file" if constant_in(text, "db") is None else "value": text}
