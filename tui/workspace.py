"""The plans and runs that lie in a folder."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..emc import InputError, IsmscopeError
from ..emc.documents import read_text, read_toml
from ..files.store import Status, open_run
from ..files.store.schema import RECORD_NAME
from ..files.store.writer import RUNS_FOLDER

_MOST_RUNS = 30


@dataclass(frozen=True)
class Found:
    path: Path
    name: str
    detail: str
    verdict: str = ""


def find_plans(folder: Path) -> Iterator[Found]:
    """A plan with a fault is listed too, so that choosing it tells what is wrong."""
    for path in sorted(folder.glob("*.toml")):
        try:
            data = read_toml(path)
        except InputError:
            with suppress(InputError):
                if "procedure" in read_text(path):
                    yield Found(path, path.name, "cannot be read")
            continue
        if "procedure" in data:
            yield Found(path, path.name, str(data.get("title") or data["procedure"]))


def find_runs(folder: Path) -> Iterator[Found]:
    """Newest first."""
    changed = {}
    for path in (*folder.glob(f"*/{RECORD_NAME}"), *(folder / RUNS_FOLDER).glob(f"*/{RECORD_NAME}")):
        with suppress(OSError):
            changed[path.parent] = path.stat().st_mtime
    for path in sorted(changed, key=changed.__getitem__, reverse=True)[:_MOST_RUNS]:
        try:
            record = open_run(path)
        except IsmscopeError:
            yield Found(path, path.name, "cannot be read")
            continue
        header = record.header
        when = "simulated · " * header.simulated + f"{datetime.fromtimestamp(header.started):%d %b %H:%M}"
        yield Found(
            path, header.title, when, _verdict(path) if record.status is Status.COMPLETE else "incomplete"
        )


def _verdict(run: Path) -> str:
    """As last written: judging every run afresh would keep the list waiting."""
    try:
        return str(json.loads((run / "result.json").read_text(encoding="utf-8"))["verdict"])
    except (OSError, ValueError, KeyError, TypeError):
        return ""
