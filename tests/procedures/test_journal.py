"""What names a step, and what a resumed run is spared."""

from dataclasses import dataclass

import pytest

from ismscope.emc import Aborted
from ismscope.instrument import Settings, Sweep
from ismscope.procedures import Session, resume_run
from ismscope.procedures.running.journal import step_fields
from tests.procedures.plans import ScriptedOperator, measure


@dataclass(frozen=True)
class LaterSettings(Settings):
    gated: bool = False


@dataclass(frozen=True)
class LaterSweep(Sweep):
    delay_s: float | None = None


def test_a_new_field_renames_a_step_only_when_it_is_set():
    before = step_fields(Sweep(30e6, 40e6, Settings(120e3)))
    assert (len(before), len(before["settings"])) == (8, 6)
    assert step_fields(LaterSweep(30e6, 40e6, LaterSettings(120e3))) == before
    assert step_fields(LaterSweep(30e6, 40e6, LaterSettings(120e3), delay_s=1.0)) != before
    assert step_fields(LaterSweep(30e6, 40e6, LaterSettings(120e3, gated=True))) != before


def test_an_offer_is_declined_unattended_and_not_made_again_on_resuming(tmp_path):
    answers = []

    def offering(bench, plan):
        answers.append(bench.offer("Switch once more?"))
        if len(answers) == 1:
            raise Aborted("Stopped.")
        answers.append(bench.offer("And again?"))

    willing = ScriptedOperator()
    willing.offer = lambda text: True
    with pytest.raises(Aborted):
        measure(tmp_path, [], session=Session(willing, procedure=offering))
    resume_run(tmp_path / "run", Session(procedure=offering))
    assert answers == [True, True, False]
