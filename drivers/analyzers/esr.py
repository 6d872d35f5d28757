"""Rohde & Schwarz ESR, ESRP and ESW: a receiver for the CISPR filters, an analyzer for the rest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Filter, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep, join
from ...instrument.grid import dwell_seconds, is_stepped, step_hz
from ...instrument.scpi import Step, flag, number, order, reading, to_number, word
from ...instrument.timing import receiver_timing
from ...instrument.transport.faults import LinkError
from ..base import CISPR_WIDTHS_HZ, every, ladder
from ..left_overs import LeftOver, generator, left_over, trigger
from .fsv import Fsv
from .rohde import DETECTORS, model_of

_MODELS = "ESRP|ESR|ESW"
_TOP_GHZ = {"3": 3.6, "7": 7.0, "8": 8.0, "26": 26.5, "44": 44.0}
_BARGRAPH_ORDER = (Detector.PEAK, Detector.QP, Detector.RMS, Detector.AVG)
"""The order of the results, whatever the order asked for. The manual does not place the CISPR average."""
_TIME_HEADERS = ("SCAN1:TIME", "SCAN:TDOM")
_LEAST_CISPR_AVERAGE_S = 0.02
"""Below this the CISPR average turns into a plain one."""


class Esr(Fsv):
    name = "esr"
    _receiving = False
    _both_protected_at: int | None = None

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return model_of(identity, _MODELS) is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options()
        name, size = model_of(self.identity, _MODELS) or ("ESR", "")
        time_domain = name == "ESW" or any(option.endswith("K53") for option in options)
        preamp = any(option.endswith(("B2", "B22")) for option in options) or self.has_preamp()
        return options, Capabilities(
            min_hz=9e3,
            max_hz=_TOP_GHZ.get(size, 3.6) * 1e9,
            rbw_3db_hz=ladder(10, 10e6, (1, 2, 3, 5)),
            rbw_6db_hz=CISPR_WIDTHS_HZ,
            detectors=frozenset(DETECTORS),
            cispr_average=True,
            min_points=101,
            max_points=32001,
            attenuations_db=every(5, 70),
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-150,
            preamp_noise_dbm_hz=-165 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=True,
            time_domain_span_hz=30e6 if time_domain else None,
            max_sweep_s=16000,
            stepped=True,
            simultaneous_detectors=3,
            vbw_hz=ladder(1, 10e6),
        )

    def enter_mode(self) -> None:
        wanted, other = ("REC", "SAN") if self._receiving else ("SAN", "REC")
        # Each mode keeps an attenuation of its own, and a lost link may have been a reboot.
        if self._both_protected_at != self._reconnections:
            self.scpi.apply([word("INST:SEL", other), *self.protection()])
            self._both_protected_at = self._reconnections
        self.scpi.apply([word("INST:SEL", wanted)])

    def tidy(self) -> None:
        if not self._receiving:
            super().tidy()
            return
        self.scpi.send("SYST:DISP:UPD ON", "INIT2:CONT OFF", "INP:ATT:PROT OFF")
        self.scpi.send("DISP:BARG:PHOL OFF", "DISP:BARG:TCO OFF", "INP:GAIN:AUTO OFF")
        self.scpi.send(*(f"DISP:TRAC{trace}:MODE BLAN" for trace in range(2, 7)))
        self.switch_off_transducers()

    def left_overs(self) -> list[LeftOver]:
        if not self._receiving:
            return super().left_overs()
        return [
            generator(flag("OUTP", False)),
            trigger(word("TRIG:SOUR", "IMM")),
            left_over("the input impedance", number("INP:IMP", 50)),
            left_over("the byte order", word("FORM:BORD", "SWAP"), optional=True),
            # A receiver may have neither offset.
            left_over("the level offset", number("DISP:TRAC:Y:RLEV:OFFS", 0), optional=True),
            left_over("the frequency offset", number("FREQ:OFFS", 0), optional=True),
        ]

    def release(self) -> None:
        if self._receiving:
            self.scpi.send("INP:ATT:PROT ON")
        super().release()

    def take_sweep(self, sweep: Sweep) -> Trace:
        self._be_receiver(is_stepped(self.capabilities, sweep.settings))
        return self._scan(sweep, [sweep.settings])[0] if self._receiving else super().take_sweep(sweep)

    def sweep_together(self, sweep: Sweep, also: Sequence[Detector]) -> list[Trace]:
        detectors, capabilities = (sweep.settings.detector, *also), self.capabilities
        sweeps = [
            self._checked(replace(sweep, settings=replace(sweep.settings, detector=d))) for d in detectors
        ]
        group = [each.settings for each in sweeps]
        fits = len(set(detectors)) == len(group) <= capabilities.simultaneous_detectors
        if not fits or not all(is_stepped(capabilities, each) for each in group):
            return super().sweep_together(sweep, also)
        slowest = max(sweeps, key=lambda each: dwell_seconds(capabilities, each) or 0.0)

        def scan_once() -> list[Trace]:
            self._be_receiver(True)
            return self._scan(slowest, group)

        return self._reliably(scan_once)

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        received = [each for each in settings if is_stepped(self.capabilities, each)]
        traces = []
        if received:
            self._be_receiver(True)
            for group in _bargraph_groups(received):
                traces += self._bargraph(frequency_hz, group, dwell_s)
        if others := [each for each in settings if each not in received]:
            self._be_receiver(False)
            traces += super().take_readings(frequency_hz, others, dwell_s)
        return traces

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        self._be_receiver(False)
        return super().take_envelope(frequency_hz, settings, seconds)

    def _be_receiver(self, receiving: bool) -> None:
        if receiving != self._receiving:
            self.scpi.apply(self.protection())
            self._receiving = receiving
            self.prepare()

    def _receiver_steps(self, settings: Settings) -> list[Step]:
        return [
            word("CALC:UNIT:POW", "DBM"),
            *self.input_steps(settings),
            order("BAND:AUTO OFF"),
            word("BAND:TYPE", "PULS", "PULS", "CISP"),
        ]

    def _bargraph(self, frequency_hz: float, group: Sequence[Settings], dwell_s: float) -> list[Trace]:
        ordered = sorted(group, key=lambda each: _BARGRAPH_ORDER.index(each.detector))
        detectors = ",".join(map(self.detector_word, ordered))
        rbw = number("BAND", group[0].rbw_hz)
        held = [word("FORM", "ASC"), flag("INIT1:CONT", False), order("DET:REC POS")]
        held += [*self._receiver_steps(group[0]), rbw, word("DET:REC", detectors), rbw]
        tuning = [self._frequency("FREQ:CENT", round(frequency_hz))]
        state = self.scpi.configure(tuning, held, [_time("SWE:TIME", dwell_s, group)])
        seconds = to_number(state["SWE:TIME"])
        self.run(seconds, "INIT1")
        facts = {"dwell_s": seconds, "overloaded": self.overloaded(), "stepped": True, "max_hold": False}
        levels = self.text_trace("TRAC? SINGLE", len(group))
        at = [to_number(state["FREQ:CENT"])]
        return [
            self.trace(at, [level], each, instrument_s=seconds if each == group[0] else 0.0, **facts)
            for each, level in zip(ordered, levels, strict=True)
        ]

    def _scan(self, sweep: Sweep, group: Sequence[Settings]) -> list[Trace]:
        """One scan, with a trace for each detector."""
        sweep = self._tunable(sweep)
        passes, dwell_s, stops = receiver_timing(self.capabilities, sweep)
        state = self.scpi.configure(
            self._scan_range(sweep), self._scan_steps(group), self._scan_pace(sweep, group, dwell_s)
        )
        dwell_s = min(to_number(state[header]) for header in _TIME_HEADERS if header in state)
        held, overloaded = None, False
        for _ in range(passes):
            self.run(dwell_s * stops, "INIT2")
            overloaded = self.overloaded() or overloaded
            first = self.fetch(1, None if held is None else held.shape[1])
            levels = np.array(
                [first, *(self.fetch(index + 2, len(first)) for index in range(len(group) - 1))]
            )
            held = levels if held is None else np.maximum(held, levels)
        assert held is not None
        frequency_hz = _axis(state, held.shape[1], sweep.time_domain)
        seconds = passes * dwell_s * (stops if sweep.time_domain else len(frequency_hz))
        max_hold = passes > 1 or bool(sweep.hold_s)
        facts = {"stepped": True, "max_hold": max_hold, "overloaded": overloaded, "dwell_s": dwell_s}
        traces = [
            self.trace(frequency_hz, level, each, instrument_s=seconds if each == group[0] else 0.0, **facts)
            for each, level in zip(group, held, strict=True)
        ]
        if frequency_hz[-1] >= sweep.stop_hz - 1:
            return traces
        # Some models end on the last whole step, short of the stop.
        ends = {end.detector: end for end in self.take_readings(sweep.stop_hz, group, passes * dwell_s)}
        return [join([trace, replace(ends[trace.detector], max_hold=max_hold)]) for trace in traces]

    def _scan_pace(self, sweep: Sweep, group: Sequence[Settings], dwell_s: float) -> list[Step]:
        if sweep.time_domain:
            # It is not known which of the two times governs on each model, so both are set.
            return [reading("SCAN1:STEP"), *(_time(header, dwell_s, group) for header in _TIME_HEADERS)]
        return [number("SCAN1:STEP", step_hz(self.capabilities, sweep)), _time("SCAN1:TIME", dwell_s, group)]

    def _scan_range(self, sweep: Sweep) -> list[Step]:
        steps = [word("FREQ:MODE", "TDOM" if sweep.time_domain else "SCAN"), number("SCAN:RANG:COUN", 1)]
        for prefix in ("FREQ", "SCAN1"):
            start = self._frequency(f"{prefix}:STAR", sweep.start_hz)
            steps += [start, self._frequency(f"{prefix}:STOP", sweep.stop_hz), start]
        return steps

    def _scan_steps(self, group: Sequence[Settings]) -> list[Step]:
        settings, traces = group[0], range(1, self.capabilities.simultaneous_detectors + 1)
        assert settings.attenuation_db is not None and settings.filter is Filter.DB6
        rbw = number("SCAN1:BAND:RES", settings.rbw_hz)
        steps = [word("FORM", "REAL,32"), flag("INIT2:CONT", False), order("SWE:COUN 1")]
        steps += [order(f"DET{trace} POS") for trace in traces]
        steps += [*self._receiver_steps(settings), word("SWE:SPAC", "LIN"), order("SCAN1:INP:ATT:AUTO OFF")]
        steps += [number("SCAN1:INP:ATT", settings.attenuation_db)]
        if self.capabilities.preamp_gain_db is not None:
            steps += [order("SCAN1:INP:GAIN:AUTO OFF"), flag("SCAN1:INP:GAIN:STAT", settings.preamp)]
        steps += [rbw, *(order(f"DISP:TRAC{trace}:MODE BLAN") for trace in traces[len(group) :])]
        for trace, each in enumerate(group, 1):
            steps += [word(f"DISP:TRAC{trace}:MODE", "WRIT"), word(f"DET{trace}", self.detector_word(each))]
        return [*steps, rbw]


def _bargraph_groups(settings: Sequence[Settings]) -> list[list[Settings]]:
    """RMS and the CISPR average never share a reading, since their order in the result is not documented."""
    detectors = {each.detector for each in settings}
    if not {Detector.RMS, Detector.AVG} <= detectors:
        return [list(settings)]
    last = max(
        (each for each in settings if each.detector in (Detector.RMS, Detector.AVG)), key=settings.index
    )
    return [[each for each in settings if each != last], [last]]


def _time(header: str, seconds: float, settings: Sequence[Settings]) -> Step:
    if any(each.detector is Detector.AVG for each in settings):
        seconds = max(seconds, _LEAST_CISPR_AVERAGE_S)
    return number(header, seconds, "", 0.02 * seconds, math.inf)


def _axis(state: Mapping[str, str], count: int, time_domain: bool) -> np.ndarray:
    """A point at every step from the start, and on some models one more at the stop."""
    start, stop, step = (to_number(state[f"SCAN1:{name}"]) for name in ("STAR", "STOP", "STEP"))
    # In a time-domain scan the instrument chooses the step, and may not show it.
    for each in [step, to_number(state["SCAN1:BAND:RES"]) / 4] if time_domain else [step]:
        on_grid = math.floor((stop - start) / each + 1e-9) + 1 if each > 0 else 0
        ends_short = start + (on_grid - 1) * each < stop
        if count == on_grid or (count == on_grid + 1 and ends_short):
            return np.minimum(start + each * np.arange(count), stop)
    raise LinkError(f"a scan of {count} points does not fit its range and step")
