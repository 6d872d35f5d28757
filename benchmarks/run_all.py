"""Run every benchmark, each in a process of its own, and print two tables."""

import subprocess
import sys
from pathlib import Path

RATIOS = ("overhead", "fetch", "frame", "judging", "importing", "monitor", "startup")


def run(name: str) -> int:
    return abs(
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=False).returncode
    )


if __name__ == "__main__":
    statuses = [run("verdict_time")]
    print("\n| Work | Beside | Ratio | Target | Outcome | Measured |", "|---" * 6 + "|", sep="\n", flush=True)
    sys.exit(max(*statuses, *map(run, RATIOS)))
