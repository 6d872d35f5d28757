"""What `ismscope limits` prints. It is imported only when one of those commands runs."""

import math
import shutil
import textwrap
from dataclasses import asdict
from typing import Any

from numpy.typing import ArrayLike

from ..emc.corrections import Chain, Correction, Kind
from ..emc.errors import InputError
from ..emc.limits import Limit, LimitLine, LimitTable, Segment, limit_tables
from ..emc.limits.equipment import CLASSES, EQUIPMENT, GROUPS, Equipment
from ..emc.limits.programme import programme_for
from ..emc.quantities import Unit, format_frequency, format_level, format_range
from ..emc.ranges import format_ranges
from ..emc.trace import Array, Detector
from .output import print_table, say

_UNVERIFIED = "UNVERIFIED: recalled figures for which no source was found. Check them against the standard."


def _width() -> int:
    return min(shutil.get_terminal_size().columns, 110)


def wrapped(text: str, lead: str = "") -> None:
    indent = " " * len(lead)
    say(textwrap.fill(text, _width(), initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False))


def matching(words: list[str]) -> dict[str, LimitTable]:
    usual = {f"{kind.name} {kind.title}": _usual_limits(kind) for kind in EQUIPMENT.values() if words}

    def text(limit_id: str, table: LimitTable) -> str:
        equipment = (name for name, ids in usual.items() if limit_id in ids)
        return " ".join((limit_id, table.title, table.use, *equipment)).lower()

    tables = limit_tables().items()
    return {key: table for key, table in tables if all(word.lower() in text(key, table) for word in words)}


def _usual_limits(kind: Equipment) -> set[str]:
    """On a test site, and for class A where it is installed too."""
    sites = (False, True) if kind.usual_class == "A" else (False,)
    tests = (test for in_situ in sites for test in programme_for(kind.name, in_situ=in_situ).tests)
    return {limit_id for test in tests for limit_id in (test.limit, *test.alternatives)}


def table_summary(limit_id: str, table: LimitTable) -> dict[str, Any]:
    return {
        "id": limit_id,
        "title": table.title,
        "use": table.use,
        "edition": table.edition,
        "unit": table.unit,
        "start_hz": table.span[0],
        "stop_hz": table.span[1],
        "verified": not table.unverified,
        "columns": [
            {
                "detector": c.detector,
                "distance_m": c.distance,
                "bandwidth_hz": c.bandwidth,
                "evidence": c.evidence,
            }
            for c in table.columns
        ],
        "sources": table.sources,
    }


def print_tables(tables: dict[str, LimitTable], *, guide: bool) -> None:
    if not tables:
        say("No limit mentions that. 'ismscope limits list' shows them all.")
        return
    rows = [
        (key, format_range(*table.span), _distances(table), _evidence(table)) for key, table in tables.items()
    ]
    print_table(("Limit", "Range", "At (m)", "Evidence"), rows)
    say()
    if any(table.unverified for table in tables.values()):
        wrapped(_UNVERIFIED)
    groups = [f"Group {group} (g{group}): {meaning}." for group, meaning in GROUPS.items()]
    wrapped(" ".join(groups + [f"Class {name}: {meaning}." for name, meaning in CLASSES.items()]))
    wrapped("'ismscope limits show ID' prints a table and its conditions.")
    wrapped("'ismscope limits for KIND' names the tests that a device needs.")
    if guide:
        say()
        print_kinds()


def print_kinds() -> None:
    rows = [(kind.name, kind.title, str(kind.group), kind.usual_class) for kind in EQUIPMENT.values()]
    print_table(("Kind", "Equipment", "Group", "Class, unless given"), rows)


def _distances(table: LimitTable) -> str:
    if table.rule == "boundary-distance":
        return "30–100"
    if table.rule == "fcc-ultrasonic":
        return "30, 300"
    return ", ".join(f"{distance:g}" for distance in table.distances) or "–"


def _evidence(table: LimitTable) -> str:
    if not table.unverified:
        return max((column.evidence for column in table.columns), key=lambda e: e == "one-source")
    doubtful = list(dict.fromkeys(column.distance for column in table.unverified))
    if len(doubtful) >= len(table.distances):
        return "unverified"
    return f"unverified at {', '.join(f'{distance:g}' for distance in doubtful)} m"


class LimitView:
    """The chosen columns of a limit, in the unit that was asked for."""

    def __init__(self, limit: Limit, detector: Detector | None, unit: Unit, gain_dbi: float | None) -> None:
        self.limit, self.unit, self.gain_dbi = limit, unit, gain_dbi
        self.lines = [line for line in limit.lines if detector in (None, line.detector)]
        if not self.lines:
            have = ", ".join(dict.fromkeys(line.detector for line in limit.lines))
            raise InputError(f"{limit.id} has no {detector} column. Use --detector with one of: {have}.")
        self.uses_antenna = unit.at_input and limit.unit in (Unit.DBUV_M, Unit.DBUA_M)
        self.chain = Chain()
        if self.uses_antenna:
            if gain_dbi is None:
                raise InputError(
                    f"A field limit in {unit.symbol} depends on the antenna. Add --gain, as 0dBi."
                )
            self.chain = Chain((Correction.constant(Kind.ANTENNA_GAIN, gain_dbi),))
        if math.isnan(self._converted(1e6, 0)):
            raise InputError(f"A limit in {limit.unit.symbol} cannot be shown in {unit.symbol}. Drop --unit.")

    def _converted(self, frequency_hz: ArrayLike, level: Array | float) -> Array:
        """The reading that the chain would correct to exactly this level."""
        return level - self.chain.offset(frequency_hz, self.unit, self.limit.unit)

    def _segments(self, line: LimitLine) -> list[Segment]:
        return [
            Segment(
                part.start_hz,
                part.stop_hz,
                float(self._converted(part.start_hz, part.start_level)),
                float(self._converted(part.stop_hz, part.stop_level)),
            )
            for part in line.segments
        ]

    def _value(self, line: LimitLine, frequency_hz: float) -> float:
        return float(self._converted(frequency_hz, line.at(frequency_hz)))

    def _is_second_chance(self, line: LimitLine) -> bool:
        return all(line is not need.line for need in self.limit.requirements)

    def _label(self, line: LimitLine) -> str:
        return line.detector.label + (" (second chance)" if self._is_second_chance(line) else "")

    def _notes(self) -> list[str]:
        limit = self.limit
        notes = [] if limit.verified else [_UNVERIFIED]
        if limit.scaling:
            notes.append(f"Indicative only, as the table does not list this distance: {limit.scaling}.")
        if self.uses_antenna:
            notes.append(
                f"As received by an antenna of {self.gain_dbi:g} dBi in the far field, with no cable loss."
            )
        if self.chain.assumes_far_field(self.unit, limit.unit):
            notes.append(
                "Electric and magnetic field are linked by 51.5 dB, which holds only in the far field."
            )
        return [*notes, *limit.notes]

    def _common(self) -> dict[str, Any]:
        limit = self.limit
        return {
            "unit": self.unit,
            "id": limit.id,
            "title": limit.title,
            "edition": limit.edition,
            "distance_m": limit.distance_m,
            "verified": limit.verified,
            "scaling": limit.scaling,
            "notes": self._notes(),
        }

    def document_at(self, frequency_hz: float) -> dict[str, Any]:
        line = self.lines[0]
        details = {"frequency_hz": frequency_hz, "detector": line.detector, "evidence": line.evidence}
        return {"value": self._value(line, frequency_hz), **self._common(), **details}

    def document(self) -> dict[str, Any]:
        lines = [
            {
                "detector": line.detector,
                "bandwidth_hz": line.bandwidth_hz,
                "evidence": line.evidence,
                "second_chance": self._is_second_chance(line),
                "exempt_hz": line.exempt,
                "segments": [asdict(part) for part in self._segments(line)],
            }
            for line in self.lines
        ]
        return {**self._common(), "sources": self.limit.sources, "lines": lines}

    def _where(self) -> str:
        return f" at {self.limit.distance_m:.4g} m" if self.limit.distance_m else ""

    def print_at(self, frequency_hz: float) -> None:
        frequency = format_frequency(frequency_hz)
        for line in self.lines:
            value = self._value(line, frequency_hz)
            if not math.isnan(value):
                say(f"{format_level(value, self.unit)} {self._label(line)}, {frequency}{self._where()}")
            elif any(start < frequency_hz < stop for start, stop in line.exempt):
                say(f"No {line.detector.label} limit at {frequency}: it lies in an unrestricted ISM band.")
            else:
                say(f"No {line.detector.label} limit at {frequency}: it covers {format_ranges(line.ranges)}.")
        self._print_notes()

    def print_table(self) -> None:
        limit = self.limit
        wrapped(f"{limit.title}{self._where()}" + (f" ({limit.edition})" if limit.edition else ""))
        say()
        columns = [{(p.start_hz, p.stop_hz): _cell(p) for p in self._segments(line)} for line in self.lines]
        spans = sorted({span for column in columns for span in column})
        print_table(
            ("Range", *(f"{self._label(line)}, {self.unit.symbol}" for line in self.lines)),
            ([format_range(*span), *(column.get(span, "–") for column in columns)] for span in spans),
        )
        say(f"\n{self._plot()}\n")
        for line in self.lines:
            width = format_frequency(line.bandwidth_hz) if line.bandwidth_hz else "CISPR 16-1-1"
            wrapped(f"{line.detector.label}: {width} bandwidth; evidence: {line.evidence}.", "- ")
        if limit.main.exempt:
            wrapped(f"No limit in the ISM bands {format_ranges(limit.main.exempt, most=12)}.", "- ")
        self._print_notes()
        if limit.sources:
            wrapped(f"Sources: {'; '.join(limit.sources)}.", "- ")

    def _print_notes(self) -> None:
        for text in self._notes():
            wrapped(text, "- ")

    def _plot(self) -> str:
        from ..tui.plot.model import Curve
        from ..tui.plot.text import plot_text

        curves = []
        for line in self.lines:
            frequency, level = line.corners()
            role = "second-limit" if curves else "limit"
            curves.append(Curve(line.detector.label, frequency, self._converted(frequency, level), role))
        return plot_text(
            curves, unit=self.unit, width=_width(), height=16, log=True, shaded=self.lines[0].exempt
        )


def _cell(part: Segment) -> str:
    start, stop = f"{part.start_level:.1f}", f"{part.stop_level:.1f}"
    return start if start == stop else f"{start} to {stop}"
