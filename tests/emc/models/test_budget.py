import math
from pathlib import Path

import numpy as np
import pytest

from ismscope.emc import InputError
from ismscope.emc.models import bandwidth_term, load_model

EXAMPLES = Path(__file__).parents[3] / "examples"
DISTANCES = 'measuring_distance = "10 m"\nvictim_distance = "100 m"\nprotection_ratio = 20\n'


@pytest.fixture
def model(tmp_path):
    def load(name, text):
        path = tmp_path / "model.toml"
        path.write_text(f'model = "{name}"\n{DISTANCES}{text}', encoding="utf-8")
        return load_model(path)

    return load


def test_the_worked_examples_of_sm_2180():
    below, above = (load_model(EXAMPLES / f"model-{name}-1ghz.toml") for name in ("below", "above"))
    assert (below.limit_dbuv_m, below.tolerable_dbuv_m) == pytest.approx((23.7496, 23.6656), abs=1e-4)
    assert above.limit_dbuv_m == pytest.approx(40.3398, abs=1e-3)


def test_the_basic_model_adds_its_allowances(model):
    budget = model("basic", "wanted = 50\nprobability_allowance = 7\npolarization = 3\nobstacle_loss = 10")
    assert budget.limit_dbuv_m == pytest.approx(7 + 50 - 20 + 3 + 10 + 20)
    assert budget.quality([69, 71]).tolist() == [1, 0]
    assert budget.separation_m(90) == pytest.approx(1000)


def test_cispr_23_has_an_exponent_for_the_site_and_no_polarization(model):
    budget = model("cispr23", "wanted = [50, 3]\npath_deviation = 4\nexponent = 1.5\nt_a = 1")
    assert budget.limit_dbuv_m == pytest.approx(50 - 20 + (60 - 20) - 5)
    assert model("cispr23", "wanted = 50\nexponent = 1.5\nsite_exponent = 1.5").limit_dbuv_m == pytest.approx(
        60
    )
    with pytest.raises(InputError, match="polarization"):
        model("cispr23", "wanted = 50\npolarization = 1")


def test_the_closed_forms_agree_with_a_simulated_population(model):
    budget = model(
        "below-1ghz",
        'reliability = "95 %"\ncompliance = 0.8\nexponent = 1.3\nwanted = [50, 5]\nwanted_gain = [6, 1]\n'
        "disturbance_gain = [-2, 3]\nobstacle_loss = [10, 4]\npolarization = [-3, 2]\n"
        "path_deviation = 3\ndisturbance_deviation = 6",
    )
    generator = np.random.default_rng(1)

    def draw(mean, deviation):
        return generator.normal(mean, deviation, 300_000)

    def good_reception(mean_field, distance_m=100):
        path = draw(20 * math.log10((distance_m / 10) ** 1.3), 3)
        disturbance = draw(mean_field, 6) - path - draw(10, 4) + draw(-3, 2) + draw(-2, 3)
        return np.mean(draw(50, 5) + draw(6, 1) - disturbance >= 20)

    assert good_reception(budget.tolerable_dbuv_m) == pytest.approx(0.95, abs=0.003)
    assert np.mean(draw(budget.tolerable_dbuv_m, 6) <= budget.limit_dbuv_m) == pytest.approx(0.8, abs=0.003)
    assert budget.quality([70, 85]) == pytest.approx([good_reception(70), good_reception(85)], abs=0.003)
    assert good_reception(85, float(budget.separation_m(85, 0.9))) == pytest.approx(0.9, abs=0.003)


def test_the_model_above_1_ghz_agrees_with_a_simulated_population(model):
    terms = {
        "source_direction": (3, 2),
        "victim_direction": (6, 4),
        "mobility": (5, 1),
        "obstacle_loss": (8, 5),
    }
    text = "".join(f"{key} = {list(pair)}\n" for key, pair in terms.items())
    budget = model("above-1ghz", f"wanted = 40\nreliability = 0.9\npath_deviation = 3\n{text}")
    generator = np.random.default_rng(2)
    relief = sum(generator.normal(*pair, 300_000) for pair in (*terms.values(), (20, 3)))
    assert np.mean(40 - (budget.limit_dbuv_m - relief) >= 20) == pytest.approx(0.9, abs=0.003)


def test_the_three_printed_cases_of_the_bandwidth_term(model):
    assert bandwidth_term([1e4, 1e7, 1e3], [1e5, 1e6, 1e8], [1e6, 1e4, 1e6]) == pytest.approx([-10, 20, -30])
    budget = model(
        "above-1ghz", 'wanted = 50\n[bandwidths]\nwanted = "10MHz"\nnoise = "20MHz"\nmeasuring = "1MHz"'
    )
    assert budget.limit_dbuv_m == pytest.approx(50 - 20 + 20 + 10)
    with pytest.raises(InputError, match="narrower than both"):
        bandwidth_term(1e6, 1e3, 1e6)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("below-1gz", "wanted = 1", "Did you mean 'below-1ghz'"),
        ("below-1ghz", "", "wanted is missing"),
        ("below-1ghz", "wanted = [1, -2]", "wanted 2"),
        ("below-1ghz", "wanted = [1, 2, 3]", "mean and its deviation"),
        ("below-1ghz", 'wanted = "-90 dBm"', "not an electric field"),
        ("below-1ghz", "wanted = 1\nreliability = 80", "between 0 and 1"),
        ("below-1ghz", "wanted = 1\nreliability = 0.8\nt_a = 1", "Keep one"),
        ("basic", "wanted = 1\nexponent = 0", "exponent"),
    ],
)
def test_a_faulty_model_is_refused(model, name, text, message):
    with pytest.raises(InputError, match=message):
        model(name, text)
