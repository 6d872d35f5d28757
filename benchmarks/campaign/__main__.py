"""Run the campaign and print its table: python -m benchmarks.campaign [--cases N] [--first N]."""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from .cases import MODELS, TRIALS
from .measure import Outcome, faults, run_case


def row(name: str, outcomes: Sequence[Outcome]) -> str:
    counts = [
        len(outcomes),
        *(
            sum(outcome.verdict == verdict for outcome in outcomes)
            for verdict in ("pass", "fail", "inconclusive")
        ),
        sum(outcome.is_false_pass for outcome in outcomes),
        sum(outcome.is_false_fail for outcome in outcomes),
        f"{sum(item.is_undecided for item in outcomes)} of {sum(item.is_decidable for item in outcomes)}",
    ]
    return f"| {name} | {' | '.join(map(str, counts))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2520)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        outcomes = list(
            pool.map(run_case, range(arguments.first, arguments.first + arguments.cases), chunksize=4)
        )
    print("| Cases | Count | Pass | Fail | Inconclusive | False pass | False fail | Decidable but open |")
    print("|---" * 8 + "|")
    for trial in TRIALS:
        print(row(trial, [outcome for outcome in outcomes if outcome.case.trial == trial]))
    for model in MODELS:
        print(row(f"`{model}`", [outcome for outcome in outcomes if outcome.case.model == model]))
    print(row("**all**", outcomes))
    print(*(f"left open: {outcome}" for outcome in outcomes if outcome.is_undecided), sep="\n")
    missed = faults(outcomes)
    print(*missed or ["Every target was met."], sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
