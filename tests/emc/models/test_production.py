import math

import numpy as np
import pytest
from scipy import stats

from ismscope.emc import InputError
from ismscope.emc.models import binomial_test, k_factor, margin_test, t_test


@pytest.mark.parametrize("units", [3, 4, 5, 7, 12, 30, 200])
def test_k_is_the_quantile_of_the_non_central_t_distribution(units):
    expected = stats.nct.ppf(0.8, units - 1, stats.norm.ppf(0.8) * math.sqrt(units)) / math.sqrt(units)
    assert k_factor(units) == pytest.approx(expected, abs=1e-6)


def test_the_t_test_uses_the_sample_deviation_and_the_stricter_k():
    outcome = t_test([28, 30, 32], 34.1)
    assert (outcome.statistic, outcome.passed) == (pytest.approx(30 + 2.04 * 2), True)
    assert "exception" in outcome.notes[0]
    assert not t_test([28, 30, 32], 34).passed
    assert t_test(range(8), 0).terms["k"] == pytest.approx(1.304, abs=5e-4)


@pytest.mark.parametrize(
    ("test", "units"), [(t_test, 5), (t_test, 15), (binomial_test, 14), (margin_test, 4)]
)
def test_a_production_that_only_just_complies_is_accepted_one_time_in_five(test, units):
    samples = np.random.default_rng(3).normal(-6 * stats.norm.ppf(0.8), 6, (4000, units))
    assert np.mean([test(sample, 0).passed for sample in samples]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("units", "allowed"), [(7, 0), (13, 0), (14, 1), (20, 2), (26, 3), (32, 4), (38, 5), (100, 16)]
)
def test_the_binomial_plans(units, allowed):
    def outcome(over):
        return binomial_test([41] * over + [40] * (units - over), 40)

    assert outcome(allowed).passed and not outcome(allowed + 1).passed
    assert outcome(0).terms["confidence"] == pytest.approx(stats.binom.sf(allowed, units, 0.2))


@pytest.mark.parametrize(("units", "margin"), [(3, 3.8), (4, 2.5), (5, 1.5), (6, 0.7), (7, 0)])
def test_the_margins(units, margin):
    assert margin_test(range(0, -units, -1), 0).statistic == pytest.approx(margin, abs=0.07)


@pytest.mark.parametrize(
    ("test", "levels"),
    [(t_test, [1, 2]), (binomial_test, [1] * 6), (margin_test, []), (t_test, [1, 2, np.nan])],
)
def test_too_few_or_missing_levels_never_pass(test, levels):
    with pytest.raises(InputError):
        test(levels, 100)
