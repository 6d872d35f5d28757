"""Run a plan against the instrument's data sheet, to find its faults before any sweep."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...drivers import Connection
from ...emc import Detector, Setup, Trace, Unit
from ...emc.assessment import Finding
from ...emc.assessment.traces.noise import expected_floor_dbm
from ...emc.clock import VirtualClock
from ...instrument import Analyzer, Settings, Sweep, estimate_seconds
from ...instrument.checks import check_reading
from ..catalog import find_procedure
from ..plans.plan import Plan
from .bench import Bench
from .events import Event, Measured, Notice, Step
from .journal import Journal
from .operator import Candidate, Control, Prompt
from .room_state import Stage

_NOISE_CREST_DB = 3.0
_ENVELOPE_POINTS = 501


@dataclass(frozen=True)
class Rehearsal:
    steps: tuple[str, ...]
    prompts: tuple[Prompt, ...]
    script: tuple[str, ...]
    """Prompts and steps in their order."""
    instrument_s: float
    """With no emission to follow up."""
    duration_s: float
    """The same with settling times, but without the operator's."""
    noise_margin_db: float | None
    """The limit less the noise floor, at the worst frequency."""
    findings: tuple[Finding, ...]
    """What would keep even a silent device from passing."""
    notices: tuple[str, ...]


class _SilentAnalyzer(Analyzer):
    """Answers at once with the noise that the real instrument would show."""

    def __init__(self, real: Analyzer, clock: VirtualClock) -> None:
        self.identity, self.capabilities, self._clock = real.identity, real.capabilities, clock

    def sweep(self, sweep: Sweep) -> Trace:
        step = sweep.step_hz or sweep.settings.rbw_hz / 2
        points = int((sweep.stop_hz - sweep.start_hz) / step) + 2
        frequency = np.linspace(sweep.start_hz, sweep.stop_hz, points)
        seconds = estimate_seconds(self.capabilities, sweep)
        return self._noise(frequency, sweep.settings, seconds, sweep.dwell_s)

    def measure(
        self, frequency_hz: float, settings: Settings, dwell_s: float, also: Sequence[Detector] = ()
    ) -> list[Trace]:
        each = [replace(settings, detector=detector) for detector in (settings.detector, *also)]
        check_reading(self.capabilities, frequency_hz, each, dwell_s)
        return [self._noise(np.array([frequency_hz]), one, dwell_s, dwell_s) for one in each]

    def envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        check_reading(self.capabilities, frequency_hz, [settings], seconds)
        frequency = np.full(_ENVELOPE_POINTS, frequency_hz)
        return self._noise(frequency, settings, seconds, seconds / _ENVELOPE_POINTS)

    def _noise(
        self, frequency: np.ndarray, settings: Settings, seconds: float, dwell_s: float | None
    ) -> Trace:
        self._clock.sleep(seconds)
        attenuation = settings.attenuation_db
        attenuation = self.capabilities.protective_attenuation_db if attenuation is None else attenuation
        trace = Trace(
            frequency,
            np.zeros(len(frequency)),
            Unit.DBM,
            settings.detector,
            settings.rbw_hz,
            settings.filter,
            attenuation_db=attenuation,
            preamp=settings.preamp,
            stepped=False,
            dwell_s=dwell_s,
            instrument_s=seconds,
            time=self._clock.now(),
            noise_dbm=self.capabilities.noise_dbm(
                settings.rbw_hz, settings.filter, attenuation, settings.preamp
            ),
        )
        level = np.full(len(frequency), (expected_floor_dbm(trace) or 0.0) + _NOISE_CREST_DB)
        for start, stop, rise_db in self.capabilities.noisier_ranges:
            level[(frequency >= start) & (frequency < stop)] += rise_db
        return replace(trace, level=level)

    def protect(self) -> None:
        """There is no input to protect."""

    def interrupt(self) -> None:
        """Nothing here takes time."""

    def close(self) -> None:
        """Nothing was opened."""


class _Notebook:
    """Plays the operator and the listener, and only takes notes."""

    def __init__(self, needs_person: bool) -> None:
        self._needs_person = needs_person
        self.prompts: list[Prompt] = []
        self.steps: list[str] = []
        self.script: list[str] = []
        self.notices: list[str] = []
        self.instrument_s = 0.0
        self._step_at = 0

    def confirm(self, prompt: Prompt) -> None:
        self.prompts.append(replace(prompt, needs_person=prompt.needs_person and self._needs_person))
        # A step is announced before the prompts that prepare it.
        self.script.insert(self._step_at, f"Operator: {prompt.text}")
        self._step_at += 1

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        return []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Step):
            self.steps.append(event.text)
            self._step_at = len(self.script)
            self.script.append(event.text)
        elif isinstance(event, Notice):
            self.notices.append(event.text)
        elif isinstance(event, Measured):
            self.instrument_s += event.observation.trace.instrument_s or 0.0
            self._step_at = len(self.script)


def rehearse(plan: Plan, setup: Setup, connection: Connection, switched: bool) -> Rehearsal:
    """Refuses whatever the instrument lacks. `switched` says that no person works the device."""
    clock, notebook, control = VirtualClock(), _Notebook(connection.rig is None), Control()
    silent = Connection(_SilentAnalyzer(connection.analyzer, clock), clock)
    stage = Stage(silent, plan, notebook, control, (lambda on: None) if switched else None)
    stage.rig_switches = connection.rig is not None
    bench = Bench(silent, setup, stage, notebook, Journal(), control, notebook)
    procedure = find_procedure(plan.procedure)
    with bench.cleanup:
        (procedure.rehearse or procedure.measure)(bench, plan)
    assessment = bench.assess(all_views=True) if setup.bands else None
    return Rehearsal(
        steps=tuple(notebook.steps),
        prompts=tuple(notebook.prompts),
        script=tuple(notebook.script),
        instrument_s=notebook.instrument_s + bench.added_s,
        duration_s=clock.elapsed + bench.added_s,
        noise_margin_db=assessment and assessment.worst_margin_db,
        findings=assessment.findings if assessment else (),
        notices=tuple(notebook.notices),
    )
