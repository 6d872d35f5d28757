"""Peak memory of a monitor over 100,000 sweeps, beside the same over 10,000, from the plan to the result."""

import multiprocessing
import tempfile
import tomllib
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from harness import Row, show

from ismscope.drivers import Connection, connect
from ismscope.emc import Trace
from ismscope.instrument import Sweep
from ismscope.procedures import Session, make_plan, run_plan
from ismscope.procedures.catalog import template
from ismscope.procedures.monitor.history import waterfall

_RAM_DISK = Path("/dev/shm")
_STATUS = Path("/proc/self/status")
_RECORDED = 180
"""Sweeps of half a second, after which the scene repeats itself."""


def _loop_sweeps(connection: Connection) -> None:
    """Play the simulator's first sweeps over and over: working out each afresh would take most of an hour."""
    take, clock, recorded, turns = connection.analyzer.sweep, connection.clock, {}, {}

    def sweep(sweep: Sweep) -> Trace:
        traces = recorded.setdefault(sweep, [])
        turns[sweep] = turn = turns.get(sweep, -1) + 1
        if turn < _RECORDED:
            traces.append(take(sweep))
            return traces[-1]
        trace = traces[turn % _RECORDED]
        clock.sleep(trace.instrument_s)
        return replace(trace, level=trace.level.copy(), time=clock.now())

    connection.analyzer.sweep = sweep


def _peak_bytes() -> int:
    """Of the whole process on Linux, and elsewhere of what Python and numpy allocated."""
    if tracemalloc.is_tracing():
        return tracemalloc.get_traced_memory()[1]
    return 1024 * int(_STATUS.read_text(encoding="utf-8").partition("VmHWM:")[2].split()[0])


def _run(sweeps: int) -> tuple[int, int]:
    if not _STATUS.exists():
        tracemalloc.start()
    data = tomllib.loads(template("monitor")) | {"sweeps": sweeps}
    del data["duration"]
    scratch = _RAM_DISK if _RAM_DISK.is_dir() else None
    with tempfile.TemporaryDirectory(dir=scratch) as folder, connect(data["resource"]) as connection:
        _loop_sweeps(connection)
        result = run_plan(make_plan(data), Session(connection=connection), folder)
        waterfall(result.record)
        assert result.extras["sweeps"] == sweeps
    return _peak_bytes(), result.extras["event_count"]


def measure() -> list[Row]:
    # A fresh process for each, since the peak of a process never falls.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        (few, _), (many, events) = pool.map(_run, (10_000, 100_000))
    detail = f"{many / 2**20:.1f} MiB with {events} events, against {few / 2**20:.1f} MiB"
    return [Row("Monitor for 100,000 sweeps", "the same for 10,000", many / few, 1.1, True, detail)]


if __name__ == "__main__":
    show(measure())
