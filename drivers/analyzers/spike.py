"""Signal Hound analyzers, through the SCPI server of the Spike program. Sweeps are FFTs, readings are I/Q."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...emc import Detector, Trace, UnsupportedError
from ...emc.quantities import format_duration
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import points_needed
from ...instrument.scpi import SettingRefused, Step, flag, number, order, to_number, word
from ...instrument.timing import estimate_seconds
from ...instrument.transport.faults import BadReply
from ..base import MOST_ENVELOPE_POINTS, Levels, credible, every, ladder
from ..left_overs import left_over
from ..scpi import GRACE_S, ScpiDriver
from ..series import detect, onto_grid, reduce_series


class _Device(NamedTuple):
    min_hz: float
    max_hz: float
    widest_rbw_hz: float
    block_hz: float
    """Well within what it watches at once."""
    noise_dbm_hz: float


class _Held(NamedTuple):
    frequency_hz: Levels
    level: Levels
    pass_s: float
    total_s: float
    passes: int


_DEVICES = {
    "SA44": _Device(9e3, 4.4e9, 100e3, 100e3, -148),
    "SA124": _Device(100e3, 12.4e9, 100e3, 100e3, -147),
    "BB60": _Device(9e3, 6e9, 3e6, 10e6, -154),
    "SP145": _Device(100e3, 14.5e9, 3e6, 10e6, -155),
    "SM200": _Device(100e3, 20e9, 3e6, 10e6, -155),
    "SM435": _Device(100e3, 43.5e9, 3e6, 10e6, -155),
}
_DETECTORS = {
    Detector.PEAK: ("MAX", "POW"),
    Detector.AVG: ("AVER", "VOLT"),
    Detector.RMS: ("AVER", "POW"),
    Detector.SAMPLE: ("AVER", "SAMP"),
}
"""How the FFTs of one sweep are put together, and on which scale."""
_MOST_SENSITIVE_DBM = -30.0
"""The reference level that counts as no attenuation. Spike sets attenuator and gain from it."""
_PATH_LOSS_TABLES = range(1, 9)
_ACQUISITIONS = 2
"""A block may straddle two acquisitions, which then share the sweep's time."""
_TAIL = 2
_SERIES_POINTS = 10001
_QUICKEST_S = 1e-3
_LONGEST_PASS_S = 1.0
"""A sweep cannot be aborted, so a hold is made of short ones."""
_USABLE_SHARE = 0.8
"""Of the I/Q sample rate, as bandwidth."""
_MOST_SAMPLES = 8_000_000
_FULL_SCALE = 32768


class Spike(ScpiDriver):
    """The time of a sweep is only a wish, so the times in its traces are checked against the clock."""

    name = "spike"
    compound_queries = False
    abort_command = None
    heartbeat_query = "INIT:CONT?"
    _mode = ""
    _last_values: Levels = np.empty(0)

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"signal ?hound", identity.maker.lower())) and "VSG" not in identity.model

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        known = (device for name, device in _DEVICES.items() if name in self.identity.model.upper())
        self._device = device = next(known, _DEVICES["SA44"])
        return (), Capabilities(
            min_hz=device.min_hz,
            max_hz=device.max_hz,
            rbw_3db_hz=ladder(1e3, device.widest_rbw_hz),
            rbw_6db_hz=(),
            detectors=frozenset({*_DETECTORS, Detector.APD}),
            cispr_average=False,
            min_points=2,
            max_points=40001,
            attenuations_db=every(5, 40),
            preamp_gain_db=None,
            noise_dbm_hz=device.noise_dbm_hz,
            preamp_noise_dbm_hz=None,
            linear_mixer_dbm=_MOST_SENSITIVE_DBM,
            reports_overload=False,
            simultaneous_detectors=len(_DETECTORS) + 1,
        )

    def prepare(self) -> None:
        self._mode = ""
        self.scpi.send("INST:SEL SA", "POW:RF:RLEV:OFFS 0")  # First, since the reference level includes it.
        self._enter("SA")
        automatic = [flag(f"POW:RF:{stage}:AUTO", True) for stage in ("ATT", "GAIN", "PREAMP")]
        tables = [flag(f"CORR:PATH{table}:STAT", False) for table in _PATH_LOSS_TABLES]
        self.scpi.apply([*automatic, *self.protection(), number("POW:RF:RLEV:OFFS", 0), *tables])
        # Spur rejection keeps the lower of two looks, which would lose a burst.
        spurs = left_over("spur rejection", flag("POW:RF:SPURR", False))
        self.undo([spurs, left_over("trace arithmetic", flag("CALC:MATH", False))])

    def protection(self) -> list[Step]:
        return [self._reference(self.capabilities.protective_attenuation_db)]

    def release(self) -> None:
        self.scpi.send("INST:SEL SA")
        self._mode = "SA"
        super().release()

    def take_sweep(self, sweep: Sweep) -> Trace:
        self._enter("SA")
        start_hz, stop_hz = math.floor(sweep.start_hz), math.ceil(sweep.stop_hz)
        blocks = max(1, math.ceil((stop_hz - start_hz) / self._device.block_hz))
        # It is not known how a sweep shares its time out, so a dwell is spent on one block at a time.
        edges = np.linspace(start_hz, stop_hz, blocks + 1 if sweep.dwell_s else 2)
        hold_s = (sweep.hold_s or 0.0) / (len(edges) - 1)
        parts = [
            self._hold(replace(sweep, start_hz=low_hz, stop_hz=high_hz, hold_s=hold_s), low_hz > start_hz)
            for low_hz, high_hz in pairwise(edges)
        ]
        points = min(points_needed(self.capabilities, sweep), stop_hz - start_hz + 1)
        grid = np.linspace(start_hz, stop_hz, points)
        axis = np.concatenate([part.frequency_hz for part in parts])
        return self.trace(
            grid,
            onto_grid(axis, np.concatenate([part.level for part in parts]), grid),
            sweep.settings,
            dwell_s=min(part.pass_s for part in parts) / (_ACQUISITIONS * blocks / len(parts)),
            instrument_s=sum(part.total_s for part in parts),
            max_hold=any(part.passes > 1 for part in parts) or bool(sweep.hold_s),
            stepped=False,
        )

    def _hold(self, sweep: Sweep, next_block: bool) -> _Held:
        """Sweep one range until its passes, its dwell and its hold are all done."""
        dwelling_s, hold_s = _ACQUISITIONS * (sweep.dwell_s or 0.0), sweep.hold_s or 0.0
        wish = _time("SWE:TIME", max(dwelling_s, min(hold_s / 3, _LONGEST_PASS_S), _QUICKEST_S))
        state = self.scpi.configure(self._range(sweep), self._listening(sweep.settings), [wish], next_block)
        set_s = to_number(state["SWE:TIME"])
        expected_s = estimate_seconds(self.capabilities, replace(sweep, dwell_s=None, hold_s=None, sweeps=1))
        held, times = np.empty(0), []
        while len(times) < sweep.sweeps or sum(times) < max(hold_s, dwelling_s) * (1 - 1e-4):
            level, seconds = self._acquire(set_s + expected_s, lambda: self.text_numbers("TRAC:DATA?"))
            held = np.maximum(held, credible(level, len(held))) if times else credible(level, None)
            times.append(seconds)
        return _Held(self._axis(len(held), sweep), held, min(set_s, max(times)), sum(times), len(times))

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        """Every detector is computed from the same samples. A very long dwell takes several captures."""
        levels, times = np.full(len(settings), -np.inf), []
        blanks: list[Trace] = []
        while sum(times) < 0.99 * dwell_s:
            envelope, seconds = self._capture(frequency_hz, settings[0], dwell_s)
            times.append(seconds)
            facts = {"dwell_s": seconds, "stepped": True, "max_hold": len(times) > 1}
            blanks = [self.trace([round(frequency_hz)], [0], each, **facts) for each in settings]
            series = [detect(envelope, each.detector, _SERIES_POINTS) for each in settings]
            levels = np.maximum(levels, list(map(reduce_series, blanks, series)))
        return [
            replace(blank, level=levels[index : index + 1], instrument_s=0.0 if index else sum(times))
            for index, blank in enumerate(blanks)
        ]

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        volts, got_s = self._capture(frequency_hz, settings, seconds)
        if got_s < 0.98 * seconds:
            raise UnsupportedError(
                f"Spike records {format_duration(got_s)} at once in this bandwidth. Use a narrower one."
            )
        level = detect(volts, settings.detector, MOST_ENVELOPE_POINTS)
        facts = {"stepped": True, "max_hold": False, "dwell_s": got_s / len(level), "instrument_s": got_s}
        return self.trace(np.full(len(level), round(frequency_hz)), level, settings, **facts)

    def _enter(self, mode: str) -> None:
        if mode != self._mode:
            self.scpi.forget()
            self._mode = mode
            self.scpi.apply([word("INST:SEL", mode), *self.protection(), flag("INIT:CONT", False)])
            self.poll(self.operation_complete, GRACE_S, "the last sweep did not end")

    def _reference(self, attenuation_db: float | None) -> Step:
        header = "ZS:CAP:RLEV" if self._mode == "ZS" else "POW:RF:RLEV"
        return number(header, _MOST_SENSITIVE_DBM + (attenuation_db or 0.0), "DBM", 0.01, 0.01)

    def _range(self, sweep: Sweep) -> list[Step]:
        """A little wider than asked, since the FFT's points fall where they will."""
        rbw_hz, margin_hz = sweep.settings.rbw_hz, 5 * sweep.settings.rbw_hz
        start_hz = round(max(sweep.start_hz - margin_hz, self.capabilities.min_hz))
        stop_hz = round(min(sweep.stop_hz + margin_hz, self.capabilities.max_hz))
        start = number("FREQ:STAR", start_hz, under=math.inf, over=margin_hz)
        stop = number("FREQ:STOP", stop_hz, under=margin_hz, over=math.inf)
        # A wide span may have forced the filter wider, so it follows the range.
        return [start, stop, start, order("BAND:RES:AUTO OFF"), number("BAND:RES", rbw_hz)]

    def _listening(self, settings: Settings) -> list[Step]:
        function, scale = _DETECTORS[settings.detector]
        return [
            self._reference(settings.attenuation_db),
            Step(header="POW:RF:RLEV:UNIT", words=("DBM",)),
            word("BAND:SHAP", "FLAT"),
            order("BAND:VID:AUTO OFF"),
            number(
                "BAND:VID", settings.rbw_hz, over=math.inf
            ),  # As wide as the RBW is no video filter at all.
            word("SWE:DET:FUNC", function),
            word("SWE:DET:UNIT", scale),
            order("TRAC:SEL 1"),
            word("TRAC:TYPE", "WRIT"),
            flag("TRAC:UPD", True),
            order("FORM:TRAC ASC"),
        ]

    def _acquire(self, expected_s: float, fetch: Callable[[], Levels]) -> tuple[Levels, float]:
        """One sweep or capture, and the time that it took. Noise never repeats, so its end must be new."""
        link, began = self.link, self.link.clock.now()
        values, seconds = np.empty(0), 0.0

        def finished() -> bool:
            nonlocal values, seconds
            if not self.operation_complete():
                return False
            seconds, values = link.clock.now() - began, fetch()
            return self._is_new(values)

        link.busy_until = began + 2 * expected_s
        self.scpi.send("INIT")
        if self._mode == "ZS":  # A capture lasts as long as it was told to. A sweep has to be timed.
            self.keep_watch(began + expected_s)
        self.poll(finished, 2 * expected_s + GRACE_S, "the sweep did not end")
        link.busy_until, self._last_values = 0.0, values
        return values, max(seconds, _QUICKEST_S)

    def _is_new(self, values: Levels) -> bool:
        if not len(values):
            return False
        if self._mode == "ZS":  # Noise below the last bit leaves samples that are all alike.
            return bool(np.ptp(values) == 0) or not np.array_equal(values, self._last_values)
        tail = values[-_TAIL:]
        return bool(np.ptp(tail) > 0) and not np.array_equal(tail, self._last_values[-_TAIL:])

    def _axis(self, count: int, sweep: Sweep) -> Levels:
        first_hz, step_hz, points = map(to_number, self.scpi.ask("TRAC:XSTAR?", "TRAC:XINC?", "TRAC:POIN?"))
        if points != count:
            raise BadReply(f"TRAC:POIN? answered {points:g} for a trace of {count} points")
        axis, reach_hz = first_hz + step_hz * np.arange(count), sweep.settings.rbw_hz / 2
        covered = axis[0] <= sweep.start_hz + reach_hz and axis[-1] >= sweep.stop_hz - reach_hz
        if not (covered and 0 < step_hz <= 2 * reach_hz):
            raise SettingRefused(f"TRAC:XSTAR? and XINC? gave {first_hz:g} and {step_hz:g} Hz, leaving gaps")
        return axis

    def _capture(self, frequency_hz: float, settings: Settings, seconds: float) -> tuple[Levels, float]:
        """The envelope in the square root of milliwatts, and how long it lasts."""
        self._enter("ZS")
        centre = number("ZS:CAP:CENT", round(frequency_hz), under=1, over=1)
        self.scpi.apply([self._reference(settings.attenuation_db), centre, word("TRIG:ZS:SOUR", "IMM")])
        rate = self._sample_at_least(settings.rbw_hz / _USABLE_SHARE)
        width = [order("ZS:CAP:IFBW:AUTO OFF"), number("ZS:CAP:IFBW", settings.rbw_hz), order("FORM:IQ BIN")]
        # A capture of a few samples would round its time down.
        wish = _time("ZS:CAP:SWE:TIME", min(seconds + 1 / rate, _MOST_SAMPLES / rate))
        set_s = to_number(self.scpi.apply([*width, wish])["ZS:CAP:SWE:TIME"])
        size, _ = self._acquire(set_s, self._fetch_sizes)
        full_scale_dbm = _MOST_SENSITIVE_DBM + (settings.attenuation_db or 0.0)
        # Whatever is weaker than the last bit is reported as that bit, never as less.
        return np.maximum(size, 1.0) * (10 ** (full_scale_dbm / 20) / _FULL_SCALE), len(size) / rate

    def _sample_at_least(self, least: float) -> float:
        """The rates halve from one to the next, and it is not known which way a wish is rounded."""
        self.scpi.send(f"ZS:CAP:SRAT {least:.0f}")
        if (rate := self.scpi.number("ZS:CAP:SRAT?")) >= least:
            return rate
        return to_number(self.scpi.apply([number("ZS:CAP:SRAT", 2 * rate, under=1, over=1)])["ZS:CAP:SRAT"])

    def _fetch_sizes(self) -> Levels:
        count, block = self.scpi.number("FETC:ZS? 2"), self.link.query_block("FETC:ZS? 1")
        if len(block) != 4 * count:
            raise BadReply(f"FETC:ZS? 1 gave {len(block)} bytes for {count:g} samples")
        pairs = np.frombuffer(block, "<i2").astype(np.float32)
        pairs *= pairs
        return np.sqrt(pairs[::2] + pairs[1::2])


def _time(header: str, seconds: float) -> Step:
    """Whatever it makes of the wish is accepted, and made up for with more passes."""
    return Step(f"{header} {seconds:.6g}", header, bounds=(1e-9, math.inf))
