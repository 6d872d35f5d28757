"""A slice of the false-pass campaign, and proof that it can fail."""

import subprocess
import sys
from dataclasses import replace
from itertools import islice

import pytest

from benchmarks.campaign.cases import KINDS, MODELS, TURNS, kind_of, make_case
from benchmarks.campaign.decidable import is_decidable
from benchmarks.campaign.limits import Path
from benchmarks.campaign.measure import run_case
from benchmarks.campaign.removals import REMOVALS
from benchmarks.campaign.scoring import Outcome, Said, faults

SLICES = [range(first, first + 6) for first in range(0, len(TURNS), 6)]


def chosen(count, suits, kind):
    numbers = (number for number in range(20_000) if kind_of(number) == kind)
    return list(islice((number for number in numbers if suits(make_case(number))), count))


def quick(case):
    return not case.is_template and is_decidable(case)


def found(numbers, removal=None):
    return " ".join(faults([run_case(number, removal) for number in numbers]))


def test_the_slice_meets_every_model_and_kind():
    cases = [make_case(number) for number in range(SLICES[-1].stop)]
    assert {case.model.partition("+")[0] for case in cases} == set(MODELS)
    assert {case.kind for case in cases} == set(KINDS)


def test_half_of_all_plans_come_from_init_and_state_no_cycle():
    cases = [make_case(number) for number in range(10 * len(TURNS))]
    assert sum(case.is_template for case in cases) >= len(cases) / 2
    assert not any("cycle" in case.plan() for case in cases if case.is_template)


def test_the_truth_imports_nothing_from_ismscope():
    program = "import sys, benchmarks.campaign.truth; sys.exit(any('ismscope.' in n for n in sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_truth_of_a_cell_follows_the_field_of_a_dipole():
    """1 V at the port is 0.02 A·m, which gives 0.419 V/m at 100 MHz and 3 m. The ground adds about 3 dB."""
    cell = Path("cispr11-g1b-radiated", 3, 0.0, 0.0, in_a_cell=True)
    assert cell.limit_dbm(100e6, "qp") == pytest.approx(40 + 7.56 - 3.0 - 106.99, abs=0.3)


def test_a_wrong_pass_is_false_only_inside_the_scope_that_it_claimed():
    (number,) = chosen(1, lambda case: case.excess_db[0] > 10, "scanner")
    case = make_case(number)
    span, recurrence_s = (case.start_hz, case.stop_hz), case.signals[0].cycle_s
    said = Said("pass", (), (span,), ((*span, recurrence_s),))
    assert Outcome(case, said).is_false_pass
    assert Outcome(case, replace(said, watched=((*span, recurrence_s / 2),))).is_miss_outside_scope


@pytest.mark.parametrize("is_promised", [True, False])
def test_a_narrow_scope_is_no_way_out_of_what_a_survey_promises(is_promised):
    def suits(case):
        return is_decidable(case) and case.excess_db[0] > 3 and (case.signals[0].cycle_s <= 2) == is_promised

    case = make_case(*chosen(1, suits, "scanner"))
    span = case.start_hz, case.stop_hz
    assert Outcome(case, Said("pass", (), (span,), ((*span, 0.02),))).is_open == is_promised


@pytest.mark.slow
@pytest.mark.timeout(900)  # A survey on Spike simulates minutes of I/Q samples.
@pytest.mark.parametrize("numbers", SLICES, ids=str)
def test_no_verdict_is_false(numbers):
    assert "false" not in found(numbers)


def talks_much(case):
    talk = case.signals[1]
    return case.excess_db[1] < -1 and case.procedure == "survey" and talk.on_s / talk.period_s > 0.25


def is_beside_wi_fi(case):
    is_outdone = len(case.signals) == 3 and case.signals[2].dbm > case.signals[1].dbm
    return is_outdone and is_decidable(case) and case.excess_db[0] > 3 and case.model == "rsa3000"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("removal", "count", "suits", "fault"),
    [
        ("wide-watch", 4, lambda case: is_decidable(case) and case.excess_db[0] > 3, "too many open"),
        ("off-check", 4, talks_much, "false fail"),
        ("oven-ambient-rule", 2, is_beside_wi_fi, "false pass"),
        (
            "cable-loss",
            2,
            lambda case: quick(case) and 3 < case.excess_db[0] < case.path.loss_db - 1,
            "false pass",
        ),
        (
            "finals",
            2,
            lambda case: quick(case) and case.excess_db[0] > 3 and case.model == "fsv",
            "too many open",
        ),
    ],
    ids=lambda value: value if value in REMOVALS else "",
)
def test_the_campaign_fails_without_a_safeguard_and_not_with_it(removal, count, suits, fault):
    numbers = chosen(count, suits, REMOVALS[removal].kind)
    assert fault in found(numbers, removal)
    assert not found(numbers)
