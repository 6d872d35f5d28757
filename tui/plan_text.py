"""Fill in a commented plan. Its comments stay where they are, and its examples stay usable."""

import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from ..emc import InputError, Kind
from ..procedures.catalog import template
from . import signal_path
from .address import Address
from .signal_path import is_given
from .tuning import AS_STORED, PART_KINDS, Tuning

_HEADER = re.compile(r"(?P<hash># *)?\[+(?P<name>[a-z_]+)[\w.]*\]+")


def fill_in(text: str, keys: Mapping[str, Any]) -> str:
    """Set top-level keys and replace whole tables. None takes one out."""
    lines = text.splitlines()
    for key, value in keys.items():
        if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
            lines = _with_table(lines, key, tomlkit.dumps({key: value}).splitlines())
        else:
            lines = _with_key(_with_table(lines, key, []), key, value)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip() + "\n"


def path_keys(antenna: str, parts: Mapping[Kind | None, str]) -> dict[str, Any]:
    """[antenna] and [[correction]], from text as it was typed. Files get their full paths."""
    corrections = [
        keys
        for kind, text in parts.items()
        for keys in signal_path.correction_keys(signal_path.anchored(text), kind)
    ]
    given = signal_path.antenna_keys(signal_path.anchored(antenna)) if is_given(antenna) else None
    return {"antenna": given, "correction": corrections or None}


def plan_of_live_view(tuning: Tuning, address: Address, path: Path) -> str:
    """An off/on survey of the range on screen, with the same instrument, limit and corrections."""
    entries, sweep = tuning.entries, tuning.sweep
    band = {"start": f"{sweep.start_hz / 1e6:.12g} MHz", "stop": f"{sweep.stop_hz / 1e6:.12g} MHz"}
    listening = {
        name: getattr(entries, name).strip() for name in ("rbw", "filter", "detector", "attenuation")
    }
    band |= {name: text for name, text in listening.items() if is_given(text)}
    keys = {
        "title": path.stem,
        **address.plan_keys(),
        "limit": signal_path.anchored(entries.limit),
        "distance": entries.distance.strip() if is_given(entries.distance) else None,
        "hold": None,
        "cycle": entries.cycle.strip() if is_given(entries.cycle) else None,
        **path_keys(entries.antenna, {kind: getattr(entries, entry) for entry, kind in PART_KINDS.items()}),
        "band": [band],
    }
    return with_own_heading(fill_in(template("survey"), keys), path)


def require_plannable(tuning: Tuning) -> None:
    if not tuning.setup.bands:
        raise InputError("A survey needs a limit. Press s to choose one.")
    if tuning.assumed:
        raise InputError("A plan never assumes an antenna. Press s to give it.")
    if AS_STORED in tuning.entries.texts().values():
        raise InputError(
            f"A plan needs the files of its tables. Press s, and name them in place of '{AS_STORED}'."
        )


def with_own_heading(text: str, path: Path) -> str:
    """A template's first line names the template's own file."""
    name = " ".join(str(path).split())
    return re.sub(
        r"(?: as it is)?( with: ismscope run) \S+", lambda found: f"{found[1]} {name}", text, count=1
    )


def free_name(stem: str) -> str:
    names = (f"{stem}{'' if number == 1 else f'-{number}'}.toml" for number in count(1))
    return next(name for name in names if not Path(name).exists())


def new_plan_path(text: str) -> Path:
    """Raises `InputError` rather than replace a file."""
    if not text.strip():
        raise InputError("Give the plan a name, such as room-2.toml.")
    path = Path(text.strip() + ".toml" * (not text.strip().lower().endswith(".toml")))
    try:
        exists, has_folder = path.exists(), path.parent.is_dir()
    except OSError:
        raise InputError("That cannot be a file's name.") from None
    if exists:
        raise InputError(f"{path} exists already. Choose another name.")
    if not has_folder:
        raise InputError(f"There is no folder {path.parent}.")
    return path


def _with_key(lines: list[str], key: str, value: Any) -> list[str]:
    """In place of the key's line or its commented example, or else at the end of the first paragraph."""
    head = next((place for place, line in enumerate(lines) if _HEADER.match(line)), len(lines))
    for prefix in ("", "# "):
        for place, line in enumerate(lines[:head]):
            if found := re.fullmatch(rf"{prefix}{key} *=.*?(?: +(# .*))?", line):
                if value is None:
                    return [*lines[:place], f"# {line.removeprefix(prefix)}", *lines[place + 1 :]]
                # What is said of the template's resource is untrue of another.
                comment = "" if key == "resource" else found[1] or ""
                return [*lines[:place], _line(key, value, comment, found.start(1)), *lines[place + 1 :]]
    if value is None:
        return lines
    first = next(place for place, line in enumerate(lines) if line.strip() and not line.startswith("#"))
    end = next((place for place in range(first, head) if not lines[place].strip()), head)
    return [*lines[:end], _line(key, value), *lines[end:]]


def _line(key: str, value: Any, comment: str = "", column: int = 0) -> str:
    return f"{tomlkit.dumps({key: value}).strip() + '  ':{max(column, 0)}}{comment}".rstrip()


def _with_table(lines: list[str], name: str, table: list[str]) -> list[str]:
    """In place of the tables of this name, or else before the report's particulars."""
    kept, place, is_inside = [], None, False
    for line in lines:
        if header := _HEADER.match(line):
            is_inside = header["name"] == name and not header["hash"]
            place = len(kept) if header["name"] == name and place is None else place
        if not is_inside:
            kept.append(line)
    if place is None:
        place = next((at for at, line in enumerate(kept) if re.match(r"(# *)?\[report\]", line)), len(kept))
    return [*kept[:place], "", *table, "", *kept[place:]] if table else kept
