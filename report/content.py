"""The report of one run, in the order in which it is read."""

from collections.abc import Iterator

from ..emc import Verdict
from ..emc.assessment import Basis
from ..emc.quantities import format_frequency
from ..emc.ranges import format_ranges
from ..files.store import Status
from ..procedures import Result
from ..procedures.catalog import procedure_of
from ..procedures.results.summary import (
    ambients_table,
    describe_limit,
    describe_unjudged,
    exclusions_to_paste,
    verdict_word,
)
from .azimuths import azimuth_charts
from .document import Banner, Block, Bullets, Document, Fields, Grid, Listing, Paragraph, sections
from .emissions import consequences, emission_list, sums
from .equipment import limits, set_up
from .particulars import date_label, dates_of_test, particulars, photos
from .pictures import own_charts
from .spectra import spectra
from .sweeps import Sweeps, read_sweeps

_MOST_ROWS = 500
_MOST_RANGES = 12
_READINGS_BY_PLACE = {"shielding", "spots"}
"""A result with one of these has a chart of its own in place of spectra."""


def describe_run(result: Result) -> Document:
    header, sweeps = result.record.header, read_sweeps(result.record)
    return Document(
        kind=f"Test report · {procedure_of(result.record).label}",
        title=header.title,
        id=f"{result.report.id} ({sweeps.record_id})" if result.report.id else sweeps.record_id,
        issuer=result.report.laboratory,
        marks=marks(result),
        opening=list(opening(result)),
        sections=sections(
            {
                "Spectra": ()
                if _READINGS_BY_PLACE & result.extras.keys()
                else spectra(result, sweeps.observations),
                "Emissions": [*emission_list(result), *azimuth_charts(result)],
                "Results": results(result, sweeps),
                "Ambients": _ambients(result),
                "Scope and notes": scope_and_notes(result),
                "Services and sources": consequences(result),
                "From reading to margin": sums(result),
                "Set-up": set_up(result, sweeps),
                "Specification": limits(result),
                "Photographs": photos(result),
                "Particulars": particulars(result, sweeps.record_id),
            }
        ),
    )


def marks(result: Result) -> list[str]:
    return [
        *(["SIMULATED"] if result.record.header.simulated else []),
        *(["INCOMPLETE"] if result.status is not Status.COMPLETE else []),
    ]


def worst_margin(result: Result) -> str:
    margin = result.assessment.worst_margin_db
    if margin is None:
        return "none"
    at = next((row.frequency_hz for row in result.emissions if row.margin_db == margin), None)
    at = (result.extras.get("worst") or {}).get("frequency_hz", at)
    return f"{margin:+.1f} dB" + (f" at {format_frequency(at, 6)}" if at else "")


def opening(result: Result) -> Iterator[Block]:
    record, assessment, report = result.record, result.assessment, result.report
    facts = [
        ("Worst margin", worst_margin(result)),
        ("Basis", "indicative" if result.basis is Basis.INDICATIVE else "test site"),
        ("Run", str(result.status)),
    ]
    yield Banner(str(result.verdict), "Verdict", facts, assessment.scope)
    bands = record.header.setup.bands
    required = result.extras.get("required_db")
    rows = {
        "Item tested": ", serial ".join(filter(None, (report.item, report.item and report.item_serial))),
        "Customer": report.customer,
        "Limit": "\n".join(dict.fromkeys(describe_limit(band.limit) for band in bands)),
        "Required": f"{required:g} dB of attenuation" if required is not None else "",
        "Range judged" if bands else "Frequencies": format_ranges(assessment.judged, _MOST_RANGES),
        "Unjudged": describe_unjudged(assessment),
        "Failed": "\n".join(assessment.failures),
        "Emissions": _tally(result) if bands else "",
        "Indicative only": "\n".join(assessment.basis_notes),
        "Simulated": "No real equipment was measured." * record.header.simulated,
        "Incomplete": ""
        if result.status is Status.COMPLETE
        else record.message or "The run recorded no end.",
        date_label(record): dates_of_test(record),
    }
    yield Fields("", [(name, value) for name, value in rows.items() if value])
    if findings := assessment.findings:
        columns = {
            "Reason": [str(item.reason) for item in findings],
            "Where": [format_ranges(item.ranges, _MOST_RANGES // 2) for item in findings],
            "Cause": [item.cause for item in findings],
            "What to do": [item.remedy for item in findings],
        }
        yield Grid.of(
            "Also left open" if result.verdict is Verdict.FAIL else "Why it is inconclusive", columns
        )


def _tally(result: Result) -> str:
    verdicts = [verdict_word(row) for row in result.emissions]
    counts = ", ".join(
        f"{verdicts.count(word)} {word}" for word in (*Verdict, "not counted") if word in verdicts
    )
    if (total := result.assessment.emissions_total) > len(verdicts):
        return f"{total:,}, of which the worst {len(verdicts):,} are listed: {counts}"
    return f"{len(verdicts)} listed: {counts}" if verdicts else "none listed"


def results(result: Result, sweeps: Sweeps) -> list[Block]:
    return [*own_charts(result, sweeps.waterfalls), *own_tables(result)]


def _ambients(result: Result) -> Iterator[Block]:
    if not result.assessment.ambients:
        return
    table = ambients_table(result.assessment)
    note = (
        "These show with the device off too, and may hide it. To judge the rest, add the lines below to "
        "the plan, or run: ismscope rejudge RUN --exclude ambient"
    )
    yield Grid("", table.headings, table.rows, note)
    yield Listing("Exclusions to paste", exclusions_to_paste(result.assessment))


def own_tables(result: Result) -> Iterator[Grid]:
    for table in result.tables:
        left_out = len(table.rows) - _MOST_ROWS
        cut = f"{left_out} more rows are left out here; see result.json. " if left_out > 0 else ""
        yield Grid(table.title, table.headings, table.rows[:_MOST_ROWS], f"{cut}{table.note}".strip())


def scope_and_notes(result: Result) -> Iterator[Block]:
    assessment = result.assessment
    if assessment.not_judged:
        rows = [(format_ranges(item.ranges, _MOST_RANGES), item.why) for item in assessment.not_judged]
        yield Grid("Not judged", ("Range", "Why"), rows)
    if notes := [text for text in assessment.warnings if text not in assessment.failures]:
        yield Bullets("Notes on the measurement", notes)
    if result.notes.strip():
        yield Paragraph(result.notes.strip(), title="Notes from the plan")
