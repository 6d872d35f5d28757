"""A result in words, the same in the terminal, the TUI and the report."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...emc import Assessment, Emission, Limit, Verdict
from ...emc.assessment import Basis, describe_conditions
from ...emc.quantities import format_duration, format_frequency, format_level, format_range
from ...emc.ranges import format_share
from ...files.store import Status
from .combs import Group, group_combs
from .result import Result, Table


@dataclass(frozen=True)
class VerdictLine:
    """The parts of the verdict line. Each is empty where there is nothing to say."""

    word: str
    reasons: str
    margin: str
    scope: str
    basis: str


def verdict_line(assessment: Assessment) -> VerdictLine:
    """Whoever shows a verdict shows its scope with it."""
    margin = assessment.worst_margin_db
    return VerdictLine(
        word=assessment.verdict.upper(),
        reasons=", ".join(assessment.reasons) if assessment.verdict is Verdict.INCONCLUSIVE else "",
        margin="" if margin is None else f"worst margin {margin:+.1f} dB" + _apart_from(assessment),
        scope=assessment.scope,
        basis="indicative" if assessment.basis is Basis.INDICATIVE else "test-site basis",
    )


def _apart_from(assessment: Assessment) -> str:
    return " outside the ambients" if assessment.ambients and assessment.verdict is not Verdict.FAIL else ""


def headline(result: Result) -> str:
    line = verdict_line(result.assessment)
    parts = [
        f"Verdict: {line.word}" + (f" ({line.reasons})" if line.reasons else ""),
        line.margin,
        line.basis,
        f"run {result.status}" if result.status is not Status.COMPLETE else "",
        "simulated" if result.record.header.simulated else "",
    ]
    return ", ".join(filter(None, parts)) + (f"; {line.scope}" if line.scope else "")


def describe_unjudged(assessment: Assessment) -> str:
    """How much of the limit's range has no verdict. Empty where no emission limit applies."""
    unjudged = assessment.unjudged
    if unjudged is None:
        return ""
    whole = f"the limit's {format_frequency(unjudged.limit_hz, 4)}"
    if not unjudged.total_hz:
        return f"none of {whole}"
    causes = {
        "outside the planned range": unjudged.unplanned_hz,
        "excluded": unjudged.excluded_hz,
        "left open": unjudged.open_hz,
    }
    parts = ", ".join(f"{format_frequency(hertz, 4)} {cause}" for cause, hertz in causes.items() if hertz)
    return f"{format_share(unjudged.share)} of {whole} ({parts})"


def exclusions_to_paste(assessment: Assessment, as_flags: bool = False) -> list[str]:
    """The ambient channels as lines for the end of a plan, or as flags."""
    edges = [
        (format_frequency(channel.start_hz, 12), format_frequency(channel.stop_hz, 12))
        for channel in assessment.ambients
    ]
    if as_flags:
        return [f"--exclude {start.replace(' ', '')}..{stop.replace(' ', '')}" for start, stop in edges]
    return [
        line for start, stop in edges for line in ("[[exclude]]", f'start = "{start}"', f'stop = "{stop}"')
    ]


def ambients_table(assessment: Assessment) -> Table:
    return Table(
        "Ambients over the limit",
        ("Channel", "Strongest at", "Level", "Margin"),
        tuple(
            (
                format_range(channel.start_hz, channel.stop_hz),
                format_frequency(channel.frequency_hz, 6),
                format_level(channel.level, channel.unit),
                f"{channel.margin_db:+.1f} dB",
            )
            for channel in assessment.ambients
        ),
    )


def describe_limit(limit: Limit) -> str:
    distance = f" at {limit.distance_m:g} m" if limit.distance_m else ""
    tags = [limit.id] * (limit.id != limit.title) + ["unverified"] * (not limit.verified)
    return f"{limit.title}{distance}" + (f" ({', '.join(tags)})" if tags else "")


def describe_setup(result: Result) -> list[str]:
    header = result.record.header
    lines = [
        f"Limit: {describe_limit(limit)}"
        for limit in dict.fromkeys(band.limit for band in header.setup.bands)
    ]
    if instrument := header.instrument:
        time = format_duration(result.instrument_s)
        lines.append(f"Instrument: {instrument['maker']} {instrument['model']}, {time} of sweeps and dwells")
    return lines


def verdict_word(emission: Emission) -> str:
    return "not counted" if emission.exempt else str(emission.verdict)


def remarks(emission: Emission) -> list[str]:
    """Whatever sets an emission apart, most urgent first."""
    harmonic = emission.harmonic
    return [
        *(["in an ISM band, whose exemption is in doubt"] if emission.exempt else []),
        *([f"safety service: {emission.safety_service}"] if emission.safety_service else []),
        *(["may be the receiver's own product"] if emission.intermodulation_suspect else []),
        *([f"{harmonic.order} × {format_frequency(harmonic.fundamental_hz, 5)}"] if harmonic else []),
        *(
            f"{impact.victim}: {impact.margin_db:+.1f} dB, needs {impact.separation_m:.3g} m"
            for impact in emission.impacts
        ),
    ]


def emissions_table(emissions: Sequence[Emission]) -> Table:
    """Columns that would be empty are left out."""
    columns = {
        "Frequency": [format_frequency(row.frequency_hz, 6) for row in emissions],
        "Reading": [
            format_level(row.reading, row.reading_unit) * (row.reading_dbm is not None) for row in emissions
        ],
        "Level": [format_level(row.level, row.unit) for row in emissions],
        "Detector": [row.detector_label for row in emissions],
        "Limit": [
            format_level(row.limit, row.unit)
            + (f" {row.limit_detector}" if row.limit_detector != row.detector else "")
            for row in emissions
        ],
        "Margin": [f"{row.margin_db:+.1f} dB" for row in emissions],
        "Origin": [str(row.origin) for row in emissions],
        "Verdict": [verdict_word(row) for row in emissions],
        "Where": [describe_conditions(row.conditions) for row in emissions],
        "Remarks": ["; ".join(remarks(row)) for row in emissions],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Table("Emissions", tuple(shown), tuple(zip(*shown.values(), strict=True)))


def grouped_emissions_table(emissions: Sequence[Emission]) -> tuple[Table, list[Group]]:
    """One row for each comb, by its worst line. The groups are in the order of the rows."""
    groups = group_combs(emissions)
    table = emissions_table([group.worst for group in groups])
    combs = [group for group in groups if group.spacing_hz]
    if not combs:
        return table, groups
    counts = [f"{len(group.lines)} lines" if group.spacing_hz else "" for group in groups]
    rows = tuple((row[0], count, *row[1:]) for row, count in zip(table.rows, counts, strict=True))
    note = " ".join(f"{format_frequency(group.worst.frequency_hz, 6)} is the {group}." for group in combs)
    return Table(table.title, (table.headings[0], "Comb", *table.headings[1:]), rows, note), groups
