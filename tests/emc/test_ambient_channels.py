from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import Chain, Correction, Device, Exclusion, Kind, Observation, Role, Trace, assess
from tests.emc.synthetic import MHZ, off, setup, trace

CITY = [(89.1, 52), (96.3, 58), (180, 42, 7.6)]


def ragged(observation, seed):
    """Modulation: each point of a signal reads up to 5 dB low."""
    drawn = observation.trace
    dips = np.random.default_rng(seed).uniform(0, 5, len(drawn)) * (drawn.level > 20)
    return replace(observation, trace=replace(drawn, level=drawn.level - dips))


def without_ambients(seen):
    channels = assess(seen, setup()).ambients
    return assess(seen, setup(excluded=tuple(Exclusion(item.start_hz, item.stop_hz) for item in channels)))


def test_each_ambient_is_one_channel_and_excluding_them_gives_the_verdict():
    seen = [ragged(off(lines=CITY), 1), ragged(Observation(trace(lines=[*CITY, (144, 22)])), 2)]
    assessment = assess(seen, setup())
    edges = [88.95, 89.25, 96.15, 96.45, 176.1, 183.9]
    assert np.ravel(assessment.open_ranges()) / MHZ == pytest.approx(edges, abs=0.35)
    assert len(assessment.ambients) == 3
    assert without_ambients(seen).verdict == "pass"


@given(st.floats(-1, 1), st.floats(31, 60), st.sampled_from(["qp", "peak"]))
def test_excluding_the_ambients_never_hides_an_excess_that_stood_out_of_them(offset, level, detector):
    quiet = off(90, 110, lines=[(100, 50)], detector=detector)
    on = trace(90, 110, lines=[(100, 50), (100 + offset, level)], detector=detector)
    around = np.convolve(10 ** (quiet.trace.level / 20), np.ones(9), "same")
    if ((on.level > 30) & (on.level > 20 * np.log10(around) + 6)).any():
        channels = assess([quiet, on], setup(90, 110)).ambients
        judged = setup(90, 110, excluded=tuple(Exclusion(item.start_hz, item.stop_hz) for item in channels))
        assert assess([quiet, on], judged).verdict != "pass"


@pytest.mark.parametrize(("detector", "verdict"), [("qp", "fail"), ("peak", "inconclusive")])
def test_a_line_of_the_devices_inside_a_channel_is_kept_out_of_it(detector, verdict):
    seen = [off(lines=CITY, detector=detector), trace(lines=[*CITY, (181, 52)], detector=detector)]
    assert without_ambients(seen).verdict == verdict


def test_a_channel_whose_bursts_the_off_scan_mostly_missed_is_still_whole():
    quiet = off(lines=[(180, 35, 9), (182, 43)], detector="peak")
    seen = [quiet, trace(lines=[(180, 43, 9)], detector="peak")]
    assert len(assess(seen, setup()).ambients) == 1
    assert without_ambients(seen).verdict == "pass"


def test_moving_in_by_the_distance_given_clears_the_ambient():
    seen = [off(lines=[(200, 36)]), trace(lines=[(200, 36)])]
    assessment = assess(seen, setup())
    (remedy,) = [item for item in assessment.remedies if item.action == "move-closer"]
    assert remedy.changes == {"distance": "3.5 m"}
    assert "3.5 m" in assessment.findings[0].remedy
    assert assess(seen, setup(options={"distance_m": remedy.distance_m})).verdict == "pass"


def test_the_gain_given_clears_the_noise():
    seen = [off(floor=32), trace(floor=32)]
    (remedy,) = [item for item in assess(seen, setup()).remedies if item.action == "add-gain"]
    assert assess([trace(floor=32 - remedy.gain_db)], setup()).verdict == "pass"
    assert assess([trace(floor=32 - remedy.gain_db + 5)], setup()).verdict != "pass"


class TestTheAnalyzersOwnNoise:
    """Its noise is 30 dB higher below 1 MHz, as its data sheet says, and there it is over the limit."""

    judged = setup(0.15, 30, "cispr11-g1b-conducted", Chain((Correction.constant(Kind.ATTENUATOR, 25),)))
    settings = {"unit": "dBuV", "rbw_hz": 9e3, "noise_rise_db": 30}  # noqa: RUF012

    def scan(self, device, rise_db=30, lines=(), **more):
        drawn = trace(0.15, 30, 10, lines, step=0.0045, noise_dbm=40 - 107 - 4.5, **self.settings, **more)
        return Observation(replace(drawn, level=drawn.level + rise_db * (drawn.frequency_hz < 1e6)), device)

    def test_is_no_ambient_in_a_scan(self):
        assert "ambient" not in assess([self.scan(Device.OFF), self.scan(Device.ON)], self.judged).reasons

    def test_is_no_ambient_in_a_final_without_the_off_scans_preamplifier(self):
        reading = Trace([7e5], [40], detector="qp", filter="6db", noise_dbm=40 - 107 - 4.5, **self.settings)
        finals = [Observation(replace(reading, preamp=False), device, Role.FINAL) for device in Device]
        scans = [self.scan(device, 8, preamp=True) for device in Device]
        assessment = assess([*scans, *finals], self.judged)
        assert "ambient" not in [*assessment.reasons, *(row.origin for row in assessment.emissions)]

    def test_does_not_take_in_a_real_ambient(self):
        scans = [self.scan(device, lines=[(7, 40, 0.1)]) for device in Device]
        assert [item.frequency_hz for item in assess(scans, self.judged).ambients] == pytest.approx(
            [7e6], rel=0.02
        )
