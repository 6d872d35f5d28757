"""What every driver promises, whatever is at the input. `--instrument RESOURCE` runs it on a real one.

Nothing here uses less than the protective attenuation.
"""

import threading
from dataclasses import replace

import numpy as np
import pytest

from ismscope.drivers import connect
from ismscope.drivers.selftest import selftest
from ismscope.emc import Aborted, Detector, Filter, Unit, UnsupportedError
from ismscope.instrument import Settings, Sweep, estimate_seconds, scan, segments
from ismscope.simulator import VARIANTS
from tests.drivers.scenes import MODELS

PEAK = Settings(100e3)
NARROW = Sweep(200e6, 208e6, PEAK)


def pytest_generate_tests(metafunc):
    real = metafunc.config.getoption("--instrument")
    simulated = [f"sim:{model}" for model in MODELS]
    simulated += [pytest.param(f"sim:{variant}", marks=pytest.mark.slow) for variant in VARIANTS]
    metafunc.parametrize("resource", [real] if real else simulated, scope="module")


@pytest.fixture(scope="module")
def connection(resource):
    with connect(resource) as opened:
        yield opened


@pytest.fixture
def analyzer(connection):
    return connection.analyzer


def test_a_trace_says_how_it_was_taken(connection, analyzer):
    capabilities, began = analyzer.capabilities, connection.clock.now()
    trace = analyzer.sweep(NARROW)
    assert (trace.unit, trace.detector, trace.filter) == (Unit.DBM, Detector.PEAK, Filter.DB3)
    assert trace.rbw_hz == pytest.approx(100e3, rel=0.2)
    assert (trace.attenuation_db, trace.preamp) == (capabilities.protective_attenuation_db, False)
    assert trace.vbw_hz is None or trace.vbw_hz >= 300e3
    assert (trace.overloaded is not None) == capabilities.reports_overload
    assert 0 < trace.dwell_s < trace.instrument_s <= trace.time - began + 1e-3
    assert not trace.max_hold


def test_the_floor_lies_near_the_data_sheet(analyzer):
    trace = analyzer.sweep(NARROW)
    assert -10 < np.quantile(trace.level, 0.3) - trace.noise_dbm < 15


@pytest.mark.parametrize(("start", "stop"), [(30e6, 300e6), (100e6 + 0.5, 133_333_333.3), (50e6, 50.0002e6)])
def test_a_scan_covers_both_ends_without_gap_or_duplicate(analyzer, start, stop):
    frequency = scan(analyzer, Sweep(start, stop, PEAK)).frequency_hz
    assert start - 1 <= frequency[0] <= start
    assert stop <= frequency[-1] <= stop + 1
    assert 0 < np.diff(frequency).min() <= np.diff(frequency).max() <= 50e3 + 1


def test_a_range_too_narrow_to_sweep_is_widened_within_the_instrument_s_own(analyzer):
    top = analyzer.capabilities.max_hz
    for start in (top, top - 30):
        frequency = scan(analyzer, Sweep(start, top, PEAK)).frequency_hz
        assert top - 100 <= frequency[0] <= start <= frequency[-1] == top


def test_every_filter_can_be_set(analyzer):
    for filter in Filter:
        for width in analyzer.capabilities.bandwidths(filter):
            trace = analyzer.sweep(Sweep(100e6, 100e6 + 10 * width, Settings(width, filter)))
            assert (trace.rbw_hz, trace.filter) == (pytest.approx(width, rel=0.2), filter)
            assert np.diff(trace.frequency_hz).max() <= width / 2


def test_a_coarse_look_takes_in_the_whole_range(analyzer):
    capabilities = analyzer.capabilities
    settings = Settings(min(1e6, capabilities.rbw_3db_hz[-1]))
    look = Sweep(10e6, capabilities.max_hz, settings, step_hz=capabilities.max_hz / 100)
    assert len(segments(capabilities, look)) == 1
    assert analyzer.sweep(look).frequency_hz[-1] == capabilities.max_hz


def test_a_zoom_has_the_step_asked_for(analyzer):
    trace = scan(analyzer, Sweep(100e6, 100.2e6, PEAK, step_hz=1e3))
    assert np.diff(trace.frequency_hz).max() <= 1e3 + 1e-3


def test_a_hold_takes_its_time_and_little_more(analyzer):
    held = replace(NARROW, hold_s=3)
    trace = scan(analyzer, held)
    assert trace.max_hold
    assert 3 - 1e-3 <= trace.instrument_s < 3.6
    assert estimate_seconds(analyzer.capabilities, held) == pytest.approx(3, rel=0.2)


def test_a_dwell_is_spent_on_every_point(analyzer):
    trace = scan(analyzer, replace(NARROW, dwell_s=0.01))
    assert trace.dwell_s >= 0.01 * (1 - 1e-3)
    # An FFT watches all of this narrow range at once.
    assert trace.instrument_s >= 0.0099 * (1 if analyzer.identity.driver == "spike" else len(trace))


def test_a_reading_has_a_trace_for_each_detector_in_order(analyzer):
    capabilities = analyzer.capabilities
    settings = Settings(120e3, Filter.DB6) if 120e3 in capabilities.rbw_6db_hz else PEAK
    first, *also = sorted(capabilities.detectors - {Detector.WEIGHTED}, reverse=True)
    traces = analyzer.measure(204e6, replace(settings, detector=first), 1.0, also)
    assert [trace.detector for trace in traces] == [first, *also]
    assert all(trace.frequency_hz.tolist() == [204e6] and trace.dwell_s >= 0.98 for trace in traces)
    assert 0.98 <= sum(trace.instrument_s for trace in traces) <= 1.1 * len(traces)
    for trace in traces:
        assert trace.plain_average == (trace.detector is Detector.AVG and not capabilities.cispr_average)


def test_what_is_lacking_is_refused(analyzer):
    beyond = replace(NARROW, stop_hz=2 * analyzer.capabilities.max_hz, step_hz=1e9)
    for sweep in (beyond, replace(NARROW, settings=Settings(123e3)), Sweep(1e6, 300e6, Settings(1e3))):
        with pytest.raises(UnsupportedError):
            analyzer.sweep(sweep)
    with pytest.raises(UnsupportedError):
        analyzer.measure(100e6, Settings(100e3, detector=Detector.QP), 1.0)


def test_an_interrupt_stops_the_next_measurement_once(analyzer):
    thread = threading.Thread(target=analyzer.interrupt)
    thread.start()
    thread.join()
    with pytest.raises(Aborted):
        analyzer.sweep(NARROW)
    assert len(analyzer.sweep(NARROW)) >= 161


def test_the_selftest_passes(analyzer):
    checks = list(selftest(analyzer))
    assert len(checks) >= 7
    assert [check for check in checks if not check.works] == []
