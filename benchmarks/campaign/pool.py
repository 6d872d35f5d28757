"""Run many cases on all cores, and keep each verdict as it comes, so that a long campaign can be resumed."""

import gc
import json
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from .cases import make_case
from .measure import run_case
from .scoring import Outcome, Said


def outcomes_of(numbers: Sequence[int], log: Path | None, removal: str | None) -> Iterator[Outcome]:
    """Those that the log holds come first, and are not run again."""
    kept = _read(log) if log and log.exists() else {}
    yield from (kept[number] for number in numbers if number in kept)
    waiting = [number for number in numbers if number not in kept]
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    free = multiprocessing.Queue()
    for core in cores:
        free.put(core)
    with (
        multiprocessing.Pool(len(cores) or None, _take_a_core if cores else None, (free,)) as pool,
        (log or Path(os.devnull)).open("a", encoding="utf-8") as lines,
    ):
        for outcome in pool.imap_unordered(partial(run_case, removal=removal), waiting):
            said = [asdict(each) for each in (outcome.first, outcome.after_remedies) if each]
            print(json.dumps({"case": outcome.case.number, "said": said}), file=lines, flush=True)
            yield outcome


def _take_a_core(free: "multiprocessing.Queue[int]") -> None:
    """A driver and its simulator take turns, and handing over is quicker within one core."""
    os.sched_setaffinity(0, {free.get()})
    gc.freeze()
    gc.set_threshold(100_000)  # A tenth of the time would go on collecting.


def _read(log: Path) -> dict[int, Outcome]:
    entries = map(json.loads, log.read_text(encoding="utf-8").splitlines())
    return {each["case"]: Outcome(make_case(each["case"]), *map(_said, each["said"])) for each in entries}


def _said(keys: dict[str, Any]) -> Said:
    ranges = (tuple(map(tuple, keys[name])) for name in ("judged_hz", "watched"))
    return Said(keys["verdict"], tuple(keys["reasons"]), *ranges)
