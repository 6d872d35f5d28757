"""All that a procedure works with. Whatever it measures here is stored before it is returned."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from ...drivers import Connection
from ...emc import Assessment, Detector, Device, Observation, Role, Setup, Trace, assess
from ...instrument import Settings, Sweep, estimate_seconds, join, segments
from ...instrument.ranging import Input, excess_db, find_signals, input_for
from .events import Listener, Measured, Notice, Progress, Step
from .journal import Journal, step_fields
from .operator import Candidate, Control, Operator, Prompt
from .room_state import Stage

_NOTHING_DBM = -200.0
_UNFORESEEN = (Role.ZOOM, Role.SEARCH, Role.LINEARITY, Role.ENVELOPE, Role.BENEATH)
"""What a rehearsal never meets, as it follows from an emission."""


class Bench:
    def __init__(
        self,
        connection: Connection,
        setup: Setup,
        stage: Stage,
        operator: Operator,
        journal: Journal,
        control: Control,
        listener: Listener,
        expected_s: float | None = None,
    ) -> None:
        self.capabilities = connection.analyzer.capabilities
        self.clock = connection.clock
        self.rig = connection.rig
        self.setup = setup
        self.cleanup = ExitStack()
        """Closed on every ending, for whatever the procedure opens or switches on."""
        self.before_measuring: Callable[[], None] = lambda: None
        """Called before each sweep that is really made, and not for those that a resumed run recalls."""
        self.uses_device = True
        """False where there is no device to switch, as in a shielding test."""
        self.added_s = 0.0
        self.strongest_dbm = _NOTHING_DBM
        """The most that `choose_input` found anywhere at the input since the last change in the room."""
        self._analyzer, self._stage, self._operator = connection.analyzer, stage, operator
        self._journal, self._control, self._listener = journal, control, listener
        self._seen: list[Observation] = []
        self._done_s, self._expected_s = 0.0, expected_s
        stage.has_antenna_changes = len({band.chain.transducer for band in setup.bands}) > 1

    @property
    def switches_itself(self) -> bool:
        """Switching the device off and on needs no person."""
        return self._stage.switches_itself

    def moves_itself(self, condition: str) -> bool:
        """A turntable, mast or LISN of the plan sets this condition."""
        return condition in self._stage.travel

    def travel(self, condition: str) -> tuple[float, float] | None:
        """The end stops of "azimuth" in degrees or "height" in metres, where a controller sets it."""
        return self._stage.travel.get(condition)

    def switch(self, device: Device | str) -> None:
        """Have the device off or on for what is measured next."""
        if Device(device) is not self._stage.device:
            self._stage.device, self.strongest_dbm = Device(device), _NOTHING_DBM

    def arrange(self, **conditions: str) -> None:
        """Set the position, polarization, azimuth, height, line or load for what is measured next."""
        self._stage.conditions = {key: str(value) for key, value in conditions.items()}
        self.strongest_dbm = _NOTHING_DBM

    def step(self, text: str) -> None:
        """Say what is about to happen. The device's state and the conditions are added."""
        self._listener(Step(f"{text} ({self._stage.describe()})" if self.uses_device else text))

    def notice(self, text: str) -> None:
        """Tell the operator something, and keep it in the record."""
        self.log("notice", text)
        self._listener(Notice(text))

    def log(self, kind: str, data: Any) -> None:
        """Keep any JSON value in the record. A resumed run does not keep it twice."""
        self._journal.log(self.clock.now(), kind, data)

    def ask(self, text: str) -> None:
        """Have the operator do something by hand, from behind the attenuator."""
        self._analyzer.protect()
        self._stage.ask(text)

    def warn(self, text: str) -> None:
        """Wait until the operator has read a warning."""
        self._operator.confirm(Prompt(text, needs_person=False))

    def offer(self, text: str) -> bool:
        """Ask the operator a question of yes or no. With nobody there, the answer is no."""
        step = self._journal.name_step("offer", text, self._stage.conditions)
        decision = self._journal.recall_decision(step)
        if decision is None:
            ask = getattr(self._operator, "offer", None)
            decision = {"step": step, "offered": text, "accepted": bool(ask and ask(text))}
            self._journal.log(self.clock.now(), "decision", decision)
        return decision["accepted"]

    def wait(self, seconds: float) -> None:
        self._stage.wait(seconds)

    def expect(self, seconds: float) -> None:
        """Add to the instrument time that the run is expected to take."""
        self.added_s += seconds

    def review(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Let the operator edit the list of finals."""
        step = self._journal.name_step("review", self._stage.conditions)
        decision = self._journal.recall_decision(step)
        if decision is None:
            chosen = [candidate.frequency_hz for candidate in self._operator.review(candidates)]
            decision = {
                "step": step,
                "proposed": [item.frequency_hz for item in candidates],
                "chosen": chosen,
            }
            self._journal.log(self.clock.now(), "decision", decision)
        proposed = {candidate.frequency_hz: candidate for candidate in candidates}
        return [proposed.get(frequency, Candidate(frequency)) for frequency in decision["chosen"]]

    def choose_input(self, start_hz: float, stop_hz: float, band: int | None = None) -> Input:
        """The attenuation and preamplifier for the signals that are present now."""
        look = partial(self.scan, role=Role.RANGING, band=band)
        signals = find_signals(self.capabilities, min(start_hz, stop_hz), look)
        self.strongest_dbm = signals.strongest_dbm
        return input_for(self.capabilities, *signals)

    def scan(
        self, sweep: Sweep, role: Role = Role.SCAN, band: int | None = None, remember: bool = True
    ) -> Trace:
        """Sweep a range of any width. `remember=False` stores it, but does not keep it for `assess`."""
        traces = []
        for part in segments(self.capabilities, sweep):
            seconds = estimate_seconds(self.capabilities, part)
            traces += self._take(
                step_fields(part),
                lambda part=part: [self._analyzer.sweep(part)],
                seconds,
                role,
                band,
                remember,
            )
        return join(traces)

    def measure(
        self,
        frequency_hz: float,
        settings: Settings,
        dwell_s: float = 1.0,
        also: Sequence[Detector] = (),
        role: Role = Role.FINAL,
        band: int | None = None,
    ) -> list[Trace]:
        """Dwell on one frequency: a one-point trace for `settings.detector`, then one for each of `also`."""
        request = [frequency_hz, step_fields(settings), dwell_s, list(also)]
        return self._take(
            request,
            lambda: self._analyzer.measure(frequency_hz, settings, dwell_s, also),
            dwell_s,
            role,
            band,
            True,
        )

    def envelope(
        self, frequency_hz: float, settings: Settings, seconds: float, band: int | None = None
    ) -> Trace:
        """Level against time at one frequency, from one sweep in zero span."""
        request = ["envelope", frequency_hz, step_fields(settings), seconds]

        def work() -> list[Trace]:
            return [self._analyzer.envelope(frequency_hz, settings, seconds)]

        return self._take(request, work, seconds, Role.ENVELOPE, band, True)[0]

    def assess(self, all_views: bool = False) -> Assessment:
        """Judge what has been measured so far under the present conditions, or under all."""
        return assess(self.observations(all_views), self.setup)

    def observations(self, all_views: bool = False) -> list[Observation]:
        """What `assess` would judge."""
        present = self._stage.conditions.items()
        return [item for item in self._seen if all_views or item.conditions.items() <= present]

    def has_recorded(self, sweep: Sweep, role: Role = Role.SCAN, band: int | None = None) -> bool:
        """Whether the run that is being resumed began this sweep, with the room as it is now set."""
        request = step_fields(segments(self.capabilities, sweep)[0])
        return self._journal.holds(request, self._stage.device, self._stage.conditions, role, band)

    def _take(
        self,
        request: object,
        work: Callable[[], list[Trace]],
        seconds: float,
        role: Role,
        band: int | None,
        remember: bool,
    ) -> list[Trace]:
        stage = self._stage
        step = self._journal.name_step(request, stage.device, stage.conditions, role, band)
        observations = self._journal.recall(step)
        if not observations:
            self._control.checkpoint()
            stage.prepare(None if band is None else self.setup.bands[band].chain.transducer, self.uses_device)
            self.before_measuring()
            if role in _UNFORESEEN:
                self.expect(seconds)
            total = (
                None
                if self._expected_s is None
                else max(self._expected_s + self.added_s, self._done_s + seconds)
            )
            self._listener(Progress(self._done_s, seconds, total))
            traces = [self._flag_if_too_strong(trace, role) for trace in work()]
            observations = [
                Observation(trace, stage.device, role, band, dict(stage.conditions)) for trace in traces
            ]
            self._journal.record(observations, step)
        for observation in observations:
            self._done_s += observation.trace.instrument_s or 0.0
            self._listener(Measured(observation))
        if remember and role is not Role.RANGING:
            self._seen += observations
        return [observation.trace for observation in observations]

    def _flag_if_too_strong(self, trace: Trace, role: Role) -> Trace:
        """Many instruments have no overload flag, but a level past the mixer's linear range says as much."""
        elsewhere_dbm = _NOTHING_DBM if role is Role.RANGING else self.strongest_dbm
        return (
            replace(trace, overloaded=True)
            if excess_db(self.capabilities, trace, elsewhere_dbm) > 0
            else trace
        )
