"""The report of a dossier: the verdict and its table, then each run."""

import hashlib
from collections.abc import Iterator

from ..emc.assessment import Basis
from ..procedures import Result
from .azimuths import azimuth_charts
from .content import marks, opening, results, scope_and_notes
from .document import Banner, Block, Bullets, Document, Fields, Grid, Paragraph, Section, Signatures, sections
from .dossier import Dossier
from .emissions import emission_list
from .equipment import limits, set_up
from .particulars import issued, photos, stated_particulars
from .spectra import spectra
from .sweeps import Sweeps, read_sweeps

_MOST_EMISSIONS = 12


def describe_dossier(dossier: Dossier) -> Document:
    runs = dossier.runs
    sweeps = [read_sweeps(run.record) for run in runs]
    ids = [one.record_id for one in sweeps]
    digest = hashlib.sha256(" ".join([dossier.programme.classification, *ids]).encode()).hexdigest()
    each_run = [
        Section(f"{run.record.header.title} (run {number})", list(_run(run, its_sweeps)), new_page=True)
        for number, (run, its_sweeps) in enumerate(zip(runs, sweeps, strict=True), 1)
        if number in dossier.counted
    ]
    page_marks = [mark for run in runs for mark in marks(run)] + ["INDICATIVE"] * bool(dossier.caveats)
    pictures = {repr(block): block for run in runs for block in photos(run)}
    return Document(
        kind=f"Test dossier · {dossier.programme.classification}",
        title=dossier.title,
        id=f"D-{digest[:10].upper()}",
        issuer=next((run.report.laboratory for run in runs if run.report.laboratory), ""),
        marks=list(dict.fromkeys(page_marks)),
        opening=list(_opening(dossier)),
        sections=each_run
        + sections({"Photographs": pictures.values(), "Particulars": _particulars(dossier)}),
    )


def _opening(dossier: Dossier) -> Iterator[Block]:
    margin = dossier.worst_margin_db
    facts = [] if margin is None else [("Worst margin", f"{margin:+.1f} dB")]
    facts += [("Basis", "indicative" if dossier.basis is Basis.INDICATIVE else "test site")]
    yield Banner(str(dossier.verdict), "Verdict for the whole standard", facts, dossier.scope)
    table = dossier.table()
    yield Grid(table.title, table.headings, table.rows, "The ISM bands within these ranges have no limit.")
    if left := dossier.left_to_do():
        yield Bullets("What failed or is left to do", left)
    rows = {
        "Why these tests": " ".join(dossier.programme.reasons),
        "Indicative only": "\n".join(dossier.caveats),
        "Simulated": "No real equipment was measured in the runs marked so." * dossier.simulated,
        "Notes": "\n".join(dossier.notes),
    }
    yield Fields("Basis", [(name, value) for name, value in rows.items() if value])
    runs = dossier.runs_table()
    yield Grid(runs.title, runs.headings, runs.rows)


def _run(result: Result, sweeps: Sweeps) -> Iterator[Block]:
    yield from opening(result)
    yield Paragraph(f"Record {sweeps.record_id}.", small=True)
    yield from spectra(result, sweeps.observations, each_view=False)
    yield from emission_list(result, "Emissions", _MOST_EMISSIONS)
    yield from azimuth_charts(result)
    yield from results(result, sweeps)
    yield from scope_and_notes(result)
    yield from set_up(result, sweeps, title="Set-up", with_settings=False)
    yield from limits(result)


def _particulars(dossier: Dossier) -> Iterator[Block]:
    stated: dict[str, dict[str, None]] = {}
    for run in dossier.runs:
        for label, value in stated_particulars(run).items():
            stated.setdefault(label, {}).update({value: None} if value else {})
    rows = [(label, "\n".join(values)) for label, values in stated.items() if values]
    missing = ", ".join(label.lower() for label, values in stated.items() if not values)
    yield Fields("", [*rows, issued(), *[("Not stated", f"{missing.capitalize()}.")] * bool(missing)])
    yield Paragraph(
        "The results relate only to the item tested, in the arrangements described. Each run's own report "
        "has all its emissions, its settings, and the sum behind each level."
    )
    yield Signatures([(role, ", ".join(stated.get(role, ()))) for role in ("Tested by", "Authorised by")])
