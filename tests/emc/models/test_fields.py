import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import InputError, models
from ismscope.emc.models import Victim, convert, field_region, loop_fields, victim_impact


def test_the_converted_limits_of_sm_2180():
    power = models.received_power([30, 37, 110, 92], [63.85e6, 1e9, 2350e6, 4900e6], 0)
    assert power == pytest.approx([-83.3, -100.2, -34.6, -59.0], abs=0.05)


def test_received_power_is_power_density_times_aperture():
    watts = 1 / 376.730313 * 4 * (299_792_458 / 1e9) ** 2 / (4 * math.pi)
    assert models.received_power(120, 1e9, 10 * math.log10(4)) == pytest.approx(10 * math.log10(watts) + 30)


@given(st.floats(-150, 150), st.floats(1e3, 1e11), st.floats(-40, 40))
def test_antenna_relations_round_trip(level, hertz, gain):
    field = models.field_strength(level, hertz, gain)
    assert models.received_power(field, hertz, gain) == pytest.approx(level, abs=1e-9)
    assert models.antenna_gain(models.antenna_factor(gain, hertz), hertz) == pytest.approx(gain, abs=1e-9)


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (0, "dBm", "mV", 223.6),
        (1, "W", "dBm", 30),
        (0, "dBmV", "dBµV", 60),
        (150, "µV/m", "dB(µV/m)", 43.52),
        (1, "mW/cm²", "V/m", 61.4),
        (50, "W/m^2", "V/m", 137.3),
        (0, "dBuA/m", "dBuV/m", 51.52),
        (1, "A/m", "uT", 1.2566),
        (1, "mA", "dBuA", 60),
    ],
)
def test_known_conversions(value, source, target, expected):
    assert convert(value, source, target) == pytest.approx(expected, rel=1e-3)


UNITS = st.sampled_from(["dBm", "dBW", "mW", "dBuV", "V", "dBuV/m", "V/m", "dBuA/m", "nT", "mW/cm2"])


@given(st.floats(1e-3, 100), UNITS, UNITS)
def test_units_round_trip(value, source, target):
    antenna = {"frequency_hz": 433e6, "gain_dbi": 3}
    assert convert(convert(value, source, target, **antenna), target, source, **antenna) == pytest.approx(
        value
    )


@pytest.mark.parametrize(
    ("value", "source", "target", "message"),
    [
        (1, "dBm", "V/m", "--gain"),
        (1, "MW", "W", "not a level unit"),
        (0, "W", "dBm", "above zero"),
        (1, "A", "V", "current"),
    ],
)
def test_impossible_conversions_are_refused(value, source, target, message):
    with pytest.raises(InputError, match=message):
        convert(value, source, target)


def test_a_loop_reduces_to_the_near_and_far_forms_of_sm_2180():
    a, current, k, (cos, sin) = 0.05, 2, 2 * math.pi * 1e6 / 299_792_458, (0.5, 0.75**0.5)
    near, far = (loop_fields(1e6, r, radius_m=a, current_a=current, angle_deg=60) for r in (0.5, 1e5))
    assert near.radial_a_m == pytest.approx(a**2 * current * cos / (2 * 0.5**3), rel=1e-3)
    assert near.polar_a_m == pytest.approx(a**2 * current * sin / (4 * 0.5**3), rel=1e-3)
    assert near.electric_v_m == pytest.approx(376.73 * k * a**2 * current * sin / (4 * 0.5**2), rel=1e-3)
    assert far.magnetic_a_m / ((k * a) ** 2 * current * sin / 4e5) == pytest.approx(1, rel=1e-3)
    assert far.electric_v_m / far.polar_a_m == pytest.approx(376.73, rel=1e-3)


def test_a_loop_where_kr_is_one():
    # There |1 + 1/j| is √2, and |1 + 1/j − 1| is 1.
    fields = loop_fields(
        299_792_458 / (2 * math.pi), 1, radius_m=0.01, current_a=1, turns=4, angle_deg=[0, 90]
    )
    assert fields.radial_a_m == pytest.approx([2e-4 * 2**0.5, 0])
    assert fields.polar_a_m == pytest.approx([0, 1e-4])


@pytest.mark.parametrize(
    ("hertz", "distance", "size", "region"),
    [
        (15e6, 3, None, "reactive"),
        (17e6, 3, None, "far"),
        (0, 3, None, "reactive"),
        (3e9, 1.9, 1, "reactive"),
        (3e9, 2.0, 1, "radiating"),
        (3e9, 19.9, 1, "radiating"),
        (3e9, 20.1, 1, "far"),
    ],
)
def test_field_regions(hertz, distance, size, region):
    assert field_region(hertz, distance, size) == region


def test_the_worked_example_of_sm_575():
    assert models.critical_field_dbuv_m(15, 10, 250e3, 950e6, 2.15) == pytest.approx(107.33, abs=0.005)
    with pytest.raises(InputError, match="30 MHz"):
        models.critical_field_dbuv_m(15, 10, 250e3, [950e6, 29e6], 2.15)


def test_at_the_critical_power_the_product_reaches_the_noise():
    product = 3 * models.critical_power_dbm(15, 10, 250e3) - 2 * 15 + 6 + 10 * math.log10(1 / 3)
    assert product == pytest.approx(-174 + 10 + 10 * math.log10(250e3), abs=0.05)


def test_30_watts_give_1_volt_a_metre_at_30_metres():
    assert models.protection_distance_m(10 * np.log10(30e3), 120) == pytest.approx(30)


def suspects(*lines):
    found = models.intermodulation_suspects(
        [(megahertz * 1e6, dbm) for megahertz, dbm in lines], ip3_dbm=10, noise_figure_db=20, bandwidth_hz=1e5
    )
    return [(s.frequency_hz / 1e6, [hz / 1e6 for hz in s.parents_hz], s.predicted_dbm) for s in found]


def test_products_of_strong_lines_are_suspects():
    strong = (100, -10), (103, -15), (110, -20)
    assert suspects(*strong, (97.05, -56), (93, -60), (150, -60)) == [
        (93, [100, 103, 110], -59),
        (97.05, [100, 103], -55),
    ]


def test_a_line_is_cleared_if_too_strong_too_low_or_without_strong_parents():
    assert suspects((100, -10), (103, -15), (97, -40)) == []
    assert suspects((40, -10), (60, -10), (20, -50)) == []
    assert suspects((100, -40), (103, -40), (97, -140)) == []
    assert suspects() == []


def test_a_victim_with_a_wanted_field():
    victim = Victim("FM", 87.5e6, 108e6, 100, 1.5, 10, wanted_dbuv_m=54, protection_ratio_db=36)
    impact = victim_impact(victim, 100e6, 88, 10)
    assert (impact.field_dbuv_m, impact.tolerable_dbuv_m, impact.margin_db) == pytest.approx((48, 18, -30))
    assert impact.separation_m == pytest.approx(1000)
    assert "30 dB a decade" in impact.assumptions and "near field" not in impact.assumptions
    assert "near field" in victim_impact(victim, 1e6, 88, 10).assumptions
    assert victim.covers(108e6) and not victim.covers(109e6)


def test_a_victim_with_a_sensitivity():
    # 110 dBµV/m at 3 m is −34.6 dBm at 0 dBi, so −54.6 dBm at 30 m.
    victim = Victim("phone", 2.3e9, 2.4e9, 30, sensitivity_dbm=-100, gain_dbi=0)
    assert victim_impact(victim, 2350e6, 110, 3).margin_db == pytest.approx(-45.4, abs=0.05)


@pytest.mark.parametrize(
    "criterion",
    [
        {},
        {"wanted_dbuv_m": 54},
        {"sensitivity_dbm": -90},
        {"wanted_dbuv_m": 1, "sensitivity_dbm": 1, "gain_dbi": 0},
    ],
)
def test_a_victim_needs_one_whole_criterion(criterion):
    with pytest.raises(InputError, match="either"):
        Victim("radio", 1e6, 2e6, 10, **criterion)
