"""Ranging is brief, and a plain sweep is not."""

from functools import partial

import pytest

from ismscope.drivers import connect
from ismscope.instrument import Settings, Sweep, estimate_seconds, scan
from ismscope.instrument.defaults import catching_pulses
from ismscope.instrument.ranging import find_signals


@pytest.fixture(scope="module")
def analyzer(tmp_path_factory):
    scene = tmp_path_factory.mktemp("ranging") / "scene.toml"
    scene.write_text(
        '[[signal]]\nsource = "ambient"\nfrequency = "24 kHz"\nlevel = "-5 dBm"\n', encoding="utf-8"
    )
    with connect(f"sim:ssa3000:{scene}") as connection:
        yield connection.analyzer


def test_ranging_from_9_khz_finds_a_low_line_in_seconds(analyzer):
    traces = []

    def look(sweep):
        traces.append(scan(analyzer, sweep))
        return traces[-1]

    assert find_signals(analyzer.capabilities, 9e3, look).strongest_dbm == pytest.approx(-5, abs=1)
    assert sum(trace.instrument_s for trace in traces) < 4


def test_a_look_that_is_on_record_is_kept(analyzer):
    asked = []

    def look(sweep):
        asked.append((sweep.start_hz, sweep.stop_hz, sweep.settings.rbw_hz))
        return scan(analyzer, sweep)

    find_signals(analyzer.capabilities, 9e3, look, is_recorded=lambda sweep: True)
    assert asked[1] == (9e3, 10e6, 300)


@pytest.mark.parametrize(
    ("start_hz", "stop_hz", "rbw_hz", "least_s", "most_s"),
    [(60e6, 68e6, 100e3, 160 * 0.02, 4), (150e3, 30e6, 10e3, 5970 * 0.01, 80), (30e6, 1e9, 100e3, 29, 33)],
)
def test_a_plain_sweep_waits_for_the_mains(start_hz, stop_hz, rbw_hz, least_s, most_s, analyzer):
    slowed = partial(catching_pulses, analyzer.capabilities)
    sweep = slowed(Sweep(start_hz, stop_hz, Settings(rbw_hz)))
    assert least_s <= estimate_seconds(analyzer.capabilities, sweep) <= most_s
    assert slowed(Sweep(start_hz, stop_hz, Settings(rbw_hz), hold_s=1.0)).dwell_s is None
