"""The emissions: their table, the sum behind each, and what each may disturb."""

import re
from collections.abc import Iterator, Sequence

from ..emc import Emission
from ..emc.allocations import SOURCE
from ..emc.quantities import format_frequency, format_level
from ..procedures import Result
from ..procedures.results.combs import group_combs
from ..procedures.results.summary import emissions_table, verdict_word
from .document import Block, Grid, Paragraph

_SUMS_ABREAST = 5
_MOST_EXPLAINED = 40

Numbered = Sequence[tuple[int, Emission]]


def numbered_emissions(result: Result) -> Numbered:
    """The rows of the table with their numbers. A comb has one, that of its worst line."""
    return [(number, group.worst) for number, group in enumerate(group_combs(result.emissions), 1)]


def emission_list(result: Result, title: str = "", most: int | None = None) -> Iterator[Block]:
    groups = group_combs(result.emissions)[:most]
    if not groups:
        return
    emissions = [group.worst for group in groups]
    table = emissions_table(emissions)
    columns = {"No.": [str(number) for number in range(1, len(groups) + 1)]}
    columns |= dict(zip(table.headings, zip(*table.rows, strict=True), strict=True))
    # The remarks have a table of their own, and the limit's detector a column, so that figures line up.
    columns.pop("Remarks", None)
    columns["Limit"] = [format_level(row.limit, row.unit) for row in emissions]
    columns["Detector"] = [
        row.detector_label + (f" (limit: {row.limit_detector})" if row.limit_detector != row.detector else "")
        for row in emissions
    ]
    columns["Verdict"] = [_verdict(row) for row in emissions]
    columns["Comb"] = [f"{len(group.lines)} lines" if group.spacing_hz else "" for group in groups]
    notes = ["Worst first. The margin is the limit less the level, so a negative margin is an excess."]
    notes += [f"No. {number} is the {group}." for number, group in enumerate(groups, 1) if group.spacing_hz]
    if any(row.computed for row in emissions):
        notes.append("A computed level is a bound worked out from zero span, and not a detector's reading.")
    shown, total = sum(len(group.lines) for group in groups), result.assessment.emissions_total
    if shown < total:
        notes.append(f"These are the worst {shown:,} of {total:,}; emissions.csv holds them all.")
    yield Grid.of(title, columns, " ".join(notes))


def _verdict(emission: Emission) -> str:
    why = emission.reasons if emission.verdict == "inconclusive" and not emission.exempt else ()
    return verdict_word(emission) + (f" ({', '.join(why)})" if why else "")


def sums(result: Result) -> Iterator[Block]:
    """Emissions that went through the same terms stand side by side."""
    groups: dict[tuple[str, ...], list[tuple[int, Emission]]] = {}
    rows = numbered_emissions(result)
    for number, emission in rows[:_MOST_EXPLAINED]:
        terms = tuple(_without_gain(term.label) for term in emission.terms)
        groups.setdefault(terms, []).append((number, emission))
    for group in groups.values():
        for first in range(0, len(group), _SUMS_ABREAST):
            yield _sum(group[first : first + _SUMS_ABREAST])
    if len(rows) > _MOST_EXPLAINED:
        cut = f"These are the first {_MOST_EXPLAINED} of {len(rows):,} rows; result.json has the rest."
        yield Paragraph(cut, small=True)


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


def consequences(result: Result) -> Iterator[Block]:
    numbered = numbered_emissions(result)
    known = [(number, row) for number, row in numbered if row.services or row.likely_sources or _remarks(row)]
    if known := known[:_MOST_EXPLAINED]:
        columns = {
            **_names(known),
            "Services at this frequency": ["; ".join(row.services) for _, row in known],
            "Likely source": ["; ".join(row.likely_sources) for _, row in known],
            "Remarks": ["; ".join(_remarks(row)) for _, row in known],
        }
        regions = {band.limit.region for band in result.record.header.setup.bands} - {None}
        where = (
            f"in ITU region {regions.pop()}" if regions else "in any ITU region, since the plan names none"
        )
        note = f"Hints from the frequency alone, which identify nothing. Services {where}, from {SOURCE}. "
        note += "Allocations differ by country."
        if len(known) == _MOST_EXPLAINED and (last := known[-1][0]) < len(numbered):
            note += f" This ends at row {last} of {len(numbered):,}; result.json has the rest."
        yield Grid.of("", columns, note)
    lines = enumerate((group.lines for group in group_combs(result.emissions)), 1)
    yield from _victims([(number, row) for number, rows in lines for row in rows])


def _names(numbered: Numbered) -> dict[str, list[str]]:
    return {
        "No.": [str(number) for number, _ in numbered],
        "Frequency": [format_frequency(row.frequency_hz, 6) for _, row in numbered],
    }


def _remarks(emission: Emission) -> list[str]:
    harmonic = emission.harmonic
    return [
        *(["in an ISM band, whose exemption is in doubt"] if emission.exempt else []),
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
