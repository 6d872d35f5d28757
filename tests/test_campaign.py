"""A slice of the false-pass campaign, and proof that it can fail."""

import pytest

from benchmarks.campaign.cases import make_case
from benchmarks.campaign.measure import faults, run_case
from ismscope.emc import Correction, Kind
from ismscope.procedures.finals.finals import Finals

SLICES = [range(first, first + 14) for first in range(0, 126, 14)]
"""Together they pair every model with every kind of trial."""


@pytest.mark.slow
@pytest.mark.parametrize("numbers", SLICES, ids=str)
def test_no_verdict_is_false(numbers):
    assert not [fault for fault in faults([run_case(number) for number in numbers]) if "false" in fault]


def decidable(lowest_db, highest_db, count):
    cases = (make_case(number) for number in range(2000))
    suited = (case for case in cases if case.is_adequate and not case.fault and not case.cycle_s)
    return [case.number for case in suited if lowest_db < case.excess_db[0] < highest_db][:count]


def test_an_adequate_set_up_gets_a_verdict():
    assert not faults([run_case(number) for number in decidable(3, 99, 8) + decidable(-99, -4, 8)])


def test_the_campaign_catches_a_dropped_cable_loss(monkeypatch):
    added = Correction.added
    monkeypatch.setattr(
        Correction, "added", lambda part, hertz: added(part, hertz) * (part.kind is not Kind.CABLE)
    )
    assert any("false pass" in fault for fault in faults([run_case(number) for number in decidable(1, 3, 4)]))


def test_the_campaign_catches_a_skipped_final(monkeypatch):
    monkeypatch.setattr(Finals, "run", lambda finals, review, also=(): finals._bench.assess())
    assert any(
        "too many inconclusive" in fault
        for fault in faults([run_case(number) for number in decidable(3, 99, 4)])
    )
