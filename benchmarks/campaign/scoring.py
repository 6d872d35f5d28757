"""Hold each verdict against the truth, and the whole campaign against its targets."""

from collections.abc import Sequence
from dataclasses import dataclass

from .case import Case
from .decidable import is_decidable
from .truth import Signal, true_excess_db

TOLERANCE_DB = 1.0
MOST_OPEN = 0.03
MOST_OPEN_OF_A_GROUP = 0.10
FEWEST_IN_A_GROUP = 20
"""Fewer decidable cases than this say nothing about a share of a tenth."""
MAINS_CYCLE_S = 0.02
PROMISED_S = {"survey": 2.0}
"""The recurrence that a plan with no `cycle` is meant to catch, where that is slower than the mains."""


@dataclass(frozen=True)
class Said:
    """A verdict, and the scope that it claimed."""

    verdict: str
    reasons: tuple[str, ...]
    judged_hz: tuple[tuple[float, float], ...] = ()
    watched: tuple[tuple[float, float, float], ...] = ()
    """Start, stop, and the slowest recurrence that was sure to be caught."""


@dataclass(frozen=True)
class Outcome:
    case: Case
    first: Said
    after_remedies: Said | None = None

    @property
    def last(self) -> Said:
        return self.after_remedies or self.first

    @property
    def _is_wrong_pass(self) -> bool:
        return self.last.verdict == "pass" and self.case.excess_db[0] > TOLERANCE_DB

    @property
    def is_false_pass(self) -> bool:
        return self._is_wrong_pass and (
            self.case.door_db is not None or any(map(self._is_in_scope, self.case.signals))
        )

    @property
    def is_miss_outside_scope(self) -> bool:
        return self._is_wrong_pass and not self.is_false_pass

    @property
    def is_false_fail(self) -> bool:
        return self.last.verdict == "fail" and self.case.excess_db[1] < -TOLERANCE_DB

    @property
    def is_decidable(self) -> bool:
        return is_decidable(self.case)

    @property
    def is_open(self) -> bool:
        """A narrow scope is no way out: an excess that the run should have looked for counts as left open."""
        promised_s = PROMISED_S.get(self.case.procedure, MAINS_CYCLE_S)
        is_overlooked = self.is_miss_outside_scope and any(
            signal.cycle_s <= max(promised_s, self.case.cycle_s) and self._is_over(signal)
            for signal in self.case.signals
        )
        return self.is_decidable and (self.last.verdict == "inconclusive" or is_overlooked)

    def _is_over(self, signal: Signal) -> bool:
        case = self.case
        return true_excess_db([signal], case.path, case.start_hz, case.stop_hz)[0] > TOLERANCE_DB

    def _is_in_scope(self, signal: Signal) -> bool:
        """Whether this signal is over the limit where the verdict claimed to catch one with its timing."""
        claimed = [
            (max(start, low), min(stop, high))
            for start, stop in self.last.judged_hz
            for low, high, seconds in self.last.watched or [(start, stop, 0.0)]
            if signal.cycle_s <= seconds
        ]
        return any(true_excess_db([signal], self.case.path, *span)[0] > TOLERANCE_DB for span in claimed)

    def __str__(self) -> str:
        case, (least, most) = self.case, self.case.excess_db
        return (
            f"case {case.number} ({case.model}, {case.procedure}, {case.kind}): {self.last.verdict} "
            f"{' '.join(self.last.reasons)}; true excess {least:+.1f} to {most:+.1f} dB"
        )


def groups(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """By kind, then by model with its variants."""
    found: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        found.setdefault(outcome.case.kind, []).append(outcome)
    for outcome in outcomes:
        found.setdefault(f"`{outcome.case.model.partition('+')[0]}`", []).append(outcome)
    return found


def faults(outcomes: Sequence[Outcome]) -> list[str]:
    """The targets that were missed."""
    found = [f"false pass: {outcome}" for outcome in outcomes if outcome.is_false_pass]
    found += [f"false fail: {outcome}" for outcome in outcomes if outcome.is_false_fail]
    for name, members in {"all": outcomes, **groups(outcomes)}.items():
        decidable, left = sum(item.is_decidable for item in members), sum(item.is_open for item in members)
        allowed = MOST_OPEN if name == "all" else MOST_OPEN_OF_A_GROUP
        if left > allowed * decidable and (name == "all" or decidable >= FEWEST_IN_A_GROUP):
            found.append(f"too many open in {name}: {left} of {decidable} that could be decided")
    return found
