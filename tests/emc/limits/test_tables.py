"""Every built-in column against the published figures, at and on both sides of each edge.

A column is written as frequencies in MHz with the level between them: `a>b` is a slope and `-` no limit.
"""

import math

import pytest

from ismscope.emc.limits import Evidence, limit_tables, load_limit

TWO, ONE, RECALLED = Evidence.TWO_SOURCES, Evidence.ONE_SOURCE, Evidence.UNVERIFIED

G2A = (
    "30 {} 47 {} 68 {} 80.872 {} 81.848 {} 87 {} 134.786 {} 136.414 {} 156 {} 174 {} 188.7 {} 190.979 {} "
    "230 {} 400 {} 470 {} 1000"
).format
G2A_H = "0.15 {} 0.49 {} 1.705 {} 2.194 {} 3.95 {} 11 {} 20 {} 30".format
G2B = "30 {} 80.872 {} 81.848 {} 134.786 {} 136.414 {} 230 {} 1000".format
VHF_UHF = "30 {} 230 {} 1000".format
TO_6_GHZ = "1000 {} 3000 {} 6000".format
MAINS = "0.15 {} 0.5 {} 5 {} 30".format
PART_15 = "30 {} 88 {} 216 {} 960 {} 1000".format
LIGHTING = "30 {} 88 {} 216 {} 1000".format
BETWEEN_ISM = "1000 {0} 2400 - 2500 {0} 5725 - 5875 {0} 18000".format


def microvolts(*levels):
    return [20 * math.log10(level) for level in levels]


def part_18(level):
    return f"0.009 {microvolts(level)[0]} 40000"


def mains(ids, quasi_peak, average, evidence=(TWO, TWO)):
    return [
        column
        for limit_id in ids.split()
        for column in (
            (limit_id, None, "qp", evidence[0], MAINS(*quasi_peak)),
            (limit_id, None, "avg", evidence[1], MAINS(*average)),
        )
    ]


CLASS_B_MAINS = ("66>56", 56, 60), ("56>46", 46, 50)
COLUMNS = [
    ("cispr11-g1a-radiated", 10, "qp", TWO, VHF_UHF(40, 47)),
    ("cispr11-g1a-radiated", 3, "qp", TWO, VHF_UHF(50, 57)),
    ("cispr11-g1a-radiated-over-20kva", 10, "qp", TWO, VHF_UHF(50, 50)),
    ("cispr11-g1a-radiated-over-20kva", 3, "qp", ONE, VHF_UHF(60, 60)),
    ("cispr11-g1b-radiated", 10, "qp", TWO, VHF_UHF(30, 37)),
    ("cispr11-g1b-radiated", 3, "qp", TWO, VHF_UHF(40, 47)),
    ("cispr11-g1a-anechoic", 3, "qp", RECALLED, VHF_UHF("52>45", 52)),
    ("cispr11-g1a-anechoic-over-20kva", 3, "qp", RECALLED, VHF_UHF("62>55", 55)),
    ("cispr11-g1b-anechoic", 3, "qp", RECALLED, VHF_UHF("42>35", 42)),
    ("cispr11-g1a-microwave", 3, "avg", ONE, TO_6_GHZ(56, 60)),
    ("cispr11-g1a-microwave", 3, "peak", ONE, TO_6_GHZ(76, 80)),
    ("cispr11-g1b-microwave", 3, "avg", ONE, TO_6_GHZ(50, 54)),
    ("cispr11-g1b-microwave", 3, "peak", ONE, TO_6_GHZ(70, 74)),
    ("cispr11-g2a-magnetic", 30, "qp", RECALLED, G2A_H(33.5, 23.5, 28.5, 23.5, 8.5, 8.5, -1.5)),
    ("cispr11-g2a-magnetic", 10, "qp", ONE, G2A_H(57.5, 47.5, 52.5, 43.5, 18.5, 18.5, 8.5)),
    ("cispr11-g2a-magnetic", 3, "qp", RECALLED, G2A_H(82, 72, 77, 68, "43.5>28.5", 28.5, 18.5)),
    ("cispr11-g2a-radiated", 30, "qp", ONE, G2A(58, 40, 53, 68, 53, 50, 60, 50, 64, 40, 50, 40, 50, 53, 50)),
    ("cispr11-g2a-radiated", 10, "qp", TWO, G2A(68, 50, 63, 78, 63, 60, 70, 60, 74, 50, 60, 50, 60, 63, 60)),
    ("cispr11-g2a-radiated", 3, "qp", TWO, G2A(78, 60, 73, 88, 73, 70, 80, 70, 84, 60, 70, 60, 70, 73, 70)),
    ("cispr11-g2a-in-situ", 30, "qp", ONE, G2A(48, 30, 43, 58, 43, 40, 50, 40, 54, 30, 40, 30, 40, 43, 40)),
    ("cispr11-g2a-in-situ-magnetic", 30, "qp", ONE, G2A_H(23.5, 13.5, 18.5, 13.5, -1.5, -1.5, -11.5)),
    ("cispr11-g1a-in-situ", 30, "qp", ONE, VHF_UHF(30, 37)),
    ("cispr11-g1a-in-situ-magnetic", 30, "qp", ONE, G2A_H(13.5, 3.5, 3.5, 3.5, -11.5, -11.5, -21.5)),
    ("cispr11-g2b-magnetic", 3, "qp", TWO, "0.15 39>3 30"),
    ("cispr11-g2b-radiated", 10, "qp", TWO, G2B(30, 50, 30, 50, 30, 37)),
    ("cispr11-g2b-radiated", 10, "avg", TWO, G2B(25, 45, 25, 45, 25, 32)),
    ("cispr11-g2b-radiated", 3, "qp", TWO, G2B(40, 60, 40, 60, 40, 47)),
    ("cispr11-g2b-radiated", 3, "avg", TWO, G2B(35, 55, 35, 55, 35, 42)),
    (
        *("cispr11-g2a-microwave-ed4", 3, "peak", RECALLED),
        "1000 70 2400 - 2500 70 4800 82 5000 70 5725 - 5875 70 7200 82 7500 70 9600 82 10000 70 "
        "11450 82 11750 70 12000 82 12500 70 14400 82 15000 70 16800 82 17625 70 18000",
    ),
    (
        *("cispr11-g2a-microwave-ed6", 3, "peak", RECALLED),
        "1000 70 2400 - 2500 70 4800 82 5000 70 5725 - 5875 70 7200 82 7500 70 9600 82 10000 70 "
        "11450 82 11700 73 11750 70 12000 73 12500 70 14400 82 15000 70 16800 82 17625 70 18000",
    ),
    ("cispr11-g2b-microwave-ed4", 3, "peak", ONE, BETWEEN_ISM(70)),
    (
        *("cispr11-g2b-oven-ed4", 3, "peak", ONE),
        "1000 92 2300 110 2400 - 2500 92 5725 - 5875 92 11700 73 12700 92 18000",
    ),
    ("cispr11-g2b-oven-ed4", 3, "weighted", ONE, BETWEEN_ISM(60)),
    ("cispr11-g2b-oven-ed6", 3, "peak", RECALLED, BETWEEN_ISM(70)),
    ("cispr11-g2b-oven-ed6", 3, "weighted", RECALLED, BETWEEN_ISM(60)),
    ("cispr11-g2b-oven-ed6", 3, "apd", ONE, BETWEEN_ISM(70)),
    ("cispr11-cooker-magnetic", 3, "qp", ONE, "0.009 69 0.07 69>39 0.1485 39>3 4 3 30"),
    ("cispr11-cooker-loop-horizontal", None, "qp", ONE, "0.009 88 0.07 88>58 0.1485 58>22 30"),
    ("cispr11-cooker-loop-vertical", None, "qp", ONE, "0.009 106 0.07 106>76 0.1485 76>40 30"),
    ("cispr11-cooker-conducted", None, "qp", ONE, "0.009 110 0.05 90>80 0.1485 66>56 0.5 56 5 60 30"),
    ("cispr11-cooker-conducted", None, "avg", TWO, "0.1485 56>46 0.5 46 5 50 30"),
    (
        *("cispr11-safety-in-situ", 10, "qp", RECALLED),
        "74.6 30 75.4 - 108 30 137 - 242.95 37 243.05 - 328.6 37 335.4 - 960 37 1215",
    ),
    ("cispr11-safety-in-situ-magnetic", 30, "qp", RECALLED, "0.2835 13.5 0.5265"),
    *mains(
        "cispr11-g1b-conducted cispr11-g2b-conducted fcc15-b-conducted cispr32-b-conducted", *CLASS_B_MAINS
    ),
    *mains("cispr11-g1a-conducted fcc15-a-conducted cispr32-a-conducted", (79, 73, 73), (66, 60, 60)),
    *mains("cispr11-g1a-conducted-over-20kva", (100, 86, "90>73"), (90, 76, "80>60")),
    *mains("cispr11-g1a-conducted-over-75kva", (130, 125, 115), (120, 115, 105), (ONE, ONE)),
    *mains("cispr11-g2a-conducted", (100, 86, "90>73"), (90, 76, "80>60"), (TWO, ONE)),
    *mains("cispr11-g2a-conducted-over-75kva", (130, 125, 115), (120, 115, 105)),
    *mains("fcc18-conducted", *CLASS_B_MAINS, (ONE, ONE)),
    ("fcc18-conducted-cooker", None, "qp", ONE, "0.009 110 0.05 90>80 " + MAINS("66>56", 56, 60)),
    ("fcc18-conducted-cooker", None, "avg", ONE, MAINS("56>46", 46, 50)),
    *(
        (f"cispr11-{name}", None, detector, evidence, column)
        for name, evidence, *columns in [
            ("g1b-conducted-dc", ONE, "0.15 84>74 0.5 74 30", "0.15 74>64 0.5 64 30"),
            ("g1a-conducted-dc", ONE, "0.15 97>89 5 89 30", "0.15 84>76 5 76 30"),
            ("g1a-conducted-dc-over-20kva", ONE, "0.15 116>106 5 106>89 30", "0.15 106>96 5 96>76 30"),
            ("g1a-conducted-dc-over-75kva", ONE, "0.15 132>122 5 122>105 30", "0.15 122>112 5 112>92 30"),
            ("g1b-conducted-network", RECALLED, "0.15 84>74 0.5 74 30", "0.15 74>64 0.5 64 30"),
            ("g1a-conducted-network", RECALLED, "0.15 97>87 0.5 87 30", "0.15 84>74 0.5 74 30"),
        ]
        for detector, column in zip(("qp", "avg"), columns, strict=True)
    ),
    (
        *("fcc18-conducted-lighting-consumer", None, "qp", ONE),
        "0.45 {} 2.51 {} 3 {} 30".format(*microvolts(250, 3000, 250)),
    ),
    (
        *("fcc18-conducted-lighting-non-consumer", None, "qp", ONE),
        "0.45 {} 1.6 {} 30".format(*microvolts(1000, 3000)),
    ),
    ("fcc18-ism", 300, "avg", ONE, part_18(25)),
    ("fcc18-non-ism", 300, "avg", ONE, part_18(15)),
    ("fcc18-heater", 1600, "avg", ONE, part_18(10)),
    ("fcc18-diathermy-ism", 300, "avg", ONE, part_18(25)),
    ("fcc18-diathermy-non-ism", 300, "avg", ONE, part_18(15)),
    ("fcc18-ultrasonic", 30, "avg", ONE, part_18(15)),
    ("fcc18-cooker-below-90khz", 30, "avg", ONE, part_18(1500)),
    ("fcc18-cooker-from-90khz", 30, "avg", ONE, part_18(300)),
    ("fcc18-lighting-consumer", 30, "qp", ONE, LIGHTING(*microvolts(10, 15, 20))),
    ("fcc18-lighting-non-consumer", 30, "qp", ONE, LIGHTING(*microvolts(30, 50, 70))),
    ("fcc15-b-radiated", 3, "qp", TWO, PART_15(40.0, 43.5, 46.0, 54.0)),
    ("fcc15-a-radiated", 10, "qp", TWO, PART_15(39.1, 43.5, 46.4, 49.5)),
    ("fcc15-b-microwave", 3, "avg", TWO, "1000 54 40000"),
    ("fcc15-b-microwave", 3, "peak", TWO, "1000 74 40000"),
    ("fcc15-a-microwave", 10, "avg", TWO, "1000 49.5 40000"),
    ("fcc15-a-microwave", 10, "peak", TWO, "1000 69.5 40000"),
    ("cispr32-a-radiated", 10, "qp", TWO, VHF_UHF(40, 47)),
    ("cispr32-a-radiated", 3, "qp", TWO, VHF_UHF(50, 57)),
    ("cispr32-b-radiated", 10, "qp", TWO, VHF_UHF(30, 37)),
    ("cispr32-b-radiated", 3, "qp", TWO, VHF_UHF(40, 47)),
    ("cispr32-a-microwave", 3, "avg", ONE, TO_6_GHZ(56, 60)),
    ("cispr32-a-microwave", 3, "peak", ONE, TO_6_GHZ(76, 80)),
    ("cispr32-b-microwave", 3, "avg", TWO, TO_6_GHZ(50, 54)),
    ("cispr32-b-microwave", 3, "peak", TWO, TO_6_GHZ(70, 74)),
]


def expected_points(column):
    words = column.split()
    edges = [float(f"{word}e6") for word in words[::2]]
    levels = [[math.nan] if word == "-" else [float(end) for end in word.split(">")] for word in words[1::2]]
    around = [[math.nan], *levels, [math.nan]]
    for edge, below, above in zip(edges, around, around[1:], strict=False):
        yield edge - 0.01, below[-1]
        yield edge, min(level for level in (below[-1], above[0]) if not math.isnan(level))
        yield edge + 0.01, above[0]
    for start, stop, ends in zip(edges, edges[1:], levels, strict=False):
        yield math.sqrt(start * stop), (ends[0] + ends[-1]) / 2


@pytest.mark.parametrize(
    ("limit_id", "distance", "detector", "evidence", "column"),
    COLUMNS,
    ids=["-".join(map(str, column[:3])) for column in COLUMNS],
)
def test_a_column_has_the_published_levels(limit_id, distance, detector, evidence, column):
    limit = load_limit(limit_id, distance_m=distance, magnetron=True, operating_hz=2e6)
    line = next(line for line in limit.lines if line.detector == detector)
    frequencies, levels = zip(*expected_points(column), strict=True)
    assert line.at(frequencies) == pytest.approx(levels, abs=0.05, nan_ok=True)
    assert (line.evidence, limit.scaling, limit.distance_m) == (evidence, None, distance)


def test_no_second_chance_lifts_the_ceiling_in_the_satellite_band():
    _, ceiling = load_limit("cispr11-g2b-oven-ed6").requirements
    assert (ceiling.line.detector, ceiling.second_chances) == ("peak", ())
    assert ceiling.line.at([11.69e9, 11.7e9, 12.7e9, 12.71e9]) == pytest.approx(
        [math.nan, 73, 73, math.nan], nan_ok=True
    )


def test_no_built_in_column_is_left_unchecked():
    tables = limit_tables().items()
    built_in = {(key, column.distance, column.detector) for key, table in tables for column in table.columns}
    assert built_in == {column[:3] for column in COLUMNS}


@pytest.mark.parametrize(("limit_id", "table"), limit_tables().items(), ids=list(limit_tables()))
def test_a_table_names_its_edition_sources_and_quantity(limit_id, table):
    assert table.title and table.use and table.edition
    assert table.sources or len(table.unverified) == len(table.columns)
    units = {"magnetic": "dBuA/m", "conducted": "dBuV", "loop": "dBuA"}
    assert table.unit == next((unit for word, unit in units.items() if word in limit_id), "dBuV/m")
    assert table.in_situ == ("in-situ" in limit_id)
    for index, column in enumerate(table.columns):
        start, stop = table.segments(index)[0].start_hz, table.segments(index)[-1].stop_hz
        cispr_bandwidths = {(150e3, 30e6): 9e3, (30e6, 1e9): 120e3, (1e9, 40e9): 1e6}
        fitting = [width for (low, high), width in cispr_bandwidths.items() if low <= start and stop <= high]
        assert column.bandwidth in (None, *fitting)
