"""The report of one run, in the order in which it is read."""

from collections.abc import Iterator

from ..emc import Verdict
from ..emc.assessment import Basis
from ..emc.quantities import format_frequency
from ..emc.ranges import format_ranges
from ..files.store import Status
from ..procedures import Result
from ..procedures.results.summary import describe_limit
from .document import Banner, Block, Bullets, Document, Fields, Grid, Paragraph, sections
from .emissions import consequences, emission_list, sums
from .equipment import limits, set_up
from .particulars import date_label, dates_of_test, particulars, photos
from .pictures import own_charts
from .spectra import spectra
from .sweeps import read_sweeps

_MOST_ROWS = 500
_MOST_RANGES = 12
_KINDS = {
    "survey": "Emission survey",
    "precompliance": "Pre-compliance test",
    "oven": "Microwave oven emission test",
    "shielding": "Shielding effectiveness test",
    "monitor": "Emission monitoring",
    "check": "Assessment of saved traces",
}


def describe_run(result: Result) -> Document:
    header, sweeps = result.record.header, read_sweeps(result.record)
    judges_emissions = header.procedure != "shielding"
    return Document(
        kind=f"Test report · {_KINDS.get(header.procedure, header.procedure)}",
        title=header.title,
        id=f"{result.report.id} ({sweeps.record_id})" if result.report.id else sweeps.record_id,
        issuer=result.report.laboratory,
        marks=marks(result),
        opening=list(_opening(result)),
        sections=sections(
            {
                "Spectra": spectra(result, sweeps.observations) if judges_emissions else (),
                "Emissions": emission_list(result.emissions),
                "Results": [*own_charts(result, sweeps.waterfalls), *own_tables(result)],
                "Scope and notes": _scope(result),
                "Services and sources": consequences(result.emissions),
                "From reading to margin": sums(result.emissions),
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
    if result.record.header.procedure == "shielding":
        at = result.extras["worst"]["frequency_hz"]
    return f"{margin:+.1f} dB" + (f" at {format_frequency(at, 6)}" if at else "")


def _opening(result: Result) -> Iterator[Block]:
    record, assessment, report = result.record, result.assessment, result.report
    facts = [
        ("Worst margin", worst_margin(result)),
        ("Basis", "indicative" if result.basis is Basis.INDICATIVE else "test site"),
        ("Run", str(result.status)),
    ]
    yield Banner(str(result.verdict), "Verdict", facts)
    bands = record.header.setup.bands
    required = result.extras["required_db"] if record.header.procedure == "shielding" else None
    rows = {
        "Item tested": ", serial ".join(filter(None, (report.item, report.item and report.item_serial))),
        "Customer": report.customer,
        "Limit": "\n".join(dict.fromkeys(describe_limit(band.limit) for band in bands)),
        "Required": f"{required:g} dB of attenuation" if required is not None else "",
        "Range judged" if bands else "Frequencies": format_ranges(assessment.judged, _MOST_RANGES),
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
    verdicts = [row.verdict for row in result.emissions]
    counts = [f"{verdicts.count(verdict)} {verdict}" for verdict in Verdict if verdict in verdicts]
    return f"{len(verdicts)} listed: {', '.join(counts)}" if verdicts else "none listed"


def own_tables(result: Result) -> Iterator[Grid]:
    for table in result.tables:
        left_out = len(table.rows) - _MOST_ROWS
        cut = f"{left_out} more rows are left out here; see result.json. " if left_out > 0 else ""
        yield Grid(table.title, table.headings, table.rows[:_MOST_ROWS], f"{cut}{table.note}".strip())


def _scope(result: Result) -> Iterator[Block]:
    assessment = result.assessment
    if assessment.not_judged:
        rows = [(format_ranges(item.ranges, _MOST_RANGES), item.why) for item in assessment.not_judged]
        yield Grid("Not judged", ("Range", "Why"), rows)
    if assessment.warnings:
        yield Bullets("Notes on the measurement", assessment.warnings)
    if result.notes.strip():
        yield Paragraph(result.notes.strip(), title="Notes from the plan")
