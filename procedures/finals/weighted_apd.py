"""The weighted and APD readings that CISPR 11 takes above 1 GHz, each at the highest peak of its range."""

from collections.abc import Callable, Iterable

from ...emc import Detector, Filter, Role
from ...emc.assessment.result import Spot
from ...emc.quantities import format_frequency
from ...instrument import Input, Settings, Sweep, estimate_seconds
from ...instrument.checks import WEIGHTED_RBW_HZ
from ..measuring.limit_settings import with_input
from ..running.bench import Bench

WEIGHTED_SPAN_HZ = 10e6
WEIGHTED_SWEEPS = 5
APD_DWELL_S = 30.0


def spot_readings(bench: Bench, spot: Spot, chosen: Input) -> Iterable[Callable[[], object]]:
    """One reading for each of the spot's detectors that the instrument has."""
    capabilities = bench.capabilities
    kind = Filter.DB6 if WEIGHTED_RBW_HZ in capabilities.rbw_6db_hz else Filter.DB3
    where = format_frequency(spot.frequency_hz, 6)

    def weighted() -> None:
        start = max(spot.frequency_hz - WEIGHTED_SPAN_HZ / 2, capabilities.min_hz)
        stop = min(spot.frequency_hz + WEIGHTED_SPAN_HZ / 2, capabilities.max_hz)
        settings = with_input(Settings(WEIGHTED_RBW_HZ, kind, Detector.WEIGHTED), chosen)
        sweep = Sweep(start, stop, settings, sweeps=WEIGHTED_SWEEPS)
        bench.expect(estimate_seconds(capabilities, sweep))
        bench.step(f"Weighted reading at {where}")
        bench.scan(sweep, Role.FINAL, spot.band)

    def apd() -> None:
        bench.expect(APD_DWELL_S)
        bench.step(f"APD at {where}")
        settings = with_input(Settings(WEIGHTED_RBW_HZ, kind, Detector.APD), chosen)
        bench.measure(spot.frequency_hz, settings, APD_DWELL_S, band=spot.band)

    readings = {Detector.WEIGHTED: weighted, Detector.APD: apd}
    return [readings[detector] for detector in spot.detectors if detector in capabilities.detectors]
