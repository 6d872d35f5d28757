"""A slice of the false-pass campaign, and proof that it can fail."""

from dataclasses import replace
from itertools import islice

import pytest

from benchmarks.campaign.cases import KINDS, MODELS, make_case
from benchmarks.campaign.decidable import is_decidable
from benchmarks.campaign.measure import run_case
from benchmarks.campaign.scoring import Outcome, Said, faults
from ismscope.emc import Correction, Kind
from ismscope.procedures.finals.finals import Finals

SLICES = [range(first, first + 6) for first in range(0, 3 * len(KINDS), 6)]
"""Three cases of each kind, and at least three on each model."""


def chosen(count, suits, kinds=("between points", "segment edge")):
    numbers = (number for number in range(9000) if KINDS[number % len(KINDS)] in kinds)
    return list(islice((number for number in numbers if suits(make_case(number))), count))


def quick(case):
    return not case.is_template and is_decidable(case)


def found(numbers):
    return " ".join(faults([run_case(number) for number in numbers]))


def test_the_slice_meets_every_model_and_half_of_all_plans_come_from_init():
    cases = [make_case(number) for number in range(240)]
    assert {case.model.partition("+")[0] for case in cases[: SLICES[-1].stop]} == set(MODELS)
    assert sum(case.is_template for case in cases) >= 120
    assert not any("cycle" in case.plan() for case in cases if case.is_template)


def test_a_wrong_pass_is_false_only_inside_the_scope_that_it_claimed():
    (number,) = chosen(1, lambda case: case.excess_db[0] > 10, ["scanner"])
    case = make_case(number)
    span, recurrence_s = (case.start_hz, case.stop_hz), case.signals[0].cycle_s
    said = Said("pass", (), (span,), ((*span, recurrence_s),))
    assert Outcome(case, said).is_false_pass
    assert Outcome(case, replace(said, watched=((*span, recurrence_s / 2),))).is_miss_outside_scope


@pytest.mark.slow
@pytest.mark.parametrize("numbers", SLICES, ids=str)
def test_no_verdict_is_false(numbers):
    assert "false" not in found(numbers)


@pytest.mark.slow
def test_an_adequate_set_up_gets_a_verdict():
    assert not found(chosen(12, quick))


@pytest.mark.slow
def test_the_campaign_catches_a_dropped_cable_loss(monkeypatch):
    added = Correction.added
    monkeypatch.setattr(
        Correction, "added", lambda part, hertz: added(part, hertz) * (part.kind is not Kind.CABLE)
    )
    assert "false pass" in found(
        chosen(2, lambda case: quick(case) and 3 < case.excess_db[0] < case.path.loss_db - 1)
    )


@pytest.mark.slow
def test_the_campaign_catches_a_skipped_final(monkeypatch):
    monkeypatch.setattr(Finals, "_follow_up", lambda finals, assessment: False)
    monkeypatch.setattr(Finals, "_measure_all", lambda finals, candidates: None)
    assert "too many open" in found(
        chosen(2, lambda case: quick(case) and case.excess_db[0] > 3 and case.model != "esr")
    )
