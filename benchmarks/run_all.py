"""Run every benchmark, each in a process of its own, and print one table."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = ("fetch", "instrument_time", "frame", "judging", "importing", "monitor", "startup")

if __name__ == "__main__":
    print("| Work | Beside | Ratio | Target | Outcome | Measured |", "|---" * 6 + "|", sep="\n", flush=True)
    scripts = (Path(__file__).with_name(f"{name}.py") for name in BENCHMARKS)
    sys.exit(max(abs(subprocess.run([sys.executable, path], check=False).returncode) for path in scripts))
