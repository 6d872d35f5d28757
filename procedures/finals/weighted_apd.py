"""The weighted and APD readings that CISPR 11 takes above 1 GHz, at the device's own highest peaks."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from ...emc import Band, Detector, Device, Filter, Role, Trace, Unit
from ...emc.assessment import SPOT_DETECTORS, Spot
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.quantities import format_frequency
from ...emc.ranges import Range
from ...instrument import Input, Settings, Sweep, estimate_seconds
from ...instrument.checks import WEIGHTED_RBW_HZ
from ..measuring.limit_settings import at_most, with_input
from ..running.bench import Bench

WEIGHTED_SPAN_HZ = 10e6
"""Editions 4 and 5, as in table 8 of Japan's Radio Act Enforcement Regulations."""
WEIGHTED_SPAN_WITH_APD_HZ = 20e6
"""Edition 6, as recalled. It is the stricter reading."""
WEIGHTED_SWEEPS = 5
APD_DWELL_S = 30.0
APD_OFFSETS_HZ = (0.0, -5e6, 5e6, -10e6, 10e6)
"""Edition 6, as recalled. It is the stricter reading."""
LONGEST_PAUSE_S = 30.0
"""An oven at a low power setting, or a passing transmitter, is back within this time."""
OFF_WATCH_S = 15.0
"""As long as CISPR 16-2-3 watches a reading that fluctuates. The ambient scan passes in milliseconds."""
_LOOK_SPAN_HZ = 40e6
"""A second harmonic moves by 20 MHz as its magnetron warms up by 10."""
_LOOK_PASSES = 2
_TOP_SPAN_HZ = 2e6
"""The top of a line in the 1 MHz filter is placed to within one width."""
_MOST_SPOTS = 24
_MOST_SWITCHINGS = 3
_FURTHER_PEAKS = 3
"""Read in each band where the device cannot be switched off, since any peak may then be an ambient's."""


class Place(Protocol):
    """An orientation that has been scanned, with the input that each band needed."""

    conditions: dict[str, str]
    inputs: dict[int, Input]


def input_at(places: Sequence[Place], conditions: Mapping[str, str], band: int) -> Input | None:
    return next((place.inputs.get(band) for place in places if place.conditions == conditions), None)


@dataclass
class SpotReadings:
    """Takes what `Assessment.spots` asks for, each peak with a reading of its own with the device off."""

    bench: Bench
    places: Sequence[Place]
    """Spots elsewhere are not the caller's to measure."""
    stays_on: bool = False
    pause_s: float = LONGEST_PAUSE_S
    """How long the device may fall silent. Zero where it is known to run without a break."""
    switch: Callable[[Device], None] | None = None
    """This and `arrange` stand in for the bench's own, where the caller keeps track of them."""
    arrange: Callable[[Mapping[str, str]], None] | None = None
    after_reading: Callable[[], None] = lambda: None
    _taken: list[Spot] = field(default_factory=list)
    _excesses: list[tuple[Spot, Trace]] = field(default_factory=list)
    _conditions: Mapping[str, str] = field(default_factory=dict)

    def read(self, conditions: Mapping[str, str]) -> list[Callable[[], None]]:
        """With the device on, from the room's present conditions. Returns what to read with it off."""
        self._conditions, before = conditions, len(self._taken)
        while spots := self._wanted():
            self._read_all(spots)
        if self.stays_on and self._taken:
            self._read_all(self._further_peaks())
        fresh = self._taken[before:]
        return [lambda: self._read_with_device_off(fresh)] if fresh else []

    def settle(self) -> None:
        """Where a peak proved to be an ambient's, go on to the next. Leaves the device off."""
        switch = self.switch or self.bench.switch
        for _ in range(_MOST_SWITCHINGS):
            switch(Device.ON)
            repeats = self.read(self._conditions)
            switch(Device.OFF)
            if not repeats:
                return
            repeats[0]()

    def _wanted(self) -> list[Spot]:
        """The APD takes minutes, so it waits until a weighted reading has failed to settle its range."""
        detectors = self.bench.capabilities.detectors
        needs = (need for band in self.bench.setup.bands for need in band.limit.requirements)
        if detectors.isdisjoint(SPOT_DETECTORS) or not any(need.spot_ranges for need in needs):
            return []
        spots = [
            replace(spot, detectors=(usable[0],))
            for spot in self.bench.assess(all_views=True).spots
            if (usable := [detector for detector in spot.detectors if detector in detectors])
            and input_at(self.places, spot.conditions, spot.band)
        ]
        return [spot for spot in spots if spot not in self._taken][: max(_MOST_SPOTS - len(self._taken), 0)]

    def _further_peaks(self) -> list[Spot]:
        bench, spots = self.bench, []
        rows = sorted(bench.assess(all_views=True).emissions, key=lambda row: -row.level)
        for row in rows:
            lines = bench.setup.bands[row.band].limit.lines
            is_high = any(
                row.level > line.at(row.frequency_hz) for line in lines if line.detector is Detector.WEIGHTED
            )
            is_read = any(
                row.span_hz[0] - WEIGHTED_SPAN_HZ <= spot.frequency_hz <= row.span_hz[1] + WEIGHTED_SPAN_HZ
                for spot in (*self._taken, *spots)
            )
            is_usable = Detector.WEIGHTED in bench.capabilities.detectors and input_at(
                self.places, row.conditions, row.band
            )
            has_room = sum(spot.band == row.band for spot in spots) < _FURTHER_PEAKS
            if is_high and is_usable and has_room and not is_read:
                spots.append(Spot(row.frequency_hz, row.band, row.conditions, (Detector.WEIGHTED,)))
        return spots

    def _read_all(self, spots: Sequence[Spot]) -> None:
        for conditions in _each_once(spot.conditions for spot in spots):
            self._arrange(conditions)
            for spot in (spot for spot in spots if spot.conditions == conditions):
                self._taken.append(spot)
                if Detector.WEIGHTED in spot.detectors:
                    traces = self._weighted(spot, self.pause_s)
                    traces += self._from_below(spot, traces, self.pause_s)
                    self._look_again(spot)
                else:
                    traces = self._apd(spot)
                self._excesses += [(spot, trace) for trace in traces if self._exceeds(spot, trace)]
            self.after_reading()

    def _read_with_device_off(self, spots: Sequence[Spot]) -> None:
        """The antenna is set as it was. The turntable stays, since it does not change the ambient."""
        azimuth = {key: value for key, value in self._conditions.items() if key == "azimuth"}
        places = [{**spot.conditions, **azimuth} for spot in spots]
        for conditions in _each_once(reversed(places)):
            self._arrange(conditions)
            for spot in (spot for spot, place in zip(spots, places, strict=True) if place == conditions):
                over = [trace for where, trace in self._excesses if where == spot]
                if Detector.WEIGHTED in spot.detectors:
                    self._weighted(spot, LONGEST_PAUSE_S if over else 0.0)
                    self._from_below(spot, over, LONGEST_PAUSE_S)
                    self._dwell("Peak", spot, spot.frequency_hz, Detector.PEAK, OFF_WATCH_S)
                elif over:
                    self._apd_at(spot, float(over[0].frequency_hz[0]), is_over=True)

    def _arrange(self, conditions: Mapping[str, str]) -> None:
        if self.arrange:
            self.arrange(conditions)
        else:
            self.bench.arrange(**conditions)
        self._conditions = conditions

    def _weighted(self, spot: Spot, pause_s: float) -> list[Trace]:
        return self._repeated(spot, _weighted_sweep(self.bench, spot, self._input(spot)), pause_s)

    def _from_below(self, spot: Spot, traces: Sequence[Trace], pause_s: float) -> list[Trace]:
        """A 3 dB filter of 1 MHz is too wide to prove an excess, so a narrower one reads its top again."""
        wide = [each for each in traces if each.filter is Filter.DB3 and each.rbw_hz == WEIGHTED_RBW_HZ]
        over = [trace for trace in wide if self._exceeds(spot, trace)]
        if not over:
            return []
        highest = max(over, key=lambda trace: trace.level.max())
        top = replace(spot, frequency_hz=float(round(highest.frequency_hz[highest.level.argmax()])))
        settings = self._narrow(spot, Detector.WEIGHTED)
        sweep = Sweep(*_span(self.bench, top, _TOP_SPAN_HZ), settings, sweeps=WEIGHTED_SWEEPS)
        return self._repeated(spot, sweep, pause_s)

    def _repeated(self, spot: Spot, sweep: Sweep, pause_s: float) -> list[Trace]:
        """Until every frequency has had a turn after the longest pause."""
        seconds = estimate_seconds(self.bench.capabilities, sweep)
        count = math.ceil(pause_s / seconds + 1 / WEIGHTED_SWEEPS)
        self.bench.expect(count * seconds)
        self.bench.step(f"Weighted reading at {format_frequency(spot.frequency_hz, 6)}")
        return [self.bench.scan(sweep, Role.FINAL, spot.band) for _ in range(count)]

    def _look_again(self, spot: Spot) -> None:
        """Shows whether the peak is still there, or has moved, or was a passing transmitter's."""
        settings = _settings(self.bench, Detector.PEAK, self._input(spot))
        sweep = Sweep(*_span(self.bench, spot, _LOOK_SPAN_HZ), settings, MAINS_CYCLE_S)
        passes = _LOOK_PASSES + math.ceil(self.pause_s / estimate_seconds(self.bench.capabilities, sweep))
        self.bench.scan(replace(sweep, sweeps=passes), Role.ZOOM, spot.band)

    def _apd(self, spot: Spot) -> list[Trace]:
        """One excess decides, so the rest are then left out."""
        band, traces = self.bench.setup.bands[spot.band], []
        centre, *beside = (spot.frequency_hz + offset for offset in APD_OFFSETS_HZ)
        tops = (float(trace.frequency_hz[trace.level.argmax()]) for _, trace in self._excesses)
        # A steady line beside the peak, which broke the weighted limit, must not fall between the readings.
        steady = [top for top in tops if WEIGHTED_RBW_HZ < abs(top - centre) <= max(APD_OFFSETS_HZ)][:1]
        for frequency in (centre, *steady, *beside):
            if band.start_hz <= frequency <= band.stop_hz and math.isfinite(band.limit.main.at(frequency)):
                taken = self._apd_at(spot, frequency)
                traces += taken
                if self._exceeds(spot, taken[0]):
                    break
        return traces

    def _apd_at(self, spot: Spot, frequency_hz: float, is_over: bool = False) -> list[Trace]:
        """An excess through a 3 dB filter is read again through a narrower one, as a weighted one is."""
        traces = self._dwell("APD", spot, frequency_hz, Detector.APD, APD_DWELL_S)
        if traces[0].filter is Filter.DB3 and (is_over or self._exceeds(spot, traces[0])):
            self.bench.expect(APD_DWELL_S)
            narrow = self._narrow(spot, Detector.APD)
            traces += self.bench.measure(self._top_near(frequency_hz), narrow, APD_DWELL_S, band=spot.band)
        return traces

    def _top_near(self, frequency_hz: float) -> float:
        """Where the narrower weighted sweep placed the line, which the peak scan did only roughly."""
        sweeps = (trace for _, trace in self._excesses if len(trace) > 1 and trace.rbw_hz != WEIGHTED_RBW_HZ)
        tops = (float(round(trace.frequency_hz[trace.level.argmax()])) for trace in sweeps)
        return next((top for top in tops if abs(top - frequency_hz) <= WEIGHTED_RBW_HZ), frequency_hz)

    def _narrow(self, spot: Spot, detector: Detector) -> Settings:
        settings = replace(at_most(self.bench.capabilities, WEIGHTED_RBW_HZ), detector=detector)
        return with_input(settings, self._input(spot))

    def _dwell(
        self, name: str, spot: Spot, frequency_hz: float, detector: Detector, seconds: float
    ) -> list[Trace]:
        self.bench.expect(seconds)
        self.bench.step(f"{name} at {format_frequency(frequency_hz, 6)}")
        settings = _settings(self.bench, detector, self._input(spot))
        return self.bench.measure(frequency_hz, settings, seconds, band=spot.band)

    def _input(self, spot: Spot) -> Input:
        chosen = input_at(self.places, spot.conditions, spot.band)
        assert chosen is not None
        return chosen

    def _exceeds(self, spot: Spot, trace: Trace) -> bool:
        """Only to spend time where it is needed. The assessment judges."""
        band = self.bench.setup.bands[spot.band]
        level = trace.level + band.chain.offset(trace.frequency_hz, Unit.DBM, band.limit.unit)
        level += self.bench.setup.penalty_db(band.limit)
        lines = (line for line in band.limit.lines if line.detector is trace.detector)
        return any((level > line.at(trace.frequency_hz)).any() for line in lines)


def _each_once(conditions: Iterable[Mapping[str, str]]) -> list[Mapping[str, str]]:
    return list({frozenset(one.items()): one for one in conditions}.values())


def _has_apd(band: Band) -> bool:
    return any(line.detector is Detector.APD for line in band.limit.lines)


def _settings(bench: Bench, detector: Detector, chosen: Input) -> Settings:
    kind = Filter.DB6 if WEIGHTED_RBW_HZ in bench.capabilities.rbw_6db_hz else Filter.DB3
    return with_input(Settings(WEIGHTED_RBW_HZ, kind, detector), chosen)


def _span(bench: Bench, spot: Spot, width_hz: float) -> Range:
    middle_hz = round(spot.frequency_hz)
    return (
        max(middle_hz - width_hz / 2, bench.capabilities.min_hz),
        min(middle_hz + width_hz / 2, bench.capabilities.max_hz),
    )


def _weighted_sweep(bench: Bench, spot: Spot, chosen: Input) -> Sweep:
    width = WEIGHTED_SPAN_WITH_APD_HZ if _has_apd(bench.setup.bands[spot.band]) else WEIGHTED_SPAN_HZ
    settings = _settings(bench, Detector.WEIGHTED, chosen)
    return Sweep(*_span(bench, spot, width), settings, sweeps=WEIGHTED_SWEEPS)
