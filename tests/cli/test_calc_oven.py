import pytest


@pytest.mark.parametrize(("water", "rise"), [("1000ml", "10K"), ("1 l", "10 °C"), ("2 kg", "5 K")])
def test_a_litre_warmed_by_10_k_in_42_s_took_997_w(cli, water, rise):
    """The worked example of Daewoo's service manuals."""
    answer = cli("calc", "oven-power", "--water", water, "--rise", rise, "--time", "42s", "--json").json
    assert (answer["value"], answer["unit"]) == (pytest.approx(997, abs=0.5), "W")


@pytest.mark.parametrize(
    ("water", "rise", "time", "message"),
    [
        ("1000", "10K", "42s", "no unit"),
        ("1l", "18 °F", "42s", "not a unit"),
        ("1l", "283 K", "42s", "by how much"),
        ("1l", "10K", "0s", "more than zero"),
    ],
)
def test_bad_figures_are_refused(cli, water, rise, time, message):
    outcome = cli("calc", "oven-power", "--water", water, "--rise", rise, "--time", time)
    assert (outcome.status, message in outcome.err) == (2, True)
