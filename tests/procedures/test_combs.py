from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Verdict, assess
from ismscope.procedures.results.combs import group_combs
from ismscope.procedures.results.summary import grouped_emissions_table
from tests.emc.synthetic import setup, trace


@pytest.fixture(scope="module")
def rows():
    (row,) = assess([trace(lines=[(100, 25)])], setup()).emissions
    return lambda frequencies: [replace(row, frequency_hz=float(hertz)) for hertz in frequencies]


def test_a_comb_is_found_among_other_lines_and_across_gaps(rows):
    teeth = 200e3 * np.delete(np.arange(1, 151), [67, 134, 135]) + np.random.default_rng(1).uniform(
        -2e3, 2e3, 147
    )
    groups = group_combs(rows([*teeth, 1.3e6, 7.71e6, 22.48e6]))
    assert sorted(len(group.lines) for group in groups) == [1, 1, 1, 147]
    assert groups[0].spacing_hz == pytest.approx(200e3, rel=1e-3)


def test_two_combs_are_told_apart(rows):
    groups = group_combs(rows([*(1e6 * np.arange(1, 21)), *(30e6 + 0.3e6 * np.arange(40))]))
    assert [(len(group.lines), round(group.spacing_hz)) for group in groups] == [(20, 1e6), (40, 0.3e6)]


@pytest.mark.parametrize("count", [7, 40, 300])
def test_scattered_lines_are_no_comb(rows, count):
    scattered = rows(np.random.default_rng(count).uniform(30e6, 1e9, count))
    assert [group.worst for group in group_combs(scattered)] == scattered


def test_a_failing_line_is_not_folded_into_its_comb(rows):
    lines = rows(1e6 * np.arange(1, 21))
    lines[0], lines[9] = replace(lines[9], verdict=Verdict.FAIL, margin_db=-2.0), lines[0]
    table, _ = grouped_emissions_table(lines)
    assert [(row[1], "fail" in row) for row in table.rows] == [("", True), ("19 lines", False)]
    assert "1 MHz apart" in table.note
