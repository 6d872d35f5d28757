from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Chain, Correction, Kind, Observation, assess
from ismscope.emc.models import Victim
from tests.emc.synthetic import MHZ, off, setup, trace


def megahertz(assessment):
    return [round(row.frequency_hz / MHZ, 2) for row in assessment.emissions]


def test_each_line_has_one_row_worst_first():
    lines = [(50, 25), (100, 45), (100.4, 35), (250, 45)]
    assert megahertz(assess([off(), trace(lines=lines)], setup())) == [100, 250, 100.4, 50]


@pytest.mark.parametrize("scatter", [0.5, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_hump_has_one_row_and_noise_has_none(scatter, seed):
    noise = trace(floor=0, scatter=scatter, seed=seed)
    assert not assess([noise], setup()).emissions
    hump = 40 * np.exp(-(((noise.frequency_hz - 180e6) / 12e6) ** 2))
    rows = assess([replace(noise, level=noise.level + hump)], setup()).emissions
    assert len(rows) == 1
    assert rows[0].frequency_hz == pytest.approx(180e6, abs=6e6)


def test_the_comb_that_a_sweep_makes_of_slow_pulses_has_one_row():
    on = trace(detector="peak", dwell_s=1e-3)
    level = on.level.copy()
    level[3000:3080:10] = 45
    assert len(assess([replace(on, level=level)], setup()).emissions) == 1


def test_the_worst_position_stands_for_all():
    views = [
        Observation(trace(lines=[(100, level)]), conditions={"position": name})
        for name, level in (("door", 28), ("wall", 22))
    ]
    (row,) = assess(views, setup()).emissions
    assert (row.conditions, row.margin_db) == ({"position": "door"}, pytest.approx(2))


def test_an_emission_is_explained_from_its_reading_to_its_margin():
    chain = Chain(
        (
            Correction.constant(Kind.ANTENNA_FACTOR, 12),
            Correction.constant(Kind.CABLE, 2),
            Correction.constant(Kind.PREAMPLIFIER, 20),
        )
    )
    (row,) = assess([trace(floor=-100, lines=[(100, -60)], unit="dBm")], setup(chain=chain)).emissions
    assert [value for _, value in row.explain()] == [
        *("-60.00 dBm", "+106.99 dB", "+12.00 dB/m", "+2.00 dB", "-20.00 dB"),
        *("40.99 dBµV/m", "30.00 dBµV/m", "-10.99 dB"),
    ]


def test_harmonic_families_and_safety_services_are_recognised():
    rows = assess([trace(lines=[(54.25, 28), (108.5, 27), (121.5, 26)])], setup()).emissions
    assert [row.harmonic and (row.harmonic.fundamental_hz, row.harmonic.order) for row in rows] == [
        (27.12e6, 2),
        (27.12e6, 4),
        None,
    ]
    assert [bool(row.safety_service) for row in rows] == [False, True, True]


def test_the_harmonics_of_an_oven_are_those_of_its_ism_band():
    on = trace(3000, 18000, 30, [(2455 * order, 58) for order in (2, 3, 7)], 0.5, detector="peak", rbw_hz=1e6)
    rows = assess([on], setup(3000, 18000, "cispr11-g2b-oven-ed4")).emissions
    assert {(row.harmonic.fundamental_hz, row.harmonic.order) for row in rows} == {
        (2.45e9, n) for n in (2, 3, 7)
    }


def test_a_victim_gets_its_margin_and_separation():
    radio = Victim("radio", 88e6, 108e6, distance_m=100, wanted_dbuv_m=50, protection_ratio_db=30)
    rows = assess([trace(lines=[(100, 46), (150, 40)])], setup(victims=(radio,))).emissions
    (impact,) = rows[0].impacts
    # 46 dBµV/m at 10 m is 26 at 100 m, 6 dB over the 20 that it tolerates: twice as far is enough.
    assert (impact.margin_db, impact.separation_m) == (pytest.approx(-6), pytest.approx(200, rel=0.01))
    assert not rows[1].impacts


def test_a_line_where_two_strong_ones_mix_is_a_suspect():
    on = trace(floor=-100, lines=[(100, -15), (110, -15), (120, -75), (170, -75)], unit="dBm")
    assessment = assess([on], setup(chain=Chain((Correction.constant(Kind.ANTENNA_GAIN, 0),))))
    assert [row.frequency_hz for row in assessment.emissions if row.intermodulation_suspect] == [120e6]
    assert any("120 MHz" in warning for warning in assessment.warnings)
