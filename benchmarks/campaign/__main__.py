"""Run the campaign and print its table: python -m benchmarks.campaign."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from .cases import kind_of
from .pool import outcomes_of
from .removals import REMOVALS
from .scoring import Outcome, faults, groups

HEADINGS = (
    "Cases",
    "Count",
    "Inconclusive",
    "After the remedies",
    "False pass",
    "Missed outside the scope",
    "False fail",
    "Decidable but open",
)


def row(name: str, outcomes: Sequence[Outcome]) -> str:
    counts = [
        len(outcomes),
        sum(outcome.first.verdict == "inconclusive" for outcome in outcomes),
        sum(outcome.last.verdict == "inconclusive" for outcome in outcomes),
        sum(outcome.is_false_pass for outcome in outcomes),
        sum(outcome.is_miss_outside_scope for outcome in outcomes),
        sum(outcome.is_false_fail for outcome in outcomes),
        f"{sum(item.is_open for item in outcomes)} of {sum(item.is_decidable for item in outcomes)}",
    ]
    return f"| {name} | {' | '.join(map(str, counts))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1128, help="1128 meet each kind on each model")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--log", type=Path, help="keeps each verdict; cases already in it are not run again")
    parser.add_argument("--without", choices=REMOVALS, help="runs only the kind of case that needs it")
    arguments = parser.parse_args()
    numbers: Sequence[int] = range(arguments.first, arguments.first + arguments.cases)
    if arguments.without:
        numbers = [number for number in numbers if kind_of(number) == REMOVALS[arguments.without].kind]
    outcomes = []
    for outcome in outcomes_of(numbers, arguments.log, arguments.without):
        outcomes.append(outcome)
        if outcome.is_open or outcome.is_false_pass or outcome.is_false_fail:
            print(outcome, file=sys.stderr, flush=True)
    outcomes.sort(key=lambda outcome: outcome.case.number)
    print(f"| {' | '.join(HEADINGS)} |", "|---" * len(HEADINGS) + "|", sep="\n")
    print(*(row(name, members) for name, members in groups(outcomes).items()), sep="\n")
    print(row("plans from `init`", [outcome for outcome in outcomes if outcome.case.is_template]))
    print(row("**all**", outcomes))
    missed = faults(outcomes)
    print(*missed or ["Every target was met."], sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
