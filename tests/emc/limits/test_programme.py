"""Which limits apply to a device."""

import itertools

import pytest

from ismscope.emc import InputError
from ismscope.emc.limits import limit_tables
from ismscope.emc.limits.equipment import EQUIPMENT
from ismscope.emc.limits.programme import programme_for
from ismscope.procedures import load_plan
from ismscope.procedures.equipment_plans import equipment_plans


@pytest.mark.parametrize(
    ("equipment", "keywords", "limits"),
    [
        ("Microwave Oven", {}, "g2b-conducted g2b-magnetic g2b-radiated g2b-oven-ed4"),
        ("oven", {"edition": 6}, "g2b-conducted g2b-magnetic g2b-radiated g2b-oven-ed6"),
        ("oven", {"equipment_class": "a"}, "g2a-conducted g2a-magnetic g2a-radiated g2a-microwave-ed4"),
        ("mri", {"rated_power_va": 75e3}, "g2a-conducted g2a-magnetic g2a-radiated"),
        ("mri", {"rated_power_va": 76e3}, "g2a-conducted-over-75kva g2a-magnetic g2a-radiated"),
        ("induction-heater", {"in_situ": True}, "g2a-in-situ-magnetic g2a-in-situ"),
        ("induction-cooker", {"diagonal_m": 1.6}, "cooker-conducted cooker-magnetic g2b-radiated"),
        (
            "hob",
            {"diagonal_m": 1.59},
            "cooker-conducted cooker-loop-horizontal cooker-loop-vertical g2b-radiated",
        ),
        ("laboratory", {"rated_power_va": 1e5}, "g1b-conducted g1b-radiated"),
        ("industrial", {"rated_power_va": 20e3}, "g1a-conducted g1a-radiated"),
        ("industrial", {"rated_power_va": 21e3}, "g1a-conducted-over-20kva g1a-radiated-over-20kva"),
        ("laboratory", {"in_situ": True}, "g1a-in-situ"),
        ("laboratory", {"in_situ": True, "rated_power_va": 21e3}, "g1a-in-situ-magnetic g1a-in-situ"),
        ("laboratory", {"edition": 7, "highest_frequency_hz": 108e6}, "g1b-conducted g1b-radiated"),
        ("laboratory", {"edition": 7}, "g1b-conducted g1b-radiated g1b-microwave"),
        (
            "inverter",
            {"ports": ["Network"]},
            "g1b-conducted g1b-radiated g1b-conducted-dc g1b-conducted-network",
        ),
    ],
)
def test_the_tests_of_a_device(equipment, keywords, limits):
    tests = programme_for(equipment, **keywords).tests
    assert [test.limit.removeprefix("cispr11-") for test in tests] == limits.split()


@pytest.mark.parametrize(("clock", "top"), [(109e6, 2e9), (500e6, 2e9), (501e6, 5e9), (1001e6, 6e9)])
def test_the_highest_internal_frequency_sets_where_the_test_ends(clock, top):
    assert programme_for("medical", highest_frequency_hz=clock).tests[-1].ranges()[-1][1] == top


@pytest.mark.parametrize(
    ("equipment", "keywords", "message"),
    [
        ("ovn", {}, "Did you mean 'oven'"),
        ("oven", {"in_situ": True}, "Class B must be measured on a test site"),
        ("oven", {"equipment_class": "C"}, "not a class"),
        ("oven", {"ports": ["dc"]}, "only for group 1"),
        ("mri", {"edition": 3}, "no tables for edition 3"),
    ],
)
def test_what_the_standard_does_not_allow_is_refused(equipment, keywords, message):
    with pytest.raises(InputError, match=message):
        programme_for(equipment, **keywords)


@pytest.mark.parametrize("name", EQUIPMENT)
def test_every_programme_names_real_tables_and_has_valid_plans(name, tmp_path):
    plans = {}
    for letter, in_situ, power in itertools.product("AB", (False, True), (None, 50e3, 100e3)):
        if (in_situ and letter == "B") or (EQUIPMENT[name].cooker and letter == "A"):
            continue
        keywords = {
            "rated_power_va": power,
            "highest_frequency_hz": power and 200e6,
            "diagonal_m": power and 1,
        }
        programme = programme_for(name, equipment_class=letter, in_situ=in_situ, **keywords)
        for test in (*programme.tests, *programme.conditional):
            assert {test.limit, *test.alternatives} <= limit_tables().keys()
        plans |= dict(zip(programme.tests, equipment_plans(programme).values(), strict=True))
    for test, text in plans.items():
        (path := tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        (band,) = load_plan(path).setup().bands
        needed = test.ranges()
        assert (band.limit.id, band.start_hz, band.stop_hz) == (test.limit, needed[0][0], needed[-1][1])
