"""LTspice's text export of an FFT, in polar or Cartesian form."""

import re

import numpy as np

from ....emc.trace import Array
from ..parsing.block import Block, Column, refuse_cut_line
from ..parsing.cells import shown, split
from ..parsing.series import Contents, Series
from ..parsing.text import Text
from .exported import SEPARATOR

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?(?:#INF\d*)?|inf))(dB)?", re.IGNORECASE)
_PROBE = re.compile(r"([VI])[a-z]?\([^()]*\)(?: *- *\1[a-z]?\([^()]*\))?", re.IGNORECASE)
_STEP = "Step Information:"
_MICRO_DB = 120
_NOTE = "This is a simulation's FFT. It has no detector or bandwidth, so it cannot settle a limit."


def read_ltspice(text: Text) -> Contents | None:
    if line := text.find(rf"time{SEPARATOR} *\"?[VI][a-z]?\(\w", 0, 200):
        raise text.error(line.start(), "this is a waveform over time. In LTspice, export its View > FFT.")
    heading = text.first(rf"Freq\.{SEPARATOR}.*[VI][a-z]?\(")
    if heading is None:
        return None
    names = [name for name in split(heading[0], heading[1])[1:] if name]
    block = Block(text, heading.end(), len(text.content), heading[1], ())
    first = next((line for _, line in block.rows() if _STEP not in line), "")
    # One number for each probe is a plain table.
    if first and "(" not in first and len(_NUMBER.findall(first)) == 1 + len(names):
        return None
    contents = Contents("ltspice-fft-txt", [], [_NOTE], "trace")
    for step, rows in _steps(block, 1 + 2 * len(names)).items():
        numbers = np.array(rows)
        for index, name in enumerate(names):
            level = _decibels(numbers[:, 1 + 2 * index], numbers[:, 2 + 2 * index], first, index)
            series = _series(block, numbers[:, 0], level, name, contents.notes)
            series.number, series.name = len(contents.series) + 1, ", ".join(filter(None, (name, step)))
            contents.series.append(series)
    refuse_cut_line(block)
    return contents


def _steps(block: Block, width: int) -> dict[str, list[list[float]]]:
    """The rows of each run of a stepped simulation."""
    steps: dict[str, list[list[float]]] = {}
    step = ""
    for position, line in block.rows():
        if _STEP in line:
            step = " ".join(line.partition(_STEP)[2].strip(' ",;\t').split())
            continue
        numbers = [found[0].lower() for found in _NUMBER.findall(line)]
        row = [float(re.sub(r"[\d.]+#inf\d*", "inf", found)) for found in numbers]
        if len(row) != width or not np.isfinite(row[0]) or line.count("(") != line.count(")"):
            problem = f"{shown(line)} is not a frequency and a pair of numbers for each probe."
            raise block.text.error(position, f"{problem} Export the file again.")
        steps.setdefault(step, []).append(row)
    if not steps:
        raise block.error(0, "the data rows are missing. Export the file again.")
    return steps


def _decibels(first: Array, second: Array, row: str, index: int) -> Array:
    """Decibels over 1 V or 1 A. A polar pair is in brackets, and its second number is the phase."""
    if _NUMBER.findall(row)[1 + 2 * index][1]:
        return first
    with np.errstate(divide="ignore", over="ignore"):
        return 20 * np.log10(np.abs(first) if "(" in row else np.hypot(first, second))


def _series(block: Block, hertz: Array, level: Array, name: str, notes: list[str]) -> Series:
    # A simulation reaches exactly zero, which has no level.
    measurable = np.isfinite(level) & (level > -300)
    if not measurable.any() or np.isposinf(level).any():
        raise block.error(0, f"{name} holds no signal. Export another probe.")
    if not measurable.all():
        level = np.where(measurable, level, level[measurable].min())
        notes.append(f"Where {name} is zero, it is shown at its lowest other level.")
    probe = _PROBE.fullmatch(name)
    unit = {"V": "dBuV", "I": "dBuA"}[probe[1].upper()] if probe else None
    columns = Column(block, hertz), Column(block, level + _MICRO_DB if probe else level)
    return Series(0, name, *columns, "Hz", unit, uncalibrated=probe is None, simulated=True)
