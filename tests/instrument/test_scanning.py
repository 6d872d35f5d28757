from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import Detector, Filter, InputError, Trace, Unit, UnsupportedError
from ismscope.instrument import Capabilities, Settings, Sweep, check, estimate_seconds, join, segments
from ismscope.instrument.timing import share_hold

FIXED = Capabilities(
    min_hz=9e3,
    max_hz=1.5e9,
    rbw_3db_hz=(1e3, 1e4, 1e5, 1e6),
    rbw_6db_hz=(9e3, 120e3, 1e6),
    detectors=frozenset({Detector.PEAK, Detector.QP, Detector.APD, Detector.WEIGHTED}),
    cispr_average=False,
    min_points=601,
    max_points=601,
    attenuations_db=(0, 10, 20, 30),
    preamp_gain_db=None,
    noise_dbm_hz=-135,
    preamp_noise_dbm_hz=None,
    linear_mixer_dbm=-10,
    reports_overload=False,
    max_sweep_s=1500,
)
FREE = replace(FIXED, min_points=101, max_points=32001)
RECEIVER = replace(FREE, stepped=True, time_domain_span_hz=30e6)
SURVEY = Sweep(30e6, 1e9, Settings(100e3))
QUASI_PEAK = Sweep(30e6, 1e9, Settings(120e3, Filter.DB6, Detector.QP))


@given(st.floats(9e3, 1e9), st.floats(1, 5e8), st.sampled_from([1e4, 1e5, 1e6]))
def test_segments_tile_the_range_with_two_points_per_rbw(start, span, rbw):
    parts = segments(FIXED, Sweep(start, start + span, Settings(rbw), hold_s=6))
    assert (parts[0].start_hz, parts[-1].stop_hz) == (start, start + span)
    assert all(low.stop_hz == high.start_hz for low, high in pairwise(parts))
    assert all(0 < (part.stop_hz - part.start_hz) / 600 <= rbw / 2 * (1 + 1e-9) for part in parts)
    assert sum(part.hold_s for part in parts) == pytest.approx(6)


def test_no_more_segments_than_needed():
    assert len(segments(FIXED, SURVEY)) == 33  # 970 MHz at 30 MHz each
    assert len(segments(FREE, SURVEY)) == 1
    assert len(segments(FIXED, replace(SURVEY, step_hz=5e6))) == 1


def test_a_dwell_splits_a_sweep_that_would_be_too_long():
    assert len(segments(FREE, QUASI_PEAK)) == 11  # 16,168 points of 1 s, 1,500 s a sweep


@pytest.mark.parametrize(
    ("sweep", "named"),
    [
        (replace(SURVEY, stop_hz=3e9), "9 kHz–1.5 GHz"),
        (replace(SURVEY, settings=Settings(120e3)), "100 kHz, 1 MHz"),
        (replace(SURVEY, settings=Settings(200, Filter.DB6)), "9 kHz, 120 kHz"),
        (replace(SURVEY, settings=Settings(1e5, detector=Detector.RMS)), "peak, qp"),
        (replace(SURVEY, settings=Settings(1e5, detector=Detector.QP)), "6 dB filter: 9 kHz, 120 kHz."),
        (replace(SURVEY, settings=Settings(1e6, Filter.DB6, Detector.QP)), "6 dB filter: 9 kHz, 120 kHz."),
        (replace(SURVEY, settings=Settings(1e5, detector=Detector.WEIGHTED)), "RBW of 1 MHz"),
        (replace(SURVEY, settings=Settings(1e6, detector=Detector.APD)), "one frequency"),
        (replace(SURVEY, settings=Settings(1e5, attenuation_db=15)), "10 dB, 20 dB"),
        (replace(SURVEY, settings=Settings(1e5, preamp=True)), "no preamplifier"),
        (replace(SURVEY, time_domain=True), "no time-domain"),
        (replace(SURVEY, dwell_s=3), "2.5 s"),
    ],
)
def test_what_is_lacking_is_refused_with_what_there_is(sweep, named):
    with pytest.raises(UnsupportedError, match=named):
        check(FIXED, sweep)


@pytest.mark.parametrize(
    "change", [{"start_hz": 2e9}, {"stop_hz": float("nan")}, {"hold_s": -1}, {"sweeps": 0}, {"step_hz": 0}]
)
def test_nonsense_is_bad_input(change):
    with pytest.raises(InputError):
        check(FIXED, replace(SURVEY, **change))


def test_settings_take_the_names_that_a_script_would_use():
    assert Settings(120e3, "6db", "qp").detector is Detector.QP


def test_estimates_follow_dwell_and_hold():
    assert estimate_seconds(RECEIVER, QUASI_PEAK) == pytest.approx(970e6 / 60e3, rel=0.01)
    assert estimate_seconds(RECEIVER, replace(QUASI_PEAK, time_domain=True)) == pytest.approx(33, abs=1)
    assert estimate_seconds(FREE, replace(SURVEY, hold_s=30)) == pytest.approx(30, rel=0.01)


@given(st.floats(0, 1e4), st.floats(1e-3, 50), st.integers(1, 8))
def test_a_hold_is_met_by_a_few_passes(hold, fastest, sweeps):
    passes, seconds = share_hold(replace(SURVEY, hold_s=hold, sweeps=sweeps), fastest, 1000)
    assert sweeps <= passes <= 10
    assert fastest <= seconds <= 1000
    assert hold * (1 - 1e-9) <= passes * seconds <= max(hold, sweeps * fastest) * 1.11


def piece(frequencies, levels, **fields):
    return Trace(np.array(frequencies, float), np.array(levels, float), Unit.DBM, **fields)


def test_joining_keeps_the_higher_level_at_a_shared_edge():
    low = piece([1, 2, 3], [-9, -8, -1], instrument_s=1.0, dwell_s=0.2, overloaded=False, attenuation_db=10)
    high = piece([3, 4], [-7, -6], instrument_s=2.0, dwell_s=0.1, overloaded=True, attenuation_db=20)
    joined = join([high, low])
    assert joined.frequency_hz.tolist() == [1, 2, 3, 4]
    assert joined.level.tolist() == [-9, -8, -1, -6]
    assert (joined.instrument_s, joined.dwell_s, joined.overloaded) == (3.0, 0.1, True)
    assert joined.attenuation_db is None


def test_an_unknown_overload_state_stays_unknown():
    assert join([piece([1], [0], overloaded=False), piece([2], [0])]).overloaded is None


def test_unlike_traces_are_not_joined():
    with pytest.raises(InputError, match="detector"):
        join([piece([1], [0], detector=Detector.PEAK), piece([2], [0], detector=Detector.QP)])
