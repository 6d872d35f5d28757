import math

import numpy as np
import pytest
from pydantic import TypeAdapter

from ismscope.emc import Detector, InputError, Unit
from ismscope.emc.limits import Evidence, Limit, limit_from_points, limit_tables, load_limit
from ismscope.emc.limits.distances import in_situ_distance
from ismscope.emc.ranges import subtract


def level(limit_id, frequency_hz, **options):
    return float(load_limit(limit_id, **options).main.at(frequency_hz))


def test_the_main_distance_and_detector_apply_by_default():
    limit = load_limit(" CISPR11-G2B-Radiated ")
    assert (limit.id, limit.distance_m, limit.main.detector) == ("cispr11-g2b-radiated", 10, Detector.QP)


@pytest.mark.parametrize(
    ("limit_id", "region", "megahertz", "exempt"),
    [
        ("cispr11-g2b-radiated", None, 40.68, True),
        ("cispr11-g2b-radiated", None, 40.66, False),
        ("cispr11-g2b-radiated", None, 915, False),
        ("cispr11-g2b-radiated", 1, 915, False),
        ("cispr11-g2b-radiated", 2, 915, True),
        ("cispr11-g2b-radiated", 1, 433.92, False),
        ("cispr11-g2b-magnetic", None, 6.78, False),
        ("cispr11-g2b-magnetic", None, 13.56, True),
        ("cispr11-g2a-conducted", 3, 27.12, True),
        ("fcc18-ism", None, 6.78, True),
        ("fcc18-ism", 1, 915, True),
        ("fcc18-ism", 1, 433.92, False),
        ("cispr32-b-radiated", 2, 915, False),
        ("fcc15-b-microwave", 2, 2450, False),
    ],
)
def test_ism_bands_follow_the_region_and_the_standard(limit_id, region, megahertz, exempt):
    assert math.isnan(level(limit_id, round(megahertz * 1e6), region=region)) == exempt


def rules(limit_id, **options):
    needs = load_limit(limit_id, **options).requirements
    return [[line.detector for line in (need.line, *need.second_chances)] for need in needs]


def test_which_lines_must_be_met_and_which_are_second_chances():
    assert rules("cispr11-g2b-radiated") == [["qp"]]
    assert rules("cispr11-g2b-radiated", magnetron=True, distance_m=3) == [["qp", "avg"]]
    assert rules("cispr11-g2b-conducted", magnetron=True) == [["qp"], ["avg"]]
    assert rules("cispr11-g2b-oven-ed4") == [["peak"], ["weighted"]]
    assert rules("cispr11-g2b-oven-ed6") == [["peak", "weighted", "apd"], ["peak"]]


@pytest.mark.parametrize(("edition", "count"), [("ed4", 2), ("ed6", 7)])
def test_the_spot_ranges_of_an_oven_cover_its_whole_limit(edition, count):
    (need,) = (one for one in load_limit(f"cispr11-g2b-oven-{edition}").requirements if one.spot_ranges)
    assert len(need.spot_ranges) == count
    assert subtract(need.line.ranges, need.spot_ranges) == []


def test_only_the_column_in_use_decides_the_evidence_and_the_notes():
    assert load_limit("cispr11-g2a-magnetic").verified
    assert not load_limit("cispr11-g2a-magnetic", distance_m=3).verified
    assert "small equipment" in " ".join(load_limit("cispr11-g2b-radiated", distance_m=3).notes)
    assert "small equipment" not in " ".join(load_limit("cispr11-g2b-radiated").notes)


@pytest.mark.parametrize(("distance", "expected", "origin"), [(1, 49.54, 3), (5, 35.56, 3), (30, 20.46, 10)])
def test_another_distance_is_scaled_from_the_nearest_column(distance, expected, origin):
    limit = load_limit("cispr11-g2b-radiated", distance_m=distance)
    assert limit.main.at(60e6) == pytest.approx(expected, abs=0.005)
    assert limit.scaling == f"20 dB a decade from {origin} m to {distance} m"


@pytest.mark.parametrize("limit_id", [key for key in limit_tables() if "magnetic" in key])
def test_a_magnetic_limit_is_not_scaled_unasked(limit_id):
    with pytest.raises(InputError, match="--scaling"):
        load_limit(limit_id, distance_m=5)


def test_a_magnetic_limit_is_scaled_by_the_law_given():
    assert level("cispr11-g2b-magnetic", 150e3, distance_m=0.3, scaling_db_per_decade=60) == pytest.approx(99)


def test_a_conducted_limit_has_no_distance():
    assert load_limit("cispr11-g2b-conducted", distance_m=3) == load_limit("cispr11-g2b-conducted")


def test_the_in_situ_law_of_group_1_is_part_of_the_table():
    limit = load_limit("cispr11-g1a-in-situ", distance_m=3)
    assert (limit.main.at(100e6), limit.scaling) == (pytest.approx(50), None)
    assert "lay down" in limit.notes[-1]
    assert load_limit("cispr11-g1a-in-situ", distance_m=3, scaling_db_per_decade=30).scaling


@pytest.mark.parametrize(
    ("boundary", "below_1_mhz", "above"),
    [(0, 30, 30), (20, 30, 30), (36, 36, 36), (45, 45, 40), (90, 66, 50), (450, 100, 100)],
)
def test_the_in_situ_distance_of_group_2(boundary, below_1_mhz, above):
    assert (in_situ_distance(boundary, 999e3), in_situ_distance(boundary, 1e6)) == (below_1_mhz, above)
    limit = load_limit("cispr11-g2a-in-situ", boundary_m=boundary)
    assert (limit.distance_m, limit.main.at(100e6), limit.scaling) == (above, 40, None)


def test_in_situ_at_another_distance_than_d_is_scaled():
    limit = load_limit("cispr11-g2a-in-situ", boundary_m=90, distance_m=5)
    assert limit.main.at(100e6) == pytest.approx(60)
    assert limit.scaling


def test_the_two_in_situ_distances_of_the_magnetic_limit():
    kept = load_limit("cispr11-g2a-in-situ-magnetic", boundary_m=90)
    assert (kept.distance_m, kept.main.at(900e3)) == (50, 13.5)
    assert "66 m" in kept.scaling
    moved = load_limit("cispr11-g2a-in-situ-magnetic", boundary_m=90, distance_m=66, scaling_db_per_decade=40)
    assert moved.main.at([900e3, 1.1e6]) == pytest.approx([13.5, 13.5 - 40 * math.log10(66 / 50)])


@pytest.mark.parametrize(
    ("watts", "microvolts"), [(None, 25), (100, 25), (1000, 35.4), (2276, 53.3), (1e5, 53.3)]
)
def test_the_fcc_power_allowance_and_its_cap(watts, microvolts):
    assert 10 ** (level("fcc18-ism", 4.9e9, rf_power_w=watts) / 20) == pytest.approx(microvolts, abs=0.05)


def test_the_fcc_law_of_distance_still_counts_as_scaling():
    limit = load_limit("fcc18-ism", rf_power_w=1000, distance_m=3)
    assert limit.main.at(4.9e9) == pytest.approx(71.0, abs=0.05)
    assert limit.scaling and "lay down" in limit.notes[-1]


@pytest.mark.parametrize(
    ("kilohertz", "watts", "microvolts", "distance"),
    [
        (40, None, 60, 300),
        (40, 2000, 60, 300),
        (200, 2000, 24, 300),
        (800, 2000, 30, 30),
        (3000, None, 15, 30),
    ],
)
def test_the_fcc_ultrasonic_limit_follows_the_operating_frequency(kilohertz, watts, microvolts, distance):
    limit = load_limit("fcc18-ultrasonic", operating_hz=kilohertz * 1e3, rf_power_w=watts)
    assert (10 ** (limit.main.at(5e6) / 20), limit.distance_m) == (pytest.approx(microvolts), distance)


@pytest.mark.parametrize(
    ("limit_id", "options", "message"),
    [
        ("cispr11-g2b-radiatd", {}, "Did you mean 'cispr11-g2b-radiated'"),
        ("", {}, "limits list"),
        ("absent.toml", {}, "Cannot read"),
        ("points.csv", {}, "inspect --as limit"),
        ("fcc18-ultrasonic", {}, "operating frequency"),
        ("cispr11-g2b-radiated", {"region": 4}, "ITU region"),
        ("cispr11-g2b-radiated", {"distance_m": 0}, "above zero"),
        ("cispr11-g2b-radiated", {"scaling_db_per_decade": -20}, "negative"),
    ],
)
def test_bad_requests_name_their_remedy(limit_id, options, message):
    with pytest.raises(InputError, match=message):
        load_limit(limit_id, **options)


OWN = """unit = "dBµV/m"
rows = [["100 MHz", "1 GHz", [40, 50]], ["30 MHz", "100 MHz", 35]]
columns = [{detector = "peak", distance = "3 m", evidence = "two-sources"}]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_file(tmp_path, encoding):
    (tmp_path / "house.toml").write_text(OWN, encoding=encoding)
    limit = load_limit("house.toml", base=tmp_path)
    assert limit.main.at([40.68e6, 100e6, 10**8.5]) == pytest.approx([35, 35, 45])
    assert (limit.id, limit.title, limit.main.evidence) == ("house.toml", "house", Evidence.USER)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"100 MHz", 35', '"200 MHz", 35', "two rows both cover 100–200 MHz"),
        ("[40, 50]", "40, 50", "one level for each"),
        ("[40, 50]", "[40, 45, 50]", "two ends"),
        ("35", "nan", "rows 2"),
        ('"30 MHz"', "30", "no unit"),
        ('"30 MHz"', '"300 MHz"', "not a range"),
        (', distance = "3 m"', "", "measuring distance"),
        ('evidence = "two-sources"', "second_chance = true", "ordinary column"),
        ('unit = "dBµV/m"', "", "unit is missing"),
        ('unit = "dBµV/m"', 'unit = "1"', "not a level unit"),
        ("rows", "row", "Did you mean 'rows'"),
        ("unit =", 'rule = "fcc-power"\nunit =', "built-in"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "house.toml").write_text(OWN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_limit(tmp_path / "house.toml")


def from_points(frequencies, levels):
    return limit_from_points("own", frequencies, levels, unit=Unit.DBUV, detector=Detector.PEAK)


@pytest.mark.parametrize("order", [1, -1])
def test_points_are_joined_over_log_frequency_with_steps(order):
    line = from_points([1e4, 1e6, 1e6, 3e7][::order], [94, 54, 60, 60][::order]).main
    assert line.at([9e3, 1e5, 1e6, 1.1e6]) == pytest.approx([np.nan, 74, 54, 60], nan_ok=True)


@pytest.mark.parametrize(
    ("frequencies", "levels"),
    [
        ([], []),
        ([1e6], [1]),
        ([0, 1e6], [1, 1]),
        ([1, 3, 2], [1, 1, 1]),
        ([1, 2], [1, np.nan]),
        ([1, 2], [1]),
    ],
)
def test_unusable_points_are_refused(frequencies, levels):
    with pytest.raises(InputError):
        from_points(frequencies, levels)


def test_corners_break_at_an_ism_band_and_repeat_at_a_step():
    frequency, levels = load_limit("cispr11-g1b-radiated").main.corners()
    assert frequency / 1e6 == pytest.approx([30, 40.66, 40.66, 40.7, 230, 230, 1000])
    assert levels == pytest.approx([30, 30, np.nan, 30, 30, 37, 37], nan_ok=True)


def test_a_limit_survives_being_stored():
    limit, adapter = load_limit("cispr11-g2b-oven-ed6", distance_m=1), TypeAdapter(Limit)
    assert adapter.validate_json(adapter.dump_json(limit)) == limit
