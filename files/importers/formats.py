"""Recognise a file by its content, and hand it to its reader."""

from collections.abc import Callable
from pathlib import Path

from ...emc.errors import InputError
from .installed import read_installed
from .parsing.layout import NoRows
from .parsing.loading import load
from .parsing.series import Contents
from .parsing.text import Text
from .readers import (
    anritsu,
    bands,
    generic,
    keysight,
    ltspice,
    own,
    rfexplorer,
    rigol,
    rohde,
    sdr,
    siglent,
    signal_list,
    stored,
    tektronix,
    touchstone,
    tti,
)

_READERS: tuple[Callable[[Text], Contents | None], ...] = (
    own.read_json,
    own.read_rows,
    stored.read_rohde_table,
    stored.read_keysight_table,
    stored.read_vna_trace,
    rohde.read_ascii,
    rohde.read_handheld,
    siglent.read_network,
    signal_list.read_signal_list,
    keysight.read_machine_module,
    keysight.read_xseries,
    keysight.read_esa,
    keysight.read_n9340,
    keysight.read_fieldfox,
    rigol.read_dsa800,
    anritsu.read_spa,
    anritsu.read_cable,
    tektronix.read_signalvu,
    touchstone.read_touchstone,
    rfexplorer.read_sweeps,
    rfexplorer.read_correction,
    tti.read_psa,
    ltspice.read_ltspice,
    sdr.read_hops,
)
"""Each returns None for a file that is not its own."""


def read_contents(path: Path, kind: str | None) -> Contents:
    """All that a file holds. `kind` says what to look for in a table with columns of several kinds."""
    problems: list[str] = []
    try:
        contents = read_installed(path, problems) or _read_texts(path, load(path), kind)
    except InputError as error:
        raise InputError(" ".join([str(error), *problems])) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in this computer's memory. Export a narrower range.") from None
    contents.notes += problems
    return contents


def _read_texts(path: Path, texts: list[Text], kind: str | None) -> Contents:
    if len(texts) == 1:
        return _read(texts[0], kind)
    sheets, skipped = {}, []
    for text in texts:
        try:
            sheets[text.sheet] = _read(text, kind)
        except NoRows:
            skipped += [f"Sheet {text.sheet!r} holds no table."] if text.content.strip() else []
    if not sheets:
        raise NoRows(f"{path} has no sheet with rows of frequency and value. Check the file.")
    return _join(sheets, skipped)


def _read(text: Text, kind: str | None) -> Contents:
    known = next(filter(None, (reader(text) for reader in _READERS)), None)
    return known or bands.read_bands(text, kind) or generic.read(text, kind)


def _join(sheets: dict[str, Contents], notes: list[str]) -> Contents:
    first, *others = sheets.values()
    joined = Contents(first.format, [], notes, first.kind, all(sheet.verbatim for sheet in sheets.values()))
    for name, sheet in sheets.items():
        joined.notes += sheet.notes
        for series in sheet.series:
            if others:
                series.name, series.number = f"{name}: {series.name}", len(joined.series) + 1
            joined.series.append(series)
    if any(sheet.kind != first.kind for sheet in others):
        joined.kind = None
    return joined
