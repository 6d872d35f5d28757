"""The last instrument and set-up, kept in the user's config folder to be offered again."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from platformdirs import user_config_path

from ..emc import IsmscopeError
from ..files.atomic import replacing
from .address import Address
from .signal_path import anchored
from .tuning import AS_STORED, PART_KINDS, Entries

_MAY_NAME_FILES = ("limit", "antenna", "loop", "lisn", "probe", *PART_KINDS)


def recall(topic: str) -> dict[str, str]:
    """Empty where nothing was kept, or the file cannot be read: it holds only conveniences."""
    try:
        kept = json.loads(_path(topic).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return (
        {key: text for key, text in kept.items() if isinstance(text, str)} if isinstance(kept, dict) else {}
    )


def remember(topic: str, texts: Mapping[str, str]) -> None:
    kept = {key: anchored(text) if key in _MAY_NAME_FILES else text for key, text in texts.items()}
    with suppress(OSError, IsmscopeError):
        _path(topic).parent.mkdir(parents=True, exist_ok=True)
        with replacing(_path(topic)) as draft:
            draft.write(json.dumps(kept, indent=2).encode())


def last_address() -> Address | None:
    return _address(recall("instrument"))


def remember_address(address: Address) -> None:
    remember("instrument", address.plan_keys())


def last_live_view() -> tuple[Address, Entries] | None:
    """The settings stay with their instrument, which may be the only one that can make them."""
    kept = recall("live")
    address, entries = (
        _address(kept),
        replace(Entries(), **{name: kept.get(name, "") for name in Entries().texts()}),
    )
    return address and (address, entries)


def remember_live_view(address: Address, entries: Entries) -> None:
    remember_address(address)
    if AS_STORED not in entries.texts().values():
        remember("live", address.plan_keys() | entries.texts())


def _address(kept: Mapping[str, str]) -> Address | None:
    resource = kept.get("resource")
    return Address(resource, kept.get("visa_library"), kept.get("driver")) if resource else None


def _path(topic: str) -> Path:
    folder = os.environ.get("ISMSCOPE_CONFIG") or user_config_path("ismscope", appauthor=False)
    return Path(folder) / f"last-{topic}.json"
