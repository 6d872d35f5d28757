"""All that a procedure works with. Whatever it measures here is stored before it is returned."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import Any

from ...drivers import Connection
from ...emc import Assessment, Detector, Device, InstrumentError, Observation, Role, Setup, Trace, assess
from ...instrument import Generator, Settings, Sweep, check, estimate_seconds, join, segments
from ...instrument.ranging import Input, find_signals, flag_overload, input_for
from ..plans.sizes import Tally, check_scan
from .events import LeftOn, Listener, Measured, Notice, Progress, Step
from .journal import Journal, step_fields
from .operator import Candidate, Control, Operator, Prompt
from .room_state import RoomState
from .uptime import Uptime

_NOTHING_DBM = -200.0
_FOLLOW_UPS = (Role.ZOOM, Role.SEARCH, Role.LINEARITY, Role.ENVELOPE, Role.BENEATH)
"""These depend on what is found, so their time is not in the dry run's estimate."""
_TRIES = 3


class Bench:
    def __init__(
        self,
        connection: Connection,
        setup: Setup,
        stage: RoomState,
        operator: Operator,
        journal: Journal,
        control: Control,
        listener: Listener,
        expected_s: float | None = None,
    ) -> None:
        self.capabilities = connection.analyzer.capabilities
        self.clock = connection.clock
        self.rig = connection.rig
        self.generator: Generator | None = connection.rig if "source" in stage.abilities.by_rig else None
        """The rig, if it works the source of a shielding test."""
        self.is_dry_run = False
        """While True, a procedure must leave its own equipment alone."""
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
        self._analyzer, self._room, self._operator = connection.analyzer, stage, operator
        self._journal, self._control, self._listener = journal, control, listener
        self._seen: list[Observation] = []
        self._assessed: tuple[tuple[Setup, list[Observation]], Assessment] | None = None
        self._done_s, self._expected_s = 0.0, expected_s
        self.tally = Tally()
        self.uptime = Uptime(stage.head_start_s)
        self._seconds_for = lru_cache(partial(estimate_seconds, self.capabilities))
        self.gaps = [(gap["start"], gap["end"]) for gap in journal.recall_entries("gap")]
        """When nothing was watched because of a pause or a lost link, in seconds since the Unix epoch."""
        stage.on_unconfirmed = self._doubt_the_rig
        stage.has_antenna_changes = len({band.chain.transducer for band in setup.bands}) > 1

    @property
    def switches_itself(self) -> bool:
        """Switching the device off and on needs no person."""
        return self._room.switches_itself

    @property
    def is_attended(self) -> bool:
        """A person answers the prompts."""
        return getattr(self._operator, "attended", True)

    def moves_itself(self, condition: str) -> bool:
        """A turntable, mast or LISN of the plan sets this condition."""
        return condition in self._room.abilities.driven

    def travel(self, condition: str) -> tuple[float, float] | None:
        """The end stops of "azimuth" in degrees or "height" in metres, where a controller sets it."""
        travel = self._room.abilities.travel.get(condition)
        if travel is None:
            return None
        scale = 100 if travel.is_mast else 1  # A mast's controller counts centimetres.
        return travel.lowest / scale, travel.highest / scale

    def switch(self, device: Device | str) -> None:
        """Have the device off or on for what is measured next."""
        if Device(device) is not self._room.device:
            self._room.device, self.strongest_dbm = Device(device), _NOTHING_DBM

    def arrange(self, **conditions: str) -> None:
        """Set the position, polarization, azimuth, height, line or load for what is measured next."""
        self._room.conditions = {key: str(value) for key, value in conditions.items()}
        if self.is_dry_run:
            self.tally.add_view(self._room.conditions)
        self.strongest_dbm = _NOTHING_DBM

    def step(self, text: str) -> None:
        """Say what is about to happen. The device's state and the conditions are added."""
        self._listener(Step(f"{text} ({self._room.describe()})" if self.uses_device else text))

    def notice(self, text: str) -> None:
        """Tell the operator something, and keep it in the record."""
        self.log("notice", text)
        self._listener(Notice(text))

    def log(self, kind: str, data: Any) -> None:
        """Keep any JSON value in the record. A resumed run does not keep it twice."""
        self._journal.log(self.clock.now(), kind, data)

    def left_on(self, text: str) -> None:
        """Warn that something may still be on. At a terminal, this is the last thing shown."""
        self._listener(LeftOn(text))

    def record_gap(self, start: float, end: float) -> None:
        """Keep a time in which nothing was watched."""
        self.gaps.append((start, end))
        self.log("gap", {"start": start, "end": end})

    def ask(self, text: str, about: str = "other") -> None:
        """Have the operator do something, from behind the attenuator. A rig that handles `about` does it."""
        self._room.protect()
        self._room.ask({about: text})

    def warn(self, text: str) -> None:
        """Wait until the operator has read a warning."""
        self._operator.confirm(Prompt(text, needs_person=False))

    def offer(self, text: str) -> bool:
        """Ask the operator a question of yes or no. With nobody there, the answer is no."""
        step = self._journal.name_step("offer", text, self._room.conditions)
        decision = self._journal.recall_decision(step)
        if decision is None:
            ask = getattr(self._operator, "offer", None)
            decision = {"step": step, "offered": text, "accepted": bool(ask and ask(text))}
            self._journal.log(self.clock.now(), "decision", decision)
        return decision["accepted"]

    def wait(self, seconds: float) -> None:
        self._room.wait(seconds)

    def expect(self, seconds: float) -> None:
        """Add to the instrument time that the run is expected to take."""
        self.added_s += seconds

    def review(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Let the operator edit the list of finals."""
        step = self._journal.name_step("review", self._room.conditions)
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
        is_recorded = partial(self.has_recorded, role=Role.RANGING, band=band)
        signals = find_signals(self.capabilities, min(start_hz, stop_hz), look, is_recorded)
        self.strongest_dbm = signals.strongest_dbm
        return input_for(self.capabilities, *signals)

    def scan(
        self, sweep: Sweep, role: Role = Role.SCAN, band: int | None = None, remember: bool = True
    ) -> Trace:
        """Sweep a range of any width. `remember=False` stores it, but does not keep it for `assess`."""
        traces = []
        for part in self._parts(sweep, remember):
            traces += self._take(
                step_fields(part),
                lambda part=part: [self._analyzer.sweep(part)],
                self._seconds_for(part),
                role,
                band,
                remember,
            )
        return join(traces)

    def scan_together(self, sweep: Sweep, also: Sequence[Detector], band: int | None = None) -> Trace:
        """A scan that reads the detectors `also` at the same time. Returns the trace of the sweep's own."""
        traces = []
        for part in self._parts(sweep, is_kept=True):
            work = partial(self._analyzer.sweep_together, part, also)
            seconds = self._seconds_for(part)
            traces.append(
                self._take([step_fields(part), list(also)], work, seconds, Role.SCAN, band, True)[0]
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
        asked = (self.setup, self.observations(all_views))
        # With many lines it takes seconds, and steps that measure nothing ask again.
        if self._assessed is None or self._assessed[0] != asked:
            self._assessed = asked, assess(asked[1], self.setup)
        return self._assessed[1]

    def observations(self, all_views: bool = False) -> list[Observation]:
        """What `assess` would judge."""
        present = self._room.conditions.items()
        return [item for item in self._seen if all_views or item.conditions.items() <= present]

    def has_recorded(self, sweep: Sweep, role: Role = Role.SCAN, band: int | None = None) -> bool:
        """Whether the run that is being resumed began this sweep, with the room as it is now set."""
        if not self._journal.is_resumed:
            return False
        request = step_fields(segments(self.capabilities, sweep)[0])
        return self._journal.holds(request, self._room.device, self._room.conditions, role, band)

    def _take(
        self,
        request: object,
        work: Callable[[], list[Trace]],
        seconds: float,
        role: Role,
        band: int | None,
        remember: bool,
    ) -> list[Trace]:
        if self.is_dry_run:
            self.tally.add_sweeps()
        room = self._room
        step = self._journal.name_step(request, room.device, room.conditions, role, band)
        observations = self._journal.recall(step)
        if self._journal.follows_a_break(step, self.clock.now()):
            self.uptime.note_break()
        if not observations:
            traces = self._in_a_steady_room(work, seconds, role, band)
            observations = [
                Observation(
                    self._flag_if_too_strong(trace, role), room.device, role, band, dict(room.conditions)
                )
                for trace in traces
            ]
            self._journal.record(observations, step)
        taken_s = min(seconds, max(item.trace.instrument_s or seconds for item in observations))
        self.uptime.measured_s = self.uptime.measured_s + taken_s if room.device is Device.ON else 0.0
        for observation in observations:
            self._done_s += observation.trace.instrument_s or 0.0
            self._listener(Measured(observation))
        if remember and role is not Role.RANGING:
            self._seen += observations
        return [observation.trace for observation in observations]

    def _in_a_steady_room(
        self, work: Callable[[], list[Trace]], seconds: float, role: Role, band: int | None
    ) -> list[Trace]:
        """Measure, and then prove that the room was as the record will say."""
        self._wait_out_pause()
        if role in _FOLLOW_UPS:
            self.expect(seconds)
        antenna = None if band is None else self.setup.bands[band].chain.transducer
        for _ in range(_TRIES):
            self._room.prepare(antenna, self.uses_device)
            self.before_measuring()
            expected_s = self._expected_s
            total_s = None if expected_s is None else max(expected_s + self.added_s, self._done_s + seconds)
            self._listener(Progress(self._done_s, seconds, total_s))
            with self._control.interrupting(self._analyzer.interrupt):
                traces = work()
            if self._room.confirm():
                return traces
        raise InstrumentError(
            "The receiver keeps changing the LISN's line while it measures. "
            "Remove [lisn], and the operator is asked to change the line."
        )

    def _wait_out_pause(self) -> None:
        was_paused, start = self._control.paused, self.clock.now()
        self._control.checkpoint()
        if was_paused:
            self.record_gap(start, self.clock.now())

    def _parts(self, sweep: Sweep, is_kept: bool) -> list[Sweep]:
        """What the instrument takes in one go. A dry run takes any range whole, which is far quicker."""
        check(self.capabilities, sweep)
        points = check_scan(sweep.start_hz, sweep.stop_hz, sweep.step_hz or sweep.settings.rbw_hz / 2)
        if not self.is_dry_run:
            return segments(self.capabilities, sweep)
        self.tally.add_points(points if is_kept else 0)
        return [sweep]

    def _doubt_the_rig(self, instruction: str) -> None:
        cause = "Things were to be moved with nobody there, by a rig that does not say what it can move."
        remedy = 'Give the rig an attribute such as handles = {"device", "azimuth"}, or attend the run.'
        self.log("unconfirmed step", instruction)
        self.log("doubt", {"cause": cause, "remedy": remedy})

    def _flag_if_too_strong(self, trace: Trace, role: Role) -> Trace:
        """Many instruments have no overload flag, but a level past the mixer's linear range says as much."""
        elsewhere_dbm = _NOTHING_DBM if role is Role.RANGING else self.strongest_dbm
        return flag_overload(self.capabilities, trace, elsewhere_dbm)
