"""What a procedure can add to an assessment."""

import pytest
from pydantic import TypeAdapter

from ismscope.emc import Assessment, Reason, assess
from ismscope.emc.assessment import Finding
from tests.emc.synthetic import off, setup, trace

DOUBT = Finding(Reason.UNCONFIRMED, ((50e6, 60e6),), "The table may not have turned.", "Watch it.")


def judged(level):
    return assess([off(), trace(lines=[(100, level)])], setup())


@pytest.mark.parametrize(("level", "verdict"), [(25, "inconclusive"), (35, "fail")])
def test_a_finding_bars_a_pass_and_leaves_a_fail(level, verdict):
    assessment = judged(level).with_findings(DOUBT)
    assert (assessment.verdict, assessment.open_ranges(Reason.UNCONFIRMED)) == (verdict, [(50e6, 60e6)])
    assert assessment.open_ranges(Reason.AMBIENT) == []


def test_a_failure_fails_and_drops_the_margin_that_did_not_decide():
    assessment = judged(25).with_failures("It is off frequency.").with_findings(DOUBT)
    assert (assessment.verdict, assessment.worst_margin_db) == ("fail", None)
    assert assessment.warnings[0] == "It is off frequency."
    assert judged(35).with_failures("It is off frequency.").worst_margin_db == pytest.approx(-5)


def test_adding_nothing_changes_nothing():
    assessment = judged(25)
    assert (
        assessment.with_failures().with_findings().with_notes().with_basis_notes().with_scope() == assessment
    )


def test_rewording_cannot_make_a_pass():
    assert judged(25).with_findings(DOUBT).reworded(lambda finding: []).findings == (DOUBT,)


def test_findings_that_say_the_same_are_one():
    other = Finding(DOUBT.reason, ((55e6, 70e6),), DOUBT.cause, DOUBT.remedy)
    assert [item.ranges for item in judged(25).with_findings(DOUBT, other).findings] == [((50e6, 70e6),)]


def test_a_basis_note_makes_the_result_indicative():
    assert judged(25).with_basis_notes("Computed.").basis == "indicative"


def test_a_test_with_its_own_requirement_keeps_its_margin():
    start = Assessment.without_limit("100 dB or more.", "In outline.", [(64e6, 64e6)], -3.0)
    failed = start.with_failures("The door leaks.")
    assert (failed.verdict, failed.worst_margin_db, failed.basis) == ("fail", -3.0, "indicative")


def test_an_assessment_survives_being_stored_as_json():
    adapter, assessment = TypeAdapter(Assessment), judged(35).with_findings(DOUBT)
    again = adapter.validate_json(adapter.dump_json(assessment))
    assert (again, again.all_emissions()) == (assessment, list(assessment.emissions))
