"""Runs that need no instrument: saved traces, and stored runs that are judged again."""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...emc import Chain, InputError, Kind, Observation, Setup, Unit
from ...files.store import Header, RunWriter, Status, new_run_folder, open_run
from ..plans.plan import EmissionPlan
from .loading import open_result, stored_plan, write_derived
from .result import Result


def save_run(
    observations: Sequence[Observation],
    setup: Setup,
    title: str,
    out: Path | None = None,
    *,
    procedure: str = "check",
    instrument: Mapping[str, Any] | None = None,
    plan: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> Result:
    """Store traces that are already at hand as an ordinary, complete run."""
    started = min((item.trace.time for item in observations if item.trace.time), default=time.time())
    data = json.loads(json.dumps(dict(plan or {}), default=str))
    header = Header(
        procedure, title, started, setup, data, str(Path.cwd()), dict(instrument) if instrument else None
    )
    with closing(RunWriter.create(new_run_folder(title, out), header)) as writer:
        writer.record(observations)
        for note in notes:
            writer.log(time.time(), "notice", note)
        writer.finish(Status.COMPLETE, time.time())
    result = open_result(writer.folder)
    write_derived(result)
    return result


def rejudge(run: Path | str, changes: Mapping[str, Any], out: Path | None = None) -> Result:
    """Judge a stored run's sweeps with some plan keys changed, as a new run. The original stays as it is.

    Limits and corrections that `changes` does not touch are the stored ones, so their files are not needed.
    """
    record = open_run(run)
    header, stored = record.header, stored_plan(record)
    if not header.setup.bands:
        raise InputError(
            f"A {header.procedure} run is not judged against an emission limit, so it has none to change."
        )
    data = json.loads(json.dumps(header.plan | dict(changes), default=str))
    plan_type = type(stored) if isinstance(stored, EmissionPlan) else EmissionPlan
    defaults = {"procedure": header.procedure, "limit": header.setup.bands[0].limit.id}
    plan = plan_type.from_data(defaults | data, Path(header.plan_folder), "The changed plan")
    units = {item.trace.unit for item in record.observations()}
    setup = _changed_setup(header.setup, plan, changes, units)
    header = replace(header, setup=setup, plan=data, derived_from=str(record.folder))
    with closing(
        RunWriter.create(new_run_folder(header.title, out), header, sweeps_of=record.folder)
    ) as writer:
        result = open_result(writer.folder)
    write_derived(result)
    return result


_LIMIT_KEYS = {
    "limit",
    "distance",
    "region",
    "magnetron",
    "rf_power",
    "operating_frequency",
    "scaling",
    "boundary",
}


def _changed_setup(
    setup: Setup, plan: EmissionPlan, changes: Mapping[str, Any], units: set[Unit | None]
) -> Setup:
    sections = plan.band if len(plan.band) == len(setup.bands) else [None] * len(setup.bands)
    bands = []
    for band, section in zip(setup.bands, sections, strict=True):
        limit, parts = band.limit, list(band.chain.corrections)
        if _LIMIT_KEYS & changes.keys():
            limit = plan.load_limit(
                section and section.model_copy(update=dict.fromkeys(changes.keys() & {"limit", "distance"}))
            )
        if plan.antenna and "antenna" in changes:
            parts = [
                plan.antenna.correction(plan.folder),
                *(part for part in parts if part != band.chain.transducer),
            ]
        if "correction" in changes:
            kinds: set[Kind] = {item.kind for item in plan.correction}
            parts = [part for part in parts if part.kind not in kinds]
            parts += [item.correction(plan.folder) for item in plan.correction]
        chain = Chain(tuple(parts))
        for unit in filter(None, units):
            chain.require(unit, limit.unit)
        bands.append(replace(band, limit=limit, chain=chain))
    judging = {
        "site": ("site", plan.site),
        "guard": ("guard_db", plan.guard),
        "uncertainty": ("uncertainty_db", plan.uncertainty),
        "exclude": ("excluded", plan.exclusions()),
    }
    return replace(setup, bands=tuple(bands), **dict(pair for key, pair in judging.items() if key in changes))
