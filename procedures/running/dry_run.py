"""Run a plan against the instrument's data sheet, to find its faults before any sweep."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...drivers import Connection
from ...emc import Assessment, Device, InputError, Setup, Unit, Verdict
from ...emc.assessment import Finding
from ...emc.clock import VirtualClock
from ...emc.ranges import contains
from ..plans.plan import EmissionPlan, Plan
from ..plans.sizes import TooLarge, check_growth, check_scan, check_views
from .bench import Bench
from .data_sheet_analyzer import DataSheetAnalyzer
from .events import Event, Measured, Notice, Step
from .journal import Journal
from .machines import Abilities, Machines
from .operator import Candidate, Control, Prompt
from .room_state import RoomState

_TRIAL_EXCESS_DB = 20.0
"""A device this far over the limit fails beyond any uncertainty, if the set-up can fail one at all."""
_TRIAL_PLACES = (0.37, 0.61, 0.13, 0.89)
"""Where in a band a trial line is put, as shares of its width: the first that has a limit."""
_FIRST_LOOK = 8
"""After this many steps, and then twice as many, a trial looks whether it has its answer."""
_VIEW_KEYS = ("positions", "azimuths", "heights", "loads")
_LONG_LIST = 12
"""From this many values of one key, a plan's size is projected before it is played whole."""


@dataclass(frozen=True)
class Rehearsal:
    """What a dry run found."""

    steps: tuple[str, ...]
    prompts: tuple[Prompt, ...]
    script: tuple[str, ...]
    """Prompts and steps in their order."""
    instrument_s: float
    """With no emission to follow up."""
    duration_s: float
    """The same with settling times, but without the operator's or those of moving things."""
    noise_margin_db: float | None
    """The limit less the noise floor, at the worst frequency."""
    findings: tuple[Finding, ...]
    """What would keep even a silent device from passing."""
    notices: tuple[str, ...]
    reachable: tuple[Verdict, ...] | None = None
    """The verdicts that this instrument and set-up can give. None without an emission limit."""
    cannot_fail: tuple[Finding, ...] = ()
    """What would keep a steady line far over the limit from failing."""


class _Answered(BaseException):
    """Ends a trial early. No procedure's own handling of errors may catch it."""


class _Notebook:
    """Plays the operator and the listener, and only takes notes."""

    def __init__(self, attended: bool, takes_finals: bool) -> None:
        self.attended, self._takes_finals = attended, takes_finals
        self.prompts: list[Prompt] = []
        self.steps: list[str] = []
        self.script: list[str] = []
        self.notices: list[str] = []
        self.instrument_s = 0.0
        self.has_answer: Callable[[], bool] = lambda: False
        self._step_at, self._next_look = 0, _FIRST_LOOK

    def confirm(self, prompt: Prompt) -> None:
        self.prompts.append(prompt)
        # A step is announced before the prompts that prepare it.
        self.script.insert(self._step_at, f"Operator: {prompt.text}")
        self._step_at += 1

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        return candidates if self._takes_finals else []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Step):
            self.steps.append(event.text)
            if len(self.steps) == self._next_look:
                self._next_look *= 2
                if self.has_answer():
                    raise _Answered
            self._step_at = len(self.script)
            self.script.append(event.text)
        elif isinstance(event, Notice):
            self.notices.append(event.text)
        elif isinstance(event, Measured):
            self.instrument_s += event.observation.trace.instrument_s or 0.0
            self._step_at = len(self.script)


@dataclass(frozen=True)
class DryRun:
    measure: Callable[[Bench, Any], None]
    plan: Plan
    setup: Setup
    connection: Connection
    abilities: Abilities
    attended: bool

    def rehearse(self, with_verdicts: bool) -> Rehearsal:
        """Refuses whatever the instrument lacks. Trying the verdicts takes a few times as long."""
        for band in self.plan.band if isinstance(self.plan, EmissionPlan) else ():
            if band.rbw:
                check_scan(band.start, band.stop, band.rbw / 2)
        self._refuse_early_if_too_large()
        bench, notebook, elapsed_s = self._play({})
        rehearsal = Rehearsal(
            steps=tuple(notebook.steps),
            prompts=tuple(notebook.prompts),
            script=tuple(notebook.script),
            instrument_s=notebook.instrument_s + bench.added_s,
            duration_s=elapsed_s + bench.added_s,
            noise_margin_db=None,
            findings=(),
            notices=(*notebook.notices, *self._unused_machines(bench)),
        )
        if not (with_verdicts and self.setup.bands):
            return rehearsal
        silent = bench.assess(all_views=True)
        loud = self._play(_trial_lines(self.setup))[0].assess(all_views=True)
        return replace(
            rehearsal,
            noise_margin_db=silent.worst_margin_db,
            findings=silent.findings,
            reachable=_reachable(silent, loud),
            cannot_fail=() if loud.verdict is Verdict.FAIL else loud.findings,
        )

    def _refuse_early_if_too_large(self) -> None:
        """Each position or azimuth costs what the last did, so two and three of them foretell the rest."""
        lists = {key: values for key in _VIEW_KEYS if isinstance(values := getattr(self.plan, key, 0), list)}
        key = max(lists, key=lambda key: len(lists[key]), default="")
        values = list({repr(value): value for value in lists.get(key, [])}.values())
        check_views(len(values))
        if len(values) < _LONG_LIST:
            return
        plans = (self.plan.model_copy(update={key: values[:count]}) for count in (2, 3))
        try:
            two, three = (replace(self, plan=plan)._play({})[0].tally for plan in plans)
        except TooLarge:
            raise
        except InputError:
            return  # The whole plan shows whether that fault is its own.
        check_growth(two, three, len(values) - 3)

    def _play(self, lines: Mapping[float, float]) -> tuple[Bench, _Notebook, float]:
        """Go through the procedure with a device that emits these lines."""
        clock, notebook, control = VirtualClock(), _Notebook(self.attended, bool(lines)), Control()
        analyzer = DataSheetAnalyzer(
            self.connection.analyzer, clock, lambda: lines if room.device is Device.ON else {}
        )
        connection = Connection(analyzer, clock)
        room = RoomState(connection, self.plan, notebook, control, self.abilities, Machines())
        bench = Bench(connection, self.setup, room, notebook, Journal(), control, notebook)
        bench.is_dry_run = True
        if lines:
            notebook.has_answer = lambda: bench.assess(all_views=True).verdict is Verdict.FAIL
        with suppress(_Answered), bench.cleanup:
            self.measure(bench, self.plan)
        return bench, notebook, clock.elapsed

    def _unused_machines(self, bench: Bench) -> list[str]:
        used = {key for item in bench.observations(all_views=True) for key in item.conditions}
        return [
            f"The {travel.name} stays where it is, because the plan lists no {condition}s."
            for condition, travel in self.abilities.travel.items()
            if condition not in used
        ]


def _reachable(silent: Assessment, loud: Assessment) -> tuple[Verdict, ...]:
    passes = (Verdict.PASS,) if silent.verdict is Verdict.PASS else ()
    fails = (Verdict.FAIL,) if loud.verdict is Verdict.FAIL else ()
    return (*passes, *fails, Verdict.INCONCLUSIVE)


def _trial_lines(setup: Setup) -> dict[float, float]:
    """One line in each band, as dBm by frequency."""
    lines, excluded = {}, [(item.start_hz, item.stop_hz) for item in setup.excluded]
    for band in setup.bands:
        frequency = band.start_hz + np.array(_TRIAL_PLACES) * (band.stop_hz - band.start_hz)
        limit_dbm = band.limit.main.at(frequency) - band.chain.offset(frequency, Unit.DBM, band.limit.unit)
        for index in np.flatnonzero(np.isfinite(limit_dbm) & ~contains(excluded, frequency))[:1]:
            lines[float(frequency[index])] = float(limit_dbm[index]) + _TRIAL_EXCESS_DB
    return lines
