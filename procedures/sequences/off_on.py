"""The off–on–off sequence that surveys and pre-compliance tests share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ...emc import Assessment, Detector, Device, Trace
from ...emc.assessment import Origin
from ...emc.assessment.rules.spot_rule import SPOT_DETECTORS
from ...emc.assessment.traces.noise import expected_floor_dbm
from ...instrument import Capabilities, Input, Settings
from ...instrument.ranging import padded, product_dbm
from ..finals.finals import Finals, FinalsSection
from ..finals.weighted_apd import spot_readings
from ..measuring.band_scan import BandScan, is_overloaded_at, scan_band
from ..measuring.limit_settings import at_most, with_input
from ..running.bench import Bench

_MOST_RETRIES = 2
_WORTH_CHECKING_DB = 30.0
"""A line no higher than this over the noise loads no mixer."""
_SUSPECT_MARGIN_DB = 10.0
"""Three signals make a product 6 dB stronger than two do, and the intercept is only a guess."""


@dataclass(frozen=True)
class Method:
    finals: FinalsSection
    cycle_s: float
    stays_on: bool
    review: bool = False
    off_again: bool = False
    on_name: str = "Sweep"
    off_name: str = "Sweep"


def by_antenna(bench: Bench, scans: Sequence[BandScan]) -> list[list[BandScan]]:
    """Neighbouring bands that need no change of antenna."""
    return [
        list(group)
        for _, group in groupby(scans, lambda scan: bench.setup.bands[scan.index].chain.transducer)
    ]


def compare(bench: Bench, off: Sequence[BandScan], on: Sequence[BandScan], method: Method) -> None:
    """Scan with the device off, then on; follow up; and repeat with it off whatever was over the limit."""
    if not method.stays_on:
        bench.switch(Device.OFF)
        for scan in off:
            scan_band(bench, scan, method.off_name)
    bench.switch(Device.ON)
    repeats = _measure_on(bench, on, method)
    if method.stays_on:
        return
    bench.switch(Device.OFF)
    if repeats:
        bench.step("Check that each excess goes with the device")
        bench.expect(len(repeats) * method.finals.dwell)
        for repeat in repeats:
            repeat()
    for scan in off if method.off_again else ():
        scan_band(bench, scan, f"{method.off_name} again")


def _measure_on(bench: Bench, scans: Sequence[BandScan], method: Method) -> list[Callable[[], object]]:
    repeats: list[Callable[[], object]] = []
    safer: dict[int, Input] = {}
    for attempt in range(_MOST_RETRIES + 1):
        measured = {
            scan.index: scan_band(bench, scan, method.on_name, safer.get(scan.index)) for scan in scans
        }
        inputs = {index: chosen for index, (chosen, _) in measured.items()}
        finals = Finals(bench, method.finals, method.cycle_s, inputs)
        assessment = finals.run(review=method.review and attempt == 0)
        repeats += finals.repeats_with_device_off(assessment)
        repeats += _measure_spots(bench, assessment, inputs)
        scans = [scan for scan in scans if _overloads(bench, scan, *measured[scan.index], finals, assessment)]
        safer = {
            scan.index: step
            for scan in scans
            if not scan.is_fixed and (step := padded(bench.capabilities, inputs[scan.index]))
        }
        if not (scans := [scan for scan in scans if scan.index in safer]):
            break
    return repeats


def _measure_spots(
    bench: Bench, assessment: Assessment, inputs: Mapping[int, Input]
) -> list[Callable[[], object]]:
    """Returns the readings to repeat with the device off."""
    spots = [spot for spot in assessment.spots if spot.band in inputs]
    readings = [reading for spot in spots for reading in spot_readings(bench, spot, inputs[spot.band])]
    for reading in readings:
        reading()
    rows = bench.assess().emissions if readings else ()
    return readings if any(row.margin_db < 0 and row.detector in SPOT_DETECTORS for row in rows) else []


def _overloads(
    bench: Bench,
    scan: BandScan,
    chosen: Input,
    traces: Sequence[Trace],
    finals: Finals,
    assessment: Assessment,
) -> bool:
    """Check the strongest line for compression, and each excess that could be a product of strong lines."""
    own = [final for final in finals.taken if final.band == scan.index]
    if any(trace.overloaded for trace in traces):
        return False
    if any(trace.overloaded for final in own for trace in final.traces):
        return True
    sweep, trace = max(zip(scan.sweeps, traces, strict=True), key=lambda pair: pair[1].level.max())
    frequency, strongest = trace.peak() or (0.0, -math.inf)
    checks: list[tuple[float, Settings]] = []
    if strongest > (expected_floor_dbm(trace) or -math.inf) + _WORTH_CHECKING_DB:
        checks.append((frequency, replace(sweep.settings, detector=Detector.PEAK)))
    excesses = [row for row in assessment.emissions if row.margin_db < 0 and row.origin is not Origin.AMBIENT]
    loudest = max(strongest, bench.strongest_dbm)
    suspect_dbm = product_dbm(bench.capabilities, chosen, loudest, loudest) + _SUSPECT_MARGIN_DB
    checks += [
        (final.frequency_hz, _most_sensitive(bench.capabilities, final.settings[0].rbw_hz))
        for final in own
        if final.peak_dbm < suspect_dbm
        and any(abs(final.frequency_hz - row.frequency_hz) <= 2 for row in excesses)
    ]
    if checks:
        bench.step("Check linearity with a step of attenuation")
    return any(
        is_overloaded_at(bench, scan.index, frequency, with_input(settings, chosen), finals.dwell_s)
        for frequency, settings in checks
    )


def _most_sensitive(capabilities: Capabilities, bandwidth_hz: float) -> Settings:
    """Keeps a weak product clear of the noise that the pad adds."""
    detector = Detector.AVG if Detector.AVG in capabilities.detectors else Detector.PEAK
    return replace(at_most(capabilities, bandwidth_hz / 2), detector=detector)
