"""How long the command takes to start."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from harness import Row, median_seconds, show


def measure() -> list[Row]:
    command = shutil.which("ismscope", path=Path(sys.executable).parent) or "ismscope"
    run = partial(subprocess.run, check=True, capture_output=True)
    ours, bare = median_seconds(
        partial(run, [command, "--help"]), partial(run, [sys.executable, "-c", "import typer"]), repeats=15
    )
    return [
        Row("`ismscope --help`", '`python -c "import typer"`', ours / bare, 3, True, f"{ours * 1e3:.0f} ms")
    ]


if __name__ == "__main__":
    show(measure())
