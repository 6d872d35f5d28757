"""Make traces of what a file holds and what the user adds."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...emc.errors import InputError
from ...emc.quantities import Unit, format_frequency
from ...emc.trace import Array, Detector, Filter, Trace, parse_detector, parse_filter
from .formats import read_contents
from .parsing.series import (
    NOT_A_READING,
    Contents,
    Series,
    choose,
    contradiction,
    frequencies,
    in_order,
    only,
    rising,
    spare_note,
)
from .parsing.settings import detector_named, is_cispr_average, squeeze
from .parsing.units import canonical, is_level, is_linear, to_level

# Instruments fill what they did not measure with -893.01, -1000, -2147.48 or SCPI's 9.91e37.
_LOWEST_DB, _HIGHEST_DB, _SCPI_NAN = -400.0, 900.0, 9e37


@dataclass(frozen=True)
class TraceFile:
    format: str
    traces: list[Trace]
    notes: list[str]
    """What was left out, converted or inferred."""
    columns: list[int]
    """For each trace, the number that chooses it."""
    stated_detectors: list[str | None]
    """For each trace, the detector in the file's own words."""
    distance_m: float | None = None
    """The measuring distance, where the file states it."""
    frequency_offset: str | None = None
    """In the file's words, where it states one other than zero."""


@dataclass(frozen=True)
class Given:
    """What the user supplies where the file is silent."""

    unit: Unit | str | None = None
    frequency_unit: str | None = None
    column: str | int | None = None
    detector: Detector | str | None = None
    rbw_hz: float | None = None
    filter: Filter | str | None = None


def read_traces(
    path: str | PathLike[str],
    *,
    unit: Unit | str | None = None,
    frequency_unit: str | None = None,
    column: str | int | None = None,
    detector: Detector | str | None = None,
    rbw_hz: float | None = None,
    filter: Filter | str | None = None,
) -> TraceFile:
    """Every trace in a file, or the one that `column` names or numbers. `column="max"` is their max hold.

    The other keywords supply what the file leaves out, and must not contradict it.
    """
    given = Given(unit, frequency_unit, column, detector, rbw_hz, filter)
    return make_traces(read_contents(Path(path), "trace"), given, path)


def read_trace(
    path: str | PathLike[str],
    *,
    unit: Unit | str | None = None,
    frequency_unit: str | None = None,
    column: str | int | None = None,
    detector: Detector | str | None = None,
    rbw_hz: float | None = None,
    filter: Filter | str | None = None,
    on_note: Callable[[str], None] = lambda note: None,
) -> Trace:
    """The one trace in a file, or the one that `column` chooses. Its unit is None only if uncalibrated."""
    given = Given(unit, frequency_unit, column, detector, rbw_hz, filter)
    return read_one(path, given, on_note).traces[0]


def read_one(path: str | PathLike[str], given: Given, on_note: Callable[[str], None]) -> TraceFile:
    """What `read_trace` reads, with what else the file states."""
    contents = read_contents(Path(path), "trace")
    chosen = _chosen(contents, given, path)
    if not _wants_max_hold(contents, given):
        only(chosen, path)
    first = chosen[0]
    if (
        given.column is None
        and first.spare
        and (NOT_A_READING.search(first.name) or contents.kind == "limit")
    ):
        raise InputError(
            f"{path} holds {first.name!r}, but no measured levels. Export the trace as it was measured. "
            f"If this is it, give --column {first.number}."
        )
    file = _make(contents, chosen, given, path)
    trace = file.traces[0]
    for note in file.notes:
        on_note(f"{Path(path).name}: {note}")
    if trace.unit is None and not all(series.uncalibrated for series in chosen):
        unread = f": that of {trace.name!r} is not understood" if "db" in trace.name.lower() else ""
        raise InputError(
            f"{path} does not state the unit of its levels{unread}. "
            "Give it with --unit (`unit`), such as dBm."
        )
    return file


def make_traces(contents: Contents, given: Given, source: object) -> TraceFile:
    chosen = _chosen(contents, given, source)
    empty = [one for one in chosen if one.values.problem and np.isnan(one.values.values).all()]
    if len(empty) < len(chosen):
        contents.notes += [f"{one.name} holds no numbers and was left out." for one in empty]
        chosen = [one for one in chosen if all(one is not other for other in empty)]
    return _make(contents, chosen, given, source)


def _wants_max_hold(contents: Contents, given: Given) -> bool:
    return str(given.column).lower() == "max" and all(squeeze(one.name) != "max" for one in contents.series)


def _chosen(contents: Contents, given: Given, source: object) -> list[Series]:
    if contents.kind in ("correction", "limit") and contents.format != "generic-csv":
        raise InputError(f"{source} is a {contents.kind} table ({contents.format}), not a measured spectrum.")
    used = contents.series if contents.verbatim else [one for one in contents.series if not _is_filler(one)]
    if not used:
        raise InputError(f"{source} holds only blank traces. Take a sweep and export it again.")
    kept = {id(one) for one in used}
    contents.notes += [
        f"{one.name} is unused and was left out." for one in contents.series if id(one) not in kept
    ]
    if given.column is not None and not _wants_max_hold(contents, given):
        return choose(used, given.column, source)
    chosen = choose(used, None, source)
    if len(chosen) < len(used):
        contents.notes.append(spare_note(used))
    return chosen


def _is_filler(series: Series) -> bool:
    values = series.values.values
    if "blank" in series.mode.lower():
        return True
    return not series.values.problem and (values.max() <= _LOWEST_DB or values.min() >= _SCPI_NAN)


def _make(contents: Contents, chosen: list[Series], given: Given, source: object) -> TraceFile:
    notes = list(contents.notes)
    traces = [_trace(series, given, contents.verbatim, source, notes) for series in chosen]
    if _wants_max_hold(contents, given):
        traces, chosen = [_max_hold(traces, source)], chosen[:1]
    numbers, detectors = [one.number for one in chosen], [one.detector or None for one in chosen]
    if offset := chosen[0].settings.get("frequency_offset"):
        notes.append(f"The file states a frequency offset of {offset}.")
    return TraceFile(
        contents.format, traces, list(dict.fromkeys(notes)), numbers, detectors, chosen[0].distance_m, offset
    )


def _trace(series: Series, given: Given, verbatim: bool, source: object, notes: list[str]) -> Trace:
    series.check()
    hertz = frequencies(series, given.frequency_unit, source, notes)
    level, unit = _levels(series, given, verbatim, source, notes)
    hertz, level = in_order(*rising(hertz, level, notes), notes)
    if not verbatim and (repeats := np.count_nonzero(hertz[1:] == hertz[:-1])):
        notes.append(f"{repeats} rows repeat a frequency, as where bands are joined. They may differ in RBW.")
    fields = {"name": series.name, **series.settings, **_stated_detector(series, notes)}
    fields.pop("frequency_offset", None)
    if series.mixed_rbw and given.rbw_hz is not None:
        problem = "states several bandwidths, so --rbw (`rbw`) cannot stand for them"
        raise InputError(f"{source} {problem}. Judge each range alone; `ismscope inspect` shows how.")
    if (sweep_s := fields.pop("sweep_s", None)) and "dwell_s" not in fields:
        fields |= {"dwell_s": sweep_s / len(level), "instrument_s": sweep_s}
    if not series.simulated:
        _supply(fields, given, source)
    _apply_mode(fields, series, notes)
    return Trace(hertz, level, unit, **fields)


def _levels(
    series: Series, given: Given, verbatim: bool, source: object, notes: list[str]
) -> tuple[Array, Unit | None]:
    values, unit = series.values.values, _level_unit(series, given, source, notes)
    if is_linear(unit):
        series.refuse(
            (values <= 0) | (values >= _SCPI_NAN), f"{unit} has no level in decibels. Mend the row."
        )
    elif not verbatim:
        filler = (values <= _LOWEST_DB) | (values >= (_HIGHEST_DB if unit else _SCPI_NAN))
        series.refuse(filler, "is a filler, not a measured level. Finish the sweep and export it again.")
    if unit is None:
        return values, None
    level, ours = to_level(values, unit)
    if ours is Unit.DBM and series.ohms == 75:
        level, ours = level + 90 + 10 * math.log10(75), Unit.DBUV
        unit += " at 75 Ω"
    if unit != ours:
        notes.append(f"Levels were converted from {unit} to {ours}.")
    return level, ours


def _level_unit(series: Series, given: Given, source: object, notes: list[str]) -> str | None:
    supplied = None if given.unit is None else canonical(given.unit)
    if given.unit is not None and not is_level(supplied):
        raise InputError(f"{given.unit!r} is not a level unit. Use one of {', '.join(Unit)}.")
    stated = None if series.unit == "dB" else series.unit
    if stated and supplied and stated != supplied:
        raise contradiction(source, f"levels in {stated}", "--unit", supplied)
    if stated and not is_level(stated):
        notes.append(f"Levels in {stated} cannot be compared with a limit.")
        series.uncalibrated = True
    elif series.uncalibrated:
        notes.append("The levels are uncalibrated: they show where signals are, but cannot settle a limit.")
    return None if series.uncalibrated else stated or supplied


def _stated_detector(series: Series, notes: list[str]) -> dict[str, Any]:
    detector = detector_named(series.detector)
    if series.detector and detector is None:
        notes.append(f"The detector {series.detector!r} is not one that a limit is stated for.")
    if detector is None:
        return {}
    return {
        "detector": detector,
        "plain_average": detector is Detector.AVG and not is_cispr_average(series.detector),
    }


def _supply(fields: dict[str, Any], given: Given, source: object) -> None:
    for name, parse in (("detector", parse_detector), ("filter", parse_filter)):
        if (word := getattr(given, name)) is not None and fields.setdefault(name, parse(word)) != parse(word):
            raise contradiction(source, f"the {fields[name].label} {name}", f"--{name}", parse(word).label)
    if (rbw_hz := given.rbw_hz) is None:
        return
    if not 0 < rbw_hz < math.inf:
        raise InputError("--rbw (`rbw`) must be more than zero.")
    if not math.isclose(fields.setdefault("rbw_hz", rbw_hz), rbw_hz, rel_tol=1e-6):
        stated = f"an RBW of {format_frequency(fields['rbw_hz'])}"
        raise contradiction(source, stated, "--rbw", format_frequency(rbw_hz))


def _apply_mode(fields: dict[str, Any], series: Series, notes: list[str]) -> None:
    """Averaging and min hold lose what the detector caught."""
    mode = squeeze(series.mode)
    if "max" in mode or "write" in mode:
        fields.setdefault("max_hold", "max" in mode)
    if any(word in mode for word in ("aver", "avg", "min", "smooth")):
        fields["averaged"] = True
        if fields.get("detector") is Detector.AVG:
            fields["plain_average"] = True
        notes.append(f"{series.name} is in {series.mode} mode, so it can break a limit but not clear it.")
    elif fields.get("detector") is Detector.AVG and re.search("log|video", series.detector.lower()):
        fields["averaged"] = True
        notes.append(f"{series.detector!r} averages decibels, which reads pulses low. It can clear no limit.")


def _max_hold(traces: list[Trace], source: object) -> Trace:
    """The highest level at each frequency. A last sweep that stopped early counts as far as it went."""
    longest = max(traces, key=len)
    level = longest.level.copy()
    for trace in traces:
        alike = all(
            getattr(trace, key) == getattr(longest, key) for key in ("unit", "detector", "rbw_hz", "filter")
        )
        places = np.arange(len(level))
        if len(trace) < len(longest):
            places = np.searchsorted(longest.frequency_hz, trace.frequency_hz).clip(max=len(level) - 1)
        if not alike or not np.array_equal(longest.frequency_hz[places], trace.frequency_hz):
            problem = "its traces differ in frequencies, unit, detector or bandwidth"
            raise InputError(f"{source} has no max hold: {problem}. Choose one with --column (`column`).")
        np.fmax.at(level, places, trace.level)
    overloaded = True if any(trace.overloaded for trace in traces) else longest.overloaded
    averaged = all(trace.averaged for trace in traces if len(trace) == len(longest))
    held = replace(longest, level=level, max_hold=True, averaged=averaged, overloaded=overloaded)
    corrections = tuple(dict.fromkeys(name for trace in traces for name in trace.corrections))
    vbw_hz = min((trace.vbw_hz for trace in traces if trace.vbw_hz), default=None)
    return replace(held, vbw_hz=vbw_hz, corrections=corrections, name="Max hold")
