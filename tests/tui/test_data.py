"""What lies between the instrument and the widgets."""

import math
import threading
import time
import tracemalloc

import numpy as np
import pytest

from ismscope.drivers import connect
from ismscope.emc import Band, Chain, Correction, Device, Kind, Observation, Setup, Trace, Unit, load_limit
from ismscope.tui import judging
from ismscope.tui.frames import Choice, build_frame, units_on_offer
from ismscope.tui.plot.decimate import limit_at
from ismscope.tui.spectra import Spectra
from ismscope.tui.tuning import Entries, EntryError, tune

GRID = np.linspace(30e6, 1e9, 971)
ISOTROPIC = Chain((Correction.constant(Kind.ANTENNA_GAIN, 0.0),))
RADIATED = Band(30e6, 1e9, load_limit("cispr11-g1b-radiated", distance_m=10), ISOTROPIC)


def sweep(level=-90.0, grid=GRID, device=Device.ON, spike=None, **settings):
    levels = np.full(grid.size, level)
    if spike is not None:
        levels[spike] = -20.0
    return Observation(Trace(grid, levels, Unit.DBM, **settings), device)


def curve(frame, label):
    return next(each for each in frame.curves if each.label == label)


def isotropic_factor(megahertz):
    return 20 * math.log10(megahertz) - 29.77


def test_the_margin_is_the_same_in_field_strength_and_in_received_power():
    for megahertz, limit in ((100, 30), (230, 30), (500, 37)):
        offset, at = 106.99 + isotropic_factor(megahertz), np.array([megahertz * 1e6])
        for unit, expected in ((Unit.DBUV_M, (-90 + offset, limit)), (Unit.DBM, (-90, limit - offset))):
            frame = build_frame([sweep()], Setup((RADIATED,)), Choice(unit))
            shown = curve(frame, "On").level[megahertz - 30], limit_at(frame.limits, at)[0]
            assert shown == pytest.approx(expected, abs=0.02)


def test_nothing_is_drawn_beyond_an_antenna_table():
    table = Chain((Correction.table(Kind.ANTENNA_FACTOR, [30e6, 300e6], [10, 20]),))
    setup = Setup((Band(30e6, 1e9, RADIATED.limit, table),))
    level = curve(build_frame([sweep()], setup, Choice(Unit.DBUV_M)), "On").level
    assert np.array_equal(np.isnan(level), GRID > 300e6)
    limits = limit_at(build_frame([sweep()], setup, Choice(Unit.DBM)).limits, np.array([300e6, 310e6]))
    assert limits[0] == pytest.approx(37 - 106.99 - 20, abs=0.01) and np.isnan(limits[1])


def test_bands_in_different_units_share_only_the_received_power():
    magnetic = Band(1e6, 30e6, load_limit("cispr11-g2b-magnetic"), ISOTROPIC)
    assert units_on_offer([sweep()], Setup((magnetic, RADIATED))) == [Unit.DBM, Unit.DBUA_M, Unit.DBUV_M]
    field = Observation(Trace(GRID, GRID * 0, Unit.DBUV_M))
    assert units_on_offer([field], Setup((RADIATED,))) == [Unit.DBUV_M]


def test_a_trace_of_unknown_unit_is_drawn_without_a_limit():
    held, setup = [Observation(Trace(GRID, GRID * 0, None))], Setup((RADIATED,))
    frame = build_frame(held, setup, Choice(*units_on_offer(held, setup)))
    assert (frame.unit, len(frame.measured), frame.limits) == (None, 1, [])


def test_an_overloaded_sweep_gives_way_to_its_repeat_but_stays_in_a_max_hold():
    held = [sweep(spike=5, overloaded=True, attenuation_db=0), sweep(overloaded=False, attenuation_db=30)]
    tops = [
        curve(build_frame(held, Setup(()), Choice(Unit.DBM, keeps_overloads=keeps)), "On").level.max()
        for keeps in (False, True)
    ]
    assert tops == [-90, -20]


def test_a_long_run_keeps_one_burst_in_bounded_memory():
    spectra = Spectra(whole_history=True)

    def pour(numbers):
        for number in numbers:
            spectra.add(sweep(spike=400 if number == 77 else None, time=float(number)))
        return tracemalloc.get_traced_memory()[1]

    tracemalloc.start()
    try:
        peaks = pour(range(300)), pour(range(300, 2000))
    finally:
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    assert [item.trace.peak() for item in spectra.held()] == [(430e6, -20)]
    rows = spectra.history.rows
    (burst,) = [number for number, row in enumerate(rows) if row.points()[1].max() == -20]
    assert rows[0].time == 0 and rows[burst].time <= 77 < rows[burst + 1].time and rows[-1].time > 1900


def test_a_waterfall_row_is_a_whole_pass_with_gaps_between_bands_and_every_spike():
    spectra, wide = Spectra(), np.linspace(2e9, 3e9, 100_001)
    for number in range(4):
        spectra.add(sweep(grid=wide if number % 2 else GRID, spike=333, time=float(number)))
    assert len(spectra.history.rows) == 2
    frequency, level = spectra.history.rows[0].points()
    assert frequency[level == -20] == pytest.approx([363e6, 2.00333e9], rel=1e-4)
    assert np.isnan(level[(frequency > 1e9) & (frequency < 2e9)]).tolist() == [True, True]


def test_the_judge_drops_requests_that_were_overtaken_and_answers_that_were_forgotten(monkeypatch):
    asked, entered, gate = [], threading.Semaphore(0), threading.Semaphore(0)

    def assess(observations, setup, complete):
        asked.append(observations)
        entered.release()
        gate.acquire()
        return observations

    monkeypatch.setattr(judging, "assess", assess)
    judge = judging.Judge()
    judge.ask("old", Setup(()), complete=True)
    entered.acquire()
    judge.forget()
    for request in ("overtaken", "newest"):
        judge.ask(request, Setup(()), complete=True)
    gate.release()
    entered.acquire()
    assert (asked, judge.answer) == (["old", "newest"], None)
    gate.release()
    while judge.answer is None:
        time.sleep(0.01)
    assert judge.answer == "newest"


@pytest.fixture(scope="module")
def capabilities():
    with connect("sim:fsv") as connection:
        return connection.analyzer.capabilities


def test_a_limit_brings_its_range_and_bandwidth_and_a_conducted_one_needs_no_antenna(capabilities):
    tuning = tune(Entries(limit="cispr11-g1b-conducted"), capabilities)
    sweep = tuning.sweep
    assert (sweep.start_hz, sweep.stop_hz, sweep.settings.rbw_hz, tuning.assumed) == (150e3, 30e6, 9e3, False)


@pytest.mark.parametrize(
    ("entries", "wrong"),
    [
        ({"start": "2G"}, "start"),
        ({"start": "68M", "stop": "60M"}, "stop"),
        ({"stop": "900G"}, "stop"),
        ({"rbw": "0 Hz"}, "rbw"),
        ({"filter": "5db"}, "filter"),
        ({"detector": "qp", "rbw": "100k", "filter": "3db"}, "detector"),
        ({"attenuation": "-5"}, "attenuation"),
        ({"limit": "cispr11"}, "limit"),
        ({"limit": "cispr11-g1b-radiated", "distance": "3"}, "distance"),
        ({"limit": "cispr11-g1b-conducted", "antenna": "0 dBi"}, "antenna"),
        ({"antenna": "missing.csv"}, "antenna"),
    ],
)
def test_a_refusal_names_the_entry_to_mend(capabilities, entries, wrong):
    with pytest.raises(EntryError) as refusal:
        tune(Entries(**entries), capabilities)
    assert refusal.value.entry == wrong
