"""Anritsu MS2720T and MS2090A. Over a socket the first answers neither `*OPC?` nor `SYST:ERR?`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Filter, InstrumentError, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep, estimate_seconds
from ...instrument.scpi import SettingRefused, Step, flag, number, to_number, word
from ..base import Levels, every, ladder
from ..left_overs import LeftOver, left_over, trigger
from ..scpi import GRACE_S
from ..swept import SweptAnalyzer

_DETECTORS = {
    Detector.PEAK: "POS",
    Detector.WEIGHTED: "POS",
    Detector.RMS: "RMS",
    Detector.APD: "SAMP",
    Detector.SAMPLE: "SAMP",
}
_TOP_GHZ = {
    "709": 9.0,
    "713": 13.0,
    "714": 14.0,
    "720": 20.0,
    "726": 26.5,
    "732": 32.0,
    "743": 43.0,
    "754": 54.0,
}
"""By the frequency option."""
_GENERATORS = {"809", "813", "820"}
_INPUT_RELAY = ":INP:OPOW:REL?"
_SWEEP_COMPLETE = 0x100
_LOOKS = (0.0, 0.9, 1.0)
"""When to ask whether a sweep is over, as shares of the time that it was told to take."""
_CLOSER_LOOKS = (0.0, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 1.0)
"""The same, once a sweep has ended early."""
_EARLY = 0.98
_LEAST_SHARE = 0.005
"""What a sweep counts for if it was never seen running."""
_SLOWER_AT_WORST = 20
_HIGHEST_PREAMP_REFERENCE_DBM = -40.0
_MODE_SWITCH_S = 60.0


class Anritsu(SweptAnalyzer):
    """Its sweep time is only a least time, so each sweep is also timed by the clock."""

    name = "ms2720"
    compound_queries = False
    abort_command = None
    heartbeat_query = ":STAT:OPER?"
    answers_in_a_sweep = True
    frequency_header = ":SENS:FREQ"
    rbw_header = ":BAND:RES"
    vbw_header = ":BAND:VID"
    time_header = ":SWE:TIME"
    points_header = ":DISP:POIN"
    attenuation_header = ":SENS:POW:RF:ATT"
    preamp_header = ":SENS:POW:RF:GAIN:STAT"
    reference_header = ":DISP:WIND:TRAC:Y:SCAL:RLEV"
    _looks: Sequence[float] = _LOOKS
    _took_s = 0.0
    _passes: Sequence[float] = ()

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("anritsu") and identity.model.startswith(
            ("MS2720", "MS2090")
        )

    @property
    def _field_master(self) -> bool:
        return self.identity.model.startswith("MS2090")

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        # The options follow the model's name, as in MS2720T/31/720 or MS2090A-0726.
        model, *options = re.split(r"[/-]0*", self.identity.model)
        self.identity = replace(self.identity, model=model)
        if self._field_master:
            self.time_header = ":FREQ:SWE:TIME"
        tops_hz = [_TOP_GHZ[option] * 1e9 for option in options if option in _TOP_GHZ]
        top_hz = max(tops_hz) if tops_hz else to_number(self.ask_if_known(":FREQ:STOP? MAX") or "0")
        return tuple(options), Capabilities(
            min_hz=9e3,
            max_hz=max(top_hz, _TOP_GHZ["709"] * 1e9),
            rbw_3db_hz=ladder(10, 3e6),
            rbw_6db_hz=(),
            detectors=frozenset(_DETECTORS),
            cispr_average=False,
            min_points=11 if self._field_master else 551,
            max_points=10001 if self._field_master else 551,
            attenuations_db=every(5, 65),
            preamp_gain_db=20,
            noise_dbm_hz=-145,
            preamp_noise_dbm_hz=-160,
            linear_mixer_dbm=-20,
            reports_overload=False,
            noisier_ranges=((0, 10e6, 10), (4e9, 13e9, 6), (13e9, 60e9, 10)),
            preamp_needs_no_attenuation=True,
            max_sweep_s=600,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        header, name = (":MODE", "SPEC") if self._field_master else (":INST:SEL", '"SPA"')

        def entered() -> bool:
            return self.link.query(f"{header}?").strip('"').startswith(name.strip('"'))

        if not entered():
            self.scpi.send(f"{header} {name}")
            self.link.busy_until = self.link.clock.now() + _MODE_SWITCH_S
            self.poll(entered, _MODE_SWITCH_S, "it did not enter spectrum analyzer mode")
            self.link.busy_until = 0.0

    def left_overs(self) -> list[LeftOver]:
        update = ":TRAC1:UPD" if self._field_master else ":TRAC1:WRIT"
        shared = [
            trigger(word(":TRIG:SOUR", "IMM")),
            left_over("the frequency offset", number(":FREQ:OFFS", 0), optional=not self._field_master),
            left_over("the antenna factor", flag(":FSTR:STAT", False)),
            left_over("the trace's update", flag(update, True)),
        ]
        if not self._field_master:
            return [*shared, left_over("the input impedance", number(":CORR:IMP", 50))]
        return [
            *shared,
            left_over("the input impedance", word(":DISP:IMP:MATC:DEV", "NON")),
            left_over("the automatic preamplifier", flag(":POW:RF:GAIN:AUTO", False)),
            left_over("gating", flag(":GATE:STAT", False), optional=True),
        ]

    def tidy(self) -> None:
        if _GENERATORS & set(self.identity.options):
            self.not_read_back("the tracking generator")
            self.warn("No command is known for the MS2720T's tracking generator. If it is on, switch it off.")

    def overloaded(self) -> bool | None:
        """There is no flag. But too much power opens a Field Master's input, which then reads only noise."""
        relay = self.ask_if_known(_INPUT_RELAY) if self._field_master else None
        if relay and relay.upper().startswith("OPEN"):
            raise InstrumentError(
                f"The {self.identity.model}'s input has been cut off by too much power: {_INPUT_RELAY} "
                f"answered {relay[:20]!a}. Fit an attenuator, then close the relay at the instrument."
            )
        return None

    def baseline(self) -> list[Step]:
        return [word(":UNIT:POW", "DBM"), number(f"{self.reference_header}:OFFS", 0), word(":FORM", "ASC")]

    def filter_steps(self, filter: Filter) -> list[Step]:
        return []

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        mode = word(":TRAC1:TYPE" if self._field_master else ":TRAC1:OPER", "NORM")
        detector = settings[0].detector
        scale = word(":BAND:VID:TYPE", "LOG" if detector is Detector.WEIGHTED else "LIN")
        return [mode, word(":DET", _DETECTORS[detector]), scale]

    def fastest_steps(self) -> list[Step]:
        return []

    def time_steps(self, seconds: float) -> list[Step]:
        steps = super().time_steps(seconds)
        return steps if self._field_master else steps[1:]  # An MS2720T has no automatic time to switch off.

    def pace(self, sweep: Sweep, points: int, state: Mapping[str, str]) -> tuple[int, float]:
        """It does not say beforehand how long a sweep takes, so a filter's own need stands in."""
        fastest_s = estimate_seconds(self.capabilities, replace(sweep, dwell_s=None, hold_s=None, sweeps=1))
        passes, seconds = super().pace(sweep, points, {self.time_header: str(fastest_s)})
        return passes, self._slow_to(seconds) if seconds <= fastest_s else seconds

    def take_sweep(self, sweep: Sweep) -> Trace:
        trace = super().take_sweep(sweep)
        return replace(
            trace,
            dwell_s=max(self._passes) / len(trace),
            instrument_s=sum(self._passes),
            max_hold=trace.max_hold or len(self._passes) > 1,
        )

    def _hold(self, passes: int, seconds: float, count: int | None) -> tuple[Levels, bool | None]:
        """More passes make up for sweeps that were quicker than they were told to be."""
        level, times = np.empty(0), []
        while len(times) < passes or sum(times) < passes * seconds * (1 - 1e-4):
            self.run(seconds)
            fetched = self.fetch(1, count)
            level = np.maximum(level, fetched) if times else fetched
            times.append(self._took_s)
        self._passes = times
        return level, self.overloaded()

    def run(self, seconds: float, trigger: str = ":INIT:IMM") -> None:
        """A sweep that ends early counts only for as long as it was seen running."""
        link, began = self.link, self.link.clock.now()
        self.scpi.send(trigger)
        self._took_s, running = seconds, _LEAST_SHARE
        for share in self._looks:
            self.keep_watch(began + share * seconds)
            link.sleep(began + share * seconds - link.clock.now())
            if self._is_complete():
                if link.clock.now() - began < _EARLY * seconds:
                    self._ended_early(running * seconds, seconds)
                return
            running = max(running, share)
        self.poll(self._is_complete, _SLOWER_AT_WORST * seconds + GRACE_S, "the sweep did not end")

    def _ended_early(self, took_s: float, seconds: float) -> None:
        if self._swept_to_hz is None:  # In zero span, more passes are no unbroken dwell.
            raise SettingRefused(
                f"a zero-span sweep ended early, though {self.time_header} was {seconds:g} s"
            )
        self._took_s, self._looks = took_s, _CLOSER_LOOKS

    def _is_complete(self) -> bool:
        return bool(int(self.scpi.number(":STAT:OPER?")) & _SWEEP_COMPLETE)

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.text_trace(":TRAC:DATA? 1", count)

    def _reference_dbm(self, settings: Settings) -> float:
        level = super()._reference_dbm(settings)
        return min(level, _HIGHEST_PREAMP_REFERENCE_DBM) if settings.preamp else level
