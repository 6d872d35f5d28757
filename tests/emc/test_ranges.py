"""The operations on ranges against plain sets of sample points."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc.ranges import contains, format_ranges, intersect, merge, subtract

RANGES = st.lists(
    st.tuples(st.integers(0, 30), st.integers(0, 30)).map(lambda ends: tuple(sorted(ends))), max_size=6
)
BETWEEN_EDGES = np.arange(-0.5, 31)
WITH_EDGES = np.arange(-1, 31, 0.5)


def members(ranges, points=BETWEEN_EDGES):
    return {point for point in points for start, stop in ranges if start <= point <= stop}


@given(RANGES)
def test_merging_keeps_the_set_and_leaves_gaps_between(ranges):
    merged = merge(ranges)
    assert members(merged, WITH_EDGES) == members(ranges, WITH_EDGES)
    assert all(low[1] < high[0] for low, high in pairwise(merged))


@given(RANGES, RANGES)
def test_subtracting_and_intersecting_split_a_set(ranges, others):
    assert members(subtract(ranges, others)) == members(ranges) - members(others)
    assert members(intersect(ranges, others)) == members(ranges) & members(others)


@given(RANGES)
def test_contains_includes_the_edges(ranges):
    assert set(WITH_EDGES[contains(ranges, WITH_EDGES)]) == members(ranges, WITH_EDGES)


def test_a_small_gap_is_bridged_on_request():
    assert merge([(5, 6), (0, 4)], gap_hz=1) == [(0, 6)]


def test_ranges_that_touch_share_nothing():
    assert intersect([(0, 5)], [(5, 9)]) == []


def test_a_single_frequency_is_kept_unless_it_is_cut():
    assert subtract([(3, 3)], [(5, 9)]) == intersect([(3, 3)], [(0, 9)]) == [(3, 3)]
    assert subtract([(3, 3)], [(0, 9)]) == []


def test_a_long_list_is_cut_short():
    assert format_ranges([(1e6, 2e6), (3e6, 4e6), (5e6, 6e6)], most=2) == "1–2 MHz, 3–4 MHz and 1 more"
