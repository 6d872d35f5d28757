"""A result in words, the same in the terminal, the TUI and the report."""

from collections.abc import Sequence

from ...emc import Emission, Limit
from ...emc.assessment import Basis, describe_conditions
from ...emc.quantities import format_duration, format_frequency, format_level
from ...files.store import Status
from .result import Result, Table


def headline(result: Result) -> str:
    margin = result.assessment.worst_margin_db
    parts = [
        f"Verdict: {result.verdict.upper()}"
        + (f" ({', '.join(result.reasons)})" if result.reasons and result.verdict != "fail" else ""),
        *([f"worst margin {margin:+.1f} dB"] if margin is not None else []),
        "indicative" if result.basis is Basis.INDICATIVE else "test-site basis",
        *([f"run {result.status}"] if result.status is not Status.COMPLETE else []),
        *(["simulated"] if result.record.header.simulated else []),
    ]
    return ", ".join(parts)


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


def remarks(emission: Emission) -> list[str]:
    """Whatever sets an emission apart, most urgent first."""
    harmonic = emission.harmonic
    return [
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
        "Verdict": [str(row.verdict) for row in emissions],
        "Where": [describe_conditions(row.conditions) for row in emissions],
        "Remarks": ["; ".join(remarks(row)) for row in emissions],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Table("Emissions", tuple(shown), tuple(zip(*shown.values(), strict=True)))
