"""The report of a comparison."""

from collections.abc import Iterator
from dataclasses import replace

from ..emc import Device
from ..emc.quantities import format_range
from ..procedures import Result
from ..procedures.results.summary import describe_limit
from .comparison import Comparison
from .content import marks, own_tables, worst_margin
from .document import Banner, Block, Bullets, Chart, Document, Grid, Paragraph, sections
from .drawing import BLUES
from .envelopes import Span, level_curves, scans_in
from .panels import Curve, Marker, Panel, Shading, stacked
from .particulars import dates_of_test, issued
from .spectra import level_name, limit_lines

_EARLIER = ("#d08a3c", "#b9a56a", "#c79aa5")


def describe_comparison(comparison: Comparison) -> Document:
    runs = {"Before": comparison.before, "After": comparison.after}
    titles = dict.fromkeys(result.record.header.title for result in runs.values())
    opening: list[Block] = [
        Banner(
            str(result.verdict),
            name,
            [("Worst margin", worst_margin(result)), ("Basis", str(result.basis))],
            result.assessment.scope,
        )
        for name, result in runs.items()
    ]
    if comparison.warnings:
        opening.append(Bullets("Read with care", comparison.warnings))
    changes = [Grid(table.title, table.headings, table.rows, table.note) for table in comparison.tables()]
    return Document(
        kind="Comparison of two runs",
        title=" → ".join(titles),
        id=" / ".join(sweeps.record_id for sweeps in comparison.sweeps),
        issuer=comparison.after.report.laboratory,
        marks=list(dict.fromkeys(mark for result in runs.values() for mark in marks(result))),
        opening=opening,
        sections=sections(
            {
                "Spectra": _overlays(comparison),
                "Changes": changes or [Paragraph("Neither run lists an emission.")],
                "Each run's own results": [
                    replace(grid, title=f"{name}: {grid.title}")
                    for name, result in runs.items()
                    for grid in own_tables(result)
                ],
                "The runs": [_runs(comparison), Paragraph(" ".join(issued()) + ".", small=True)],
            }
        ),
    )


def _overlays(comparison: Comparison) -> Iterator[Chart]:
    """One plot for each band of the later run, with what the earlier one measured there in the same unit."""
    before, after = comparison.before, comparison.after
    for index, band in enumerate(after.record.header.setup.bands):
        span, curves = Span.over(band.start_hz, band.stop_hz), list[Curve]()
        for other, old in enumerate(before.record.header.setup.bands):
            if (
                old.limit.unit is band.limit.unit
                and old.start_hz < band.stop_hz
                and old.stop_hz > band.start_hz
            ):
                curves += _curves(comparison, 0, other)
        curves += _curves(comparison, 1, index)
        markers = [
            Marker(None, row.frequency_hz, row.level, row.verdict)
            for row in after.emissions
            if row.band == index
        ]
        panel = Panel(level_name(band.limit.unit), curves, limit_lines(band, span), markers)
        caption = (
            f"{format_range(band.start_hz, band.stop_hz)} with the device on, worst case of each run. "
            "The limit and the marked emissions are those of the run after."
        )
        yield Chart(stacked([panel], span, Shading()), caption)


def _curves(comparison: Comparison, side: int, index: int) -> list[Curve]:
    name, result, colours = (("Before", comparison.before, _EARLIER), ("After", comparison.after, BLUES))[
        side
    ]
    setup = result.record.header.setup
    band = setup.bands[index]
    span = Span.over(band.start_hz, band.stop_hz)
    scans = scans_in(comparison.sweeps[side].observations, span, index)
    shapes = level_curves((item for item in scans if item.device is Device.ON), span, band, setup)
    return [
        Curve(f"{name}, {detector}", colours[number % len(colours)], shape)
        for number, ((_, detector), shape) in enumerate(shapes.items())
    ]


def _runs(comparison: Comparison) -> Grid:
    def facts(result: Result, record_id: str) -> dict[str, str]:
        header = result.record.header
        instrument = header.instrument or {}
        return {
            "Title": header.title,
            "Record": record_id,
            "Date": dates_of_test(result.record),
            "Run": ", ".join([str(result.status), *["simulated"] * header.simulated]),
            "Left open": ", ".join(result.reasons) or "nothing",
            "Limit": "; ".join(dict.fromkeys(describe_limit(band.limit) for band in header.setup.bands))
            or "–",
            "Instrument": " ".join(str(instrument.get(key, "")) for key in ("maker", "model")).strip() or "–",
        }

    before = facts(comparison.before, comparison.sweeps[0].record_id)
    after = facts(comparison.after, comparison.sweeps[1].record_id)
    return Grid("", ("", "Before", "After"), [(name, before[name], after[name]) for name in before])
