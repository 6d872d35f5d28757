"""What a monitor counts as a break, as one signal, and as the device's."""

import numpy as np
import pytest

from ismscope.emc import Band, Chain, Correction, Device, Kind, Observation, Setup, Trace, load_limit
from ismscope.files.store import Header, RunWriter, Status, open_run
from ismscope.procedures.monitor.history import Timeline
from ismscope.procedures.monitor.result import conclude
from tests.procedures.plans import at_limit_dbm

ANTENNA = Chain((Correction.constant(Kind.ANTENNA_GAIN, 0),))
SETUP = Setup((Band(60e6, 68e6, load_limit("cispr11-g2b-radiated", distance_m=3), ANTENNA),))
FREQUENCY = np.arange(60e6, 68e6 + 1, 20e3)
OVER = at_limit_dbm(64) + 15


def sweep(time, lines=(), floor_dbm=-100.0):
    level = np.full(len(FREQUENCY), floor_dbm)
    for hertz, dbm in lines:
        level[FREQUENCY.searchsorted(hertz)] = dbm
    return Trace(FREQUENCY, level, "dBm", "peak", 120e3, "6db", instrument_s=1.0, time=time)


def events(tmp_path, on, off=None):
    writer = RunWriter.create(tmp_path, Header("monitor", "Monitor", 0.0, SETUP))
    writer.record([*([Observation(off, Device.OFF, band=0)] if off else []), Observation(on, band=0)])
    writer.finish(Status.COMPLETE, 9.0)
    writer.close()
    return conclude(open_run(tmp_path), None).extras["events"]


@pytest.mark.parametrize(
    ("wait_s", "gaps", "watched_s"),
    [(9, [], 11), (12, [], 2), (3, [(101.0, 104.0)], 2), (3, [(90.0, 99.0)], 5)],
)
def test_a_long_wait_or_a_recorded_gap_is_not_counted_as_watched(wait_s, gaps, watched_s):
    timeline = Timeline(gaps)
    timeline.place(sweep(101.0))
    timeline.place(sweep(102.0 + wait_s))
    assert timeline.running_s == watched_s


@pytest.mark.parametrize(("apart_hz", "count"), [(160e3, 1), (220e3, 2)])
def test_lines_more_than_one_and_a_half_bandwidths_apart_are_two_events(apart_hz, count, tmp_path):
    assert len(events(tmp_path, sweep(1.0, [(64e6, OVER), (64e6 + apart_hz, OVER)]))) == count


@pytest.mark.parametrize(
    ("rise_db", "origin"), [(2.5, "ambient"), (3.5, "unknown"), (5.5, "unknown"), (6.5, "device")]
)
def test_an_event_is_the_devices_from_6_db_over_the_baseline(rise_db, origin, tmp_path):
    (event,) = events(tmp_path, sweep(2.0, [(64e6, OVER)]), sweep(1.0, [(64e6, OVER - rise_db)]))
    assert event["origin"] == origin


@pytest.mark.parametrize(("above_db", "count"), [(5, 0), (7, 1)])
def test_an_event_stands_6_db_out_of_a_noise_floor_that_is_over_the_limit(above_db, count, tmp_path):
    floor_dbm = at_limit_dbm(60) + 1
    assert len(events(tmp_path, sweep(1.0, [(64e6, floor_dbm + above_db)], floor_dbm))) == count
