"""Past a limit, a file is refused before it fills the memory."""

import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")
CAP = 2**30


def inspect_under_a_cap(path):
    return subprocess.run(
        [sys.executable, "-m", "ismscope.cli", "inspect", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
        env={"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    ("size", "lines", "message"),
    [(2**31 + 1, 2000, "over 2 GiB"), (None, 20_000_001, "over 20,000,000 lines")],
)
def test_too_large_a_file_is_refused(tmp_path, size, lines, message):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.write(b"1,2\n" * lines)
        file.truncate(size)
    outcome = inspect_under_a_cap(path)
    path.unlink()
    assert (outcome.returncode, message in outcome.stderr) == (2, True)
