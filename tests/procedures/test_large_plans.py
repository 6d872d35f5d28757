import pytest

from ismscope.emc import InputError
from ismscope.procedures import Bench, dry_run, make_plan
from ismscope.procedures.plans import sizes

SURVEY = {
    "procedure": "survey",
    "resource": "sim:fsv:mri-b",
    "limit": "cispr11-g2b-radiated",
    "antenna": {"gain": "0 dBi"},
    "band": {"start": "30 MHz", "stop": "1 GHz"},
}


def test_a_plan_of_too_many_positions_is_refused_without_going_through_them(monkeypatch):
    visited, arrange = set(), Bench.arrange

    def noting(bench, **conditions):
        visited.add(conditions["position"])
        arrange(bench, **conditions)

    monkeypatch.setattr(Bench, "arrange", noting)
    with pytest.raises(InputError, match="the most for one run"):
        dry_run(make_plan(SURVEY | {"positions": [f"place {number}" for number in range(900)]}))
    assert len(visited) <= 3


@pytest.mark.parametrize(("steps", "fits"), [(29_998, True), (32_000, False)])
def test_a_projection_refuses_no_plan_that_just_fits(steps, fits):
    smaller, larger = sizes.Tally(), sizes.Tally()
    smaller.add_sweeps(1)
    larger.add_sweeps(2)
    try:
        sizes.check_growth(smaller, larger, steps)
    except InputError:
        assert not fits
    else:
        assert fits
