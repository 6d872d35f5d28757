"""Runs that need no instrument: saved traces, and stored runs that are judged again."""

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...emc import Device, Exclusion, InputError, Observation, Setup, Verdict, assess
from ...files.importers.clipping import clipped_level, with_top_restored, without_top
from ...files.store import Header, RunWriter, Status, new_run_folder, open_run
from ..plans.plan import EmissionPlan
from .changes import apply_changes, split_ambient
from .loading import open_result, stored_plan, write_derived
from .result import Result


def save_run(
    observations: Sequence[Observation],
    setup: Setup,
    title: str,
    out: Path | str | None = None,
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
    with closing(RunWriter.create(_new_folder(title, out), header)) as writer:
        writer.record(observations)
        for note in notes:
            writer.log(time.time(), "notice", note)
        writer.finish(Status.COMPLETE, time.time())
    result = open_result(writer.folder)
    write_derived(result)
    return result


def rejudge(run: Path | str, changes: Mapping[str, Any], out: Path | str | None = None) -> Result:
    """Judge a stored run's sweeps with some plan keys changed, as a new run. The original stays as it is.

    Limits and corrections that `changes` does not touch are the stored ones, so their files are not needed.
    `{"exclude": "ambient"}` adds the run's ambient channels to its exclusions. A key that says how to
    measure is refused, since the sweeps are already made.
    """
    record = open_run(run)
    header, stored = record.header, stored_plan(record)
    if not header.setup.bands:
        raise InputError(
            f"A {header.procedure} run is not judged against an emission limit, so it has none to change."
        )
    changes, without_ambients = split_ambient(json.loads(json.dumps(dict(changes), default=str)))
    plan_type = type(stored) if isinstance(stored, EmissionPlan) else EmissionPlan
    data, setup = apply_changes(record, plan_type, changes)
    if without_ambients:
        # The exclusions that the run had still hold, since it was judged with them.
        setup = replace(setup, excluded=tuple(dict.fromkeys(header.setup.excluded + setup.excluded)))
        setup, data = exclude_ambients(record.observations(), setup, data)
    if header.procedure == "check" and passes_when_clipped(list(record.observations()), setup):
        raise InputError(
            "This run's trace is cut off flat at the top, so it cannot clear this limit. "
            "Raise the reference level and sweep again."
        )
    title = str(changes.get("title") or header.title)
    header = replace(header, title=title, setup=setup, plan=data, derived_from=str(record.folder))
    with closing(RunWriter.create(_new_folder(title, out), header, sweeps_of=record.folder)) as writer:
        result = open_result(writer.folder)
    write_derived(result)
    return result


def exclude_ambients(
    observations: Iterable[Observation], setup: Setup, keys: Mapping[str, Any]
) -> tuple[Setup, dict[str, Any]]:
    """The set-up and its plan keys, with the traces' ambient channels added to the exclusions."""
    channels = (Exclusion(item.start_hz, item.stop_hz) for item in assess(observations, setup).ambients)
    excluded = (*setup.excluded, *channels)
    return replace(setup, excluded=excluded), {**keys, "exclude": [item.as_plan_keys() for item in excluded]}


def passes_when_clipped(observations: Sequence[Observation], setup: Setup) -> bool:
    """Whether a pass may rest on a clipped top. That is only a lower bound, which can still break a limit."""
    doubted = [_with_top_in_doubt(item) for item in observations]
    return (
        any(one is not other for one, other in zip(doubted, observations, strict=True))
        and assess(observations, setup).verdict is Verdict.PASS
        and assess(doubted, setup).verdict is not Verdict.PASS
    )


def _with_top_in_doubt(item: Observation) -> Observation:
    if item.device is not Device.ON:
        return item
    trace = with_top_restored(item.trace) if clipped_level(item.trace) is None else without_top(item.trace)
    return item if trace is None else replace(item, trace=trace)


def _new_folder(title: str, out: Path | str | None) -> Path:
    return new_run_folder(title, None if out is None else Path(out))
