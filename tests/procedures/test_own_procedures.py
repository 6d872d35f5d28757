"""A script's procedure has all that a built-in one has."""

import pytest

from ismscope.emc import Aborted, Device
from ismscope.instrument import Settings, Sweep
from ismscope.procedures import (
    Conclusion,
    EmissionPlan,
    Procedure,
    Session,
    Table,
    dry_run,
    judge_record,
    make_plan,
    open_result,
    resume_run,
    run_plan,
)
from ismscope.procedures.catalog import procedure_of
from tests.procedures.plans import plan_data, signal

SWEEP = Sweep(60e6, 68e6, Settings(100e3, attenuation_db=10), hold_s=1)


class RepeatPlan(EmissionPlan):
    repeats: int


def repeat(bench, plan):
    for device in (Device.OFF, *[Device.ON] * plan.repeats):
        bench.switch(device)
        bench.step("Repeat")
        bench.scan(SWEEP, band=0)


def never_enough(record, plan):
    assessment = judge_record(record).assessment.with_failures(f"{plan.repeats} repeats are too few.")
    return Conclusion(assessment, (Table("Repeats", ("Count",), ((str(plan.repeats),),)),), {"repeats": 2})


STRICT = Procedure(RepeatPlan, repeat, never_enough, label="Repeat test", over_time=True)


@pytest.fixture
def plan(tmp_path):
    return make_plan(plan_data(tmp_path, [signal(64, -8)], "repeat", repeats=2), tmp_path, procedure=STRICT)


def stopping_at_the_second_step(procedure):
    steps = []

    def listen(event):
        steps.extend([event] * (getattr(event, "text", "").startswith("Repeat")))
        if len(steps) == 2:
            session.control.abort()

    session = Session(procedure=procedure, listener=listen)
    return session


@pytest.mark.parametrize("procedure", [repeat, STRICT])
def test_the_dry_run_is_of_the_procedure_itself(plan, procedure):
    steps = dry_run(plan, Session(procedure=procedure)).steps
    assert steps == ("Repeat (device off)", "Repeat (device on)", "Repeat (device on)")


@pytest.mark.parametrize(("procedure", "verdict"), [(repeat, "pass"), (STRICT, "fail")])
def test_a_run_with_its_own_plan_keys_resumes(plan, procedure, verdict, tmp_path):
    with pytest.raises(Aborted):
        run_plan(plan, stopping_at_the_second_step(procedure), tmp_path / "run")
    assert open_result(tmp_path / "run").record.totals()[0] == 1
    result = resume_run(tmp_path / "run", Session(procedure=procedure))
    assert (result.status, result.verdict, result.record.totals()[0]) == ("complete", verdict, 3)


def test_its_own_conclusion_holds_for_a_reader_who_lacks_the_procedure(plan, tmp_path, monkeypatch):
    run_plan(plan, Session(procedure=STRICT), tmp_path / "run")
    monkeypatch.setattr(RepeatPlan, "__module__", "elsewhere")
    result = open_result(tmp_path / "run")
    assert (result.verdict, result.tables[0].rows, result.to_json()["repeats"]) == ("fail", (("2",),), 2)
    assert result.assessment == open_result(tmp_path / "run", procedure=STRICT).assessment
    shown = procedure_of(result.record)
    assert (shown.label, shown.over_time) == ("Repeat test", True)


def test_a_run_whose_own_conclusion_was_never_reached_cannot_pass(plan, tmp_path):
    with pytest.raises(ZeroDivisionError):
        run_plan(plan, Session(procedure=Procedure(RepeatPlan, repeat, lambda *_: 1 / 0)), tmp_path / "run")
    result = open_result(tmp_path / "run")
    assert (result.status, result.verdict, result.reasons) == ("complete", "inconclusive", ["unconfirmed"])
