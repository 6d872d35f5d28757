"""The emissions: their table, the sum behind each, and what each may disturb."""

import re
from collections.abc import Iterator, Sequence

from ..emc import Emission
from ..emc.quantities import format_frequency, format_level
from ..procedures.results.summary import emissions_table
from .document import Block, Grid

_SUMS_ABREAST = 5

Numbered = Sequence[tuple[int, Emission]]


def emission_list(emissions: Sequence[Emission]) -> Iterator[Block]:
    if not emissions:
        return
    table = emissions_table(emissions)
    columns = {"No.": [str(number) for number in range(1, len(emissions) + 1)]}
    columns |= dict(zip(table.headings, zip(*table.rows, strict=True), strict=True))
    # The remarks have a table of their own, and the limit's detector a column, so that figures line up.
    columns.pop("Remarks", None)
    columns["Limit"] = [format_level(row.limit, row.unit) for row in emissions]
    columns["Detector"] = [
        row.detector_label + (f" (limit: {row.limit_detector})" if row.limit_detector != row.detector else "")
        for row in emissions
    ]
    columns["Verdict"] = [_verdict(row) for row in emissions]
    note = "Worst first. The margin is the limit less the level, so a negative margin is an excess."
    yield Grid.of("", columns, note)


def _verdict(emission: Emission) -> str:
    why = emission.reasons if emission.verdict == "inconclusive" else ()
    return f"{emission.verdict} ({', '.join(why)})" if why else str(emission.verdict)


def sums(emissions: Sequence[Emission]) -> Iterator[Block]:
    """Emissions that went through the same terms stand side by side."""
    groups: dict[tuple[str, ...], list[tuple[int, Emission]]] = {}
    for number, emission in enumerate(emissions, 1):
        terms = tuple(_without_gain(term.label) for term in emission.terms)
        groups.setdefault(terms, []).append((number, emission))
    for group in groups.values():
        for first in range(0, len(group), _SUMS_ABREAST):
            yield _sum(group[first : first + _SUMS_ABREAST])


def _without_gain(label: str) -> str:
    return re.sub(r" from \S+ dBi", " from the gain", label)


def _sum(group: Numbered) -> Grid:
    emissions = [emission for _, emission in group]
    rows = []
    for steps in zip(*(emission.explain() for emission in emissions), strict=True):
        labels = {label for label, _ in steps}
        label = steps[0][0] if len(labels) == 1 else _without_gain(steps[0][0])
        rows.append(
            [
                label if label.startswith("dB") else label[0].upper() + label[1:],
                *(value for _, value in steps),
            ]
        )
    rows[0][0], rows[-2][0] = "Reading", "Limit"
    heading = [
        ["Frequency", *(format_frequency(row.frequency_hz, 6) for row in emissions)],
        ["Detector", *(row.detector_label for row in emissions)],
        ["Bandwidth", *(format_frequency(row.rbw_hz, 4) if row.rbw_hz else "unknown" for row in emissions)],
    ]
    if any(row.off_dbm is not None for row in emissions):
        off = ("–" if row.off_dbm is None else f"{row.off_dbm:.2f} dBm" for row in emissions)
        heading.append(["Reading with the device off", *off])
    rows = heading + rows
    headings = ["", *(f"No. {number}" for number, _ in group)]
    return Grid("", headings, rows, totals=(len(rows) - 3, len(rows) - 1))


def consequences(emissions: Sequence[Emission]) -> Iterator[Block]:
    numbered = list(enumerate(emissions, 1))
    known = [(number, row) for number, row in numbered if row.services or row.likely_sources or _remarks(row)]
    if known:
        columns = {
            **_names(known),
            "Services in this band": ["; ".join(row.services) for _, row in known],
            "Likely source": ["; ".join(row.likely_sources) for _, row in known],
            "Remarks": ["; ".join(_remarks(row)) for _, row in known],
        }
        note = "Hints from the frequency alone, which identify nothing. Allocations differ by country."
        yield Grid.of("", columns, note)
    yield from _victims(numbered)


def _names(numbered: Numbered) -> dict[str, list[str]]:
    return {
        "No.": [str(number) for number, _ in numbered],
        "Frequency": [format_frequency(row.frequency_hz, 6) for _, row in numbered],
    }


def _remarks(emission: Emission) -> list[str]:
    harmonic = emission.harmonic
    return [
        *([f"safety service: {emission.safety_service}"] if emission.safety_service else []),
        *(["may be the receiver's own product"] if emission.intermodulation_suspect else []),
        *([f"{harmonic.order} × {format_frequency(harmonic.fundamental_hz, 5)}"] if harmonic else []),
    ]


def _victims(numbered: Numbered) -> Iterator[Block]:
    pairs = [(number, row) for number, row in numbered for _ in row.impacts]
    impacts = [impact for _, row in numbered for impact in row.impacts]
    if impacts:
        columns = {
            **_names(pairs),
            "Victim": [impact.victim for impact in impacts],
            "Field there": [f"{impact.field_dbuv_m:.1f} dBµV/m" for impact in impacts],
            "Tolerable": [f"{impact.tolerable_dbuv_m:.1f} dBµV/m" for impact in impacts],
            "Margin": [f"{impact.margin_db:+.1f} dB" for impact in impacts],
            "Needs": [_distance(impact.separation_m) for impact in impacts],
            "Assuming": [impact.assumptions for impact in impacts],
        }
        note = (
            "Estimates, which play no part in the verdict. Needs: the separation at which the margin is zero."
        )
        yield Grid.of("Victims described in the plan", columns, note)


def _distance(metres: float) -> str:
    return f"{metres / 1000:.3g} km" if metres >= 999.5 else f"{metres:.3g} m"
