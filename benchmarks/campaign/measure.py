"""Run one case through the simulator, the real driver and the real procedure, and score the verdicts."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ismscope.drivers import connect
from ismscope.emc import InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import Result, Session, make_plan, open_result, run_plan
from ismscope.simulator import Fault, Simulator

from .cases import Case, make_case

SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None
MOST_INCONCLUSIVE = 0.05


@dataclass(frozen=True)
class Outcome:
    case: Case
    verdict: str
    reasons: tuple[str, ...]

    @property
    def is_false_pass(self) -> bool:
        return self.verdict == "pass" and self.case.excess_db[0] > 1

    @property
    def is_false_fail(self) -> bool:
        return self.verdict == "fail" and self.case.excess_db[1] < -1

    @property
    def is_decidable(self) -> bool:
        least, most = self.case.excess_db
        return self.case.is_adequate and (least >= 3 or most <= -3)

    @property
    def is_undecided(self) -> bool:
        return self.is_decidable and self.verdict == "inconclusive"

    def __str__(self) -> str:
        case, (least, most) = self.case, self.case.excess_db
        return (
            f"case {case.number} ({case.model}, {case.procedure}, {case.trial}): {self.verdict} "
            f"{' '.join(self.reasons)}; true excess {least:+.1f} to {most:+.1f} dB"
        )


def measure(case: Case, folder: Path) -> Result:
    if case.table_stop_hz:
        (folder / "antenna.csv").write_text(case.antenna_table(), encoding="utf-8")
    clock = VirtualClock()
    # Only a fault is meant to run into the timeout, and a short one keeps those cases quick.
    timeout_s = 1.0 if case.fault else 20.0
    with (
        Simulator(case.model, case.scene(), clock=clock) as simulator,
        connect(simulator.resource, clock=clock, timeout_s=timeout_s) as connection,
    ):
        if case.fault:
            simulator.inject(Fault(case.fault[0]), after=case.fault[1])
        try:
            return run_plan(make_plan(case.plan(), folder), Session(connection=connection), folder / "run")
        except InstrumentError:
            return open_result(folder / "run")


def run_case(number: int) -> Outcome:
    case = make_case(number)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        try:
            result = measure(case, Path(folder))
        except Exception as error:
            error.add_note(f"In case {number}.")
            raise
    return Outcome(case, str(result.verdict), tuple(map(str, result.reasons)))


def faults(outcomes: Sequence[Outcome]) -> list[str]:
    """The targets that were missed."""
    found = [f"false pass: {outcome}" for outcome in outcomes if outcome.is_false_pass]
    found += [f"false fail: {outcome}" for outcome in outcomes if outcome.is_false_fail]
    decidable = sum(outcome.is_decidable for outcome in outcomes)
    undecided = sum(outcome.is_undecided for outcome in outcomes)
    if undecided > MOST_INCONCLUSIVE * decidable:
        found.append(f"too many inconclusive: {undecided} of {decidable} that could be decided")
    return found
