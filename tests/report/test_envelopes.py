import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import Device, Observation, Trace
from ismscope.report.envelopes import COLUMNS, Span, envelope, level_curves, reading_curves, scans_in
from ismscope.report.spectra import limit_lines
from ismscope.report.sweeps import read_sweeps
from tests.report.runs import store, sweep

SPAN = Span(60e6, 68e6)


@given(st.integers(2, 20_000), st.floats(0, 1), st.sampled_from([31e6, 1e9]))
def test_a_spike_of_one_point_keeps_its_level_and_place(points, share, stop):
    frequency, level, span = np.linspace(30e6, stop, points), np.full(points, -100.0), Span(30e6, stop)
    level[index := round(share * (points - 1))] = -20
    high = envelope(Trace(frequency, level, "dBm"), span).high
    column = int(np.nanargmax(high))
    assert high[column] == -20
    assert span.edges[column] <= frequency[index] <= span.edges[column + 1]
    assert np.isfinite(high).all()


def test_a_long_trace_keeps_spikes_and_nulls_in_little_memory():
    level = np.full(4_000_000, -100.0)
    level[[0, 2**18 - 1, 2**19, -1]], level[3_000_000] = (-10, -20, -30, -40), -130
    trace = Trace(np.linspace(60e6, 68e6, len(level)), level, "dBm")
    tracemalloc.start()
    shape = envelope(trace, SPAN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shape.high[shape.high > -100].tolist() == [-10, -20, -30, -40]
    assert shape.low.min() == -130
    assert len(shape.high) == COLUMNS
    assert peak < level.nbytes / 2


def test_nothing_is_drawn_where_nothing_was_measured():
    frequency = np.concatenate([np.linspace(61e6, 62e6, 21), np.linspace(66e6, 67e6, 21)])
    drawn = SPAN.centres[np.isfinite(envelope(Trace(frequency, np.zeros(42), "dBm"), SPAN).high)] / 1e6
    assert (np.minimum(abs(drawn - 61.5), abs(drawn - 66.5)) < 0.51).all()
    assert len(drawn) == pytest.approx(COLUMNS / 4, abs=4)


def test_the_curve_is_the_corrected_worst_case_over_positions(tmp_path):
    scans = [sweep({62: -50}, conditions={"position": "a"}), sweep({65: -60}, conditions={"position": "b"})]
    setup = store(tmp_path / "run", []).record.header.setup
    high = level_curves(scans, SPAN, setup.bands[0], setup)[Device.ON, "quasi-peak"].high
    assert high[SPAN.centres < 63e6].max() == pytest.approx(-50 + 106.99 + 10, abs=0.01)
    assert high[SPAN.centres > 63e6].max() == pytest.approx(-60 + 106.99 + 10, abs=0.01)


def test_readings_in_dbuv_are_shown_in_dbm():
    curves = reading_curves([sweep(floor=20, unit="dBuV")], SPAN, sweep().trace.unit)
    assert curves[Device.ON, "quasi-peak"].high == pytest.approx(20 - 106.99, abs=0.01)


def test_an_overloaded_scan_is_shown_only_if_it_was_not_repeated():
    spoilt, clean = sweep(overloaded=True), sweep()
    half = Observation(clean.trace.between(60e6, 64e6))
    assert scans_in([spoilt, clean], SPAN, 0) == [clean]
    assert scans_in([spoilt, half], SPAN, 0) == [spoilt, half]


def test_a_limit_steps_upright_and_has_a_gap_in_an_ism_band(tmp_path):
    result = store(tmp_path / "run", [], limit="cispr11-g1b-radiated", band=[])
    (line,) = limit_lines(result.record.header.setup.bands[0], Span(30e6, 1e9))
    assert np.interp([230e6 - 1, 230e6 + 1], line.frequency_hz, line.level).tolist() == [40, 47]
    assert np.isnan(np.interp(40.68e6, line.frequency_hz, line.level))


def test_passes_are_folded_as_they_are_read(tmp_path):
    passes = [sweep({64: -30} if number == 700 else {}) for number in range(1000)]
    sweeps = read_sweeps(store(tmp_path / "run", passes).record)
    assert [item.trace.peak() for item in sweeps.observations] == [(64e6, -30)]
    assert [use.count for use in sweeps.settings.values()] == [1000]
