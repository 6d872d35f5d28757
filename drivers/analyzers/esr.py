"""Rohde & Schwarz ESR, ESRP and ESW: a receiver for the CISPR filters, an analyzer for the rest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Filter, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep, join
from ...instrument.grid import is_stepped, step_hz
from ...instrument.scpi import Step, flag, number, order, reading, to_number, word
from ...instrument.timing import receiver_timing
from ...instrument.transport.faults import LinkError
from ..base import CISPR_WIDTHS_HZ, credible, every, ladder
from .fsv import Fsv
from .rohde import DETECTORS, model_of

_MODELS = "ESRP|ESR|ESW"
_TOP_GHZ = {"3": 3.6, "7": 7.0, "8": 8.0, "26": 26.5, "44": 44.0}
_BARGRAPH_ORDER = (Detector.PEAK, Detector.QP, Detector.RMS, Detector.AVG)
"""The order of the results, whatever the order asked for. The manual does not place the CISPR average."""
_LEAST_CISPR_AVERAGE_S = 0.02
"""Below this the CISPR average turns into a plain one."""


class Esr(Fsv):
    name = "esr"
    _receiving = _both_protected = False

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return model_of(identity, _MODELS) is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options()
        name, size = model_of(self.identity, _MODELS) or ("ESR", "")
        time_domain = name == "ESW" or any(option.endswith("K53") for option in options)
        preamp = name != "ESRP" or any(option.endswith(("B2", "B22")) for option in options)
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
        if not self._both_protected:  # Each mode keeps an attenuation of its own.
            self.scpi.apply([word("INST:SEL", other), *self.protection()])
            self._both_protected = True
        self.scpi.apply([word("INST:SEL", wanted)])

    def tidy(self) -> None:
        if not self._receiving:
            super().tidy()
            return
        self.scpi.send("OUTP OFF", "TRIG:SOUR IMM", "SYST:DISP:UPD ON", "INIT2:CONT OFF", "INP:ATT:PROT OFF")
        self.scpi.send("DISP:BARG:PHOL OFF", "DISP:BARG:TCO OFF", "INP:GAIN:AUTO OFF")
        self.scpi.send("FORM:BORD SWAP", "INP:IMP 50")
        self.scpi.send(*(f"DISP:TRAC{trace}:MODE BLAN" for trace in range(2, 7)))
        self.switch_off_transducers()
        for header in ("DISP:TRAC:Y:RLEV:OFFS", "FREQ:OFFS"):  # A receiver may have neither.
            if to_number(self.ask_if_known(f"{header}?") or "0"):
                self.scpi.apply([number(header, 0)])

    def release(self) -> None:
        if self._receiving:
            self.scpi.send("INP:ATT:PROT ON")
        super().release()

    def take_sweep(self, sweep: Sweep) -> Trace:
        self._be_receiver(is_stepped(self.capabilities, sweep.settings))
        return self._scan(sweep) if self._receiving else super().take_sweep(sweep)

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

    def _scan(self, sweep: Sweep) -> Trace:
        sweep = self._tunable(sweep)
        passes, dwell_s, stops = receiver_timing(self.capabilities, sweep)
        times = ["SCAN1:TIME", "SCAN:TDOM"] if sweep.time_domain else ["SCAN1:TIME"]
        # It is not known which of the two governs a time-domain scan on each model, so both are set.
        timing = [_time(header, dwell_s, [sweep.settings]) for header in times]
        step = (
            reading("SCAN1:STEP")
            if sweep.time_domain
            else number("SCAN1:STEP", step_hz(self.capabilities, sweep))
        )
        state = self.scpi.configure(self._scan_range(sweep), self._scan_steps(sweep), [step, *timing])
        dwell_s = min(to_number(state[header]) for header in times)
        level, overloaded = None, False
        for _ in range(passes):
            self.run(dwell_s * stops, "INIT2")
            overloaded = self.overloaded() or overloaded
            fetched = self.fetch(1, None)
            level = fetched if level is None else np.maximum(level, credible(fetched, len(level)))
        assert level is not None
        facts = {"stepped": True, "max_hold": passes > 1 or bool(sweep.hold_s), "overloaded": overloaded}
        frequency_hz = _axis(state, len(level), sweep.time_domain)
        seconds = passes * dwell_s * (stops if sweep.time_domain else len(level))
        trace = self.trace(
            frequency_hz, level, sweep.settings, dwell_s=dwell_s, instrument_s=seconds, **facts
        )
        if frequency_hz[-1] >= sweep.stop_hz - 1:
            return trace
        # Some models end on the last whole step, short of the stop.
        last = self._bargraph(sweep.stop_hz, [sweep.settings], passes * dwell_s)[0]
        return join([trace, replace(last, max_hold=trace.max_hold)])

    def _scan_range(self, sweep: Sweep) -> list[Step]:
        steps = [word("FREQ:MODE", "TDOM" if sweep.time_domain else "SCAN"), number("SCAN:RANG:COUN", 1)]
        for prefix in ("FREQ", "SCAN1"):
            start = self._frequency(f"{prefix}:STAR", sweep.start_hz)
            steps += [start, self._frequency(f"{prefix}:STOP", sweep.stop_hz), start]
        return steps

    def _scan_steps(self, sweep: Sweep) -> list[Step]:
        settings = sweep.settings
        assert settings.attenuation_db is not None and settings.filter is Filter.DB6
        rbw = number("SCAN1:BAND:RES", settings.rbw_hz)
        steps = [word("FORM", "REAL,32"), flag("INIT2:CONT", False), order("DET1 POS"), order("SWE:COUN 1")]
        steps += [*self._receiver_steps(settings), word("SWE:SPAC", "LIN"), order("SCAN1:INP:ATT:AUTO OFF")]
        steps += [number("SCAN1:INP:ATT", settings.attenuation_db)]
        if self.capabilities.preamp_gain_db is not None:
            steps += [order("SCAN1:INP:GAIN:AUTO OFF"), flag("SCAN1:INP:GAIN:STAT", settings.preamp)]
        return [*steps, rbw, word("DISP:TRAC1:MODE", "WRIT"), word("DET1", self.detector_word(settings)), rbw]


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
