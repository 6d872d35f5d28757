"""The live view's settings: from the text that was typed to a sweep and a set-up."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..emc import Band, Chain, Correction, Detector, InputError, Kind, Limit, Setup, Unit, load_limit
from ..emc.cispr16 import cispr_band
from ..emc.quantities import (
    format_frequency,
    format_range,
    parse_db,
    parse_distance,
    parse_frequency,
    parse_gain,
)
from ..emc.ranges import Range
from ..emc.trace import parse_detector, parse_filter
from ..instrument import Capabilities, Settings, Sweep, check
from ..instrument.defaults import sweep_settings
from ..instrument.grid import is_stepped
from ..procedures.measuring.limit_settings import at_least
from ..procedures.plans.sections import AntennaSection, constant_in

ASSUMPTION = "assuming 0 dBi"
ASSUMED_NAME = "assumed"
"""The name of that antenna, by which a saved run still shows the assumption."""
_USUAL_RANGE = (30e6, 1e9)
_SMOOTH_POINTS = 401
_PASS_S = 0.15
"""A fast instrument holds its maximum for this long between fetches, so that it is seldom blind."""


@dataclass(frozen=True)
class Entries:
    """As typed. What is empty is chosen automatically."""

    start: str = ""
    stop: str = ""
    rbw: str = ""
    filter: str = ""
    detector: str = ""
    attenuation: str = ""
    limit: str = ""
    distance: str = ""
    antenna: str = ""


class EntryError(InputError):
    def __init__(self, entry: str, message: str) -> None:
        super().__init__(message)
        self.entry = entry


@dataclass(frozen=True)
class Tuning:
    entries: Entries
    sweep: Sweep
    """An attenuation of None is ranged automatically."""
    setup: Setup
    assumed: bool
    """No antenna was given, so the set-up rests on `ASSUMPTION`."""


def tune(entries: Entries, capabilities: Capabilities) -> Tuning:
    """Raises `EntryError`, which names the entry to mend."""
    limit = _limit(entries)
    start_hz, stop_hz = _range(entries, limit, capabilities)
    sweep = _sweep(entries, start_hz, stop_hz, capabilities)
    chain, assumed = _chain(entries, limit)
    bands = (Band(start_hz, stop_hz, limit, chain),) if limit else ()
    return Tuning(entries, sweep, Setup(bands), assumed)


def check_without_instrument(entries: Entries) -> None:
    """Raises `EntryError` for what no instrument would take."""
    _chain(entries, _limit(entries))
    parsers = dict.fromkeys(("start", "stop", "rbw"), parse_frequency)
    others = {"filter": parse_filter, "detector": parse_detector, "attenuation": parse_db}
    for entry, parse in (parsers | others).items():
        with _blaming(entry):
            if _is_given(text := getattr(entries, entry)):
                parse(text)


@contextmanager
def _blaming(entry: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise EntryError(entry, str(error)) from None


def _is_given(text: str) -> bool:
    return text.strip().lower() not in ("", "auto", "none")


def _limit(entries: Entries) -> Limit | None:
    with _blaming("distance"):
        distance_m = parse_distance(entries.distance) if _is_given(entries.distance) else None
    if not _is_given(entries.limit):
        return None
    with _blaming("limit"):
        limit = load_limit(entries.limit.strip())
    with _blaming("distance"):
        return limit if distance_m is None else load_limit(entries.limit.strip(), distance_m=distance_m)


def _chain(entries: Entries, limit: Limit | None) -> tuple[Chain, bool]:
    """The signal path, and whether its antenna is only assumed."""
    given = _is_given(entries.antenna)
    with _blaming("antenna" if given else "limit"):
        assumed = not given and limit is not None and limit.unit in (Unit.DBUV_M, Unit.DBUA_M)
        if assumed:
            return Chain((Correction.constant(Kind.ANTENNA_GAIN, 0.0, name=ASSUMED_NAME),)), True
        chain = Chain((_antenna(entries.antenna.strip()),) if given else ())
        if limit:
            chain.require(Unit.DBM, limit.unit)
        return chain, False


def _antenna(text: str) -> Correction:
    if text.lower().endswith(("dbi", "dbd")):
        return Correction.constant(Kind.ANTENNA_GAIN, parse_gain(text))
    if constant_in(text, "db") is not None:
        raise InputError("Give the unit: dBi for a gain, dB/m for an antenna factor.")
    is_loop = constant_in(text, "dbs/m") is not None
    return (AntennaSection(loop_factor=text) if is_loop else AntennaSection(factor=text)).correction(Path())


def _range(entries: Entries, limit: Limit | None, capabilities: Capabilities) -> Range:
    """An end that is left out is the limit's, as far as the instrument reaches."""
    lowest, highest = capabilities.min_hz, capabilities.max_hz
    usual = (limit.main.ranges[0][0], limit.main.ranges[-1][1]) if limit else _USUAL_RANGE
    ends = []
    for entry, text, default in (("start", entries.start, usual[0]), ("stop", entries.stop, usual[1])):
        with _blaming(entry):
            ends.append(parse_frequency(text) if _is_given(text) else min(max(default, lowest), highest))
            if not lowest <= ends[-1] <= highest:
                raise InputError(f"This instrument covers {format_range(lowest, highest)}.")
    if ends[0] >= ends[1]:
        start, stop = map(format_frequency, ends)
        entry = "stop" if _is_given(entries.stop) else "start"
        raise EntryError(entry, f"The stop, {stop}, must lie above the start, {start}.")
    return ends[0], ends[1]


def _sweep(entries: Entries, start_hz: float, stop_hz: float, capabilities: Capabilities) -> Sweep:
    """Checked after each entry, so that a refusal falls on the one that caused it."""

    def checked(settings: Settings) -> Sweep:
        sweep = Sweep(start_hz, stop_hz, settings, hold_s=_PASS_S)
        if settings.detector is Detector.PEAK and not is_stepped(capabilities, settings):
            # A narrow range gets more points than it needs, for a smooth trace and an exact marker.
            step_hz = (stop_hz - start_hz) / (min(capabilities.max_points, _SMOOTH_POINTS) - 1)
            sweep = replace(sweep, step_hz=step_hz) if step_hz < settings.rbw_hz / 2 else sweep
        check(capabilities, sweep)
        return sweep

    with _blaming("detector"):
        detector = parse_detector(entries.detector) if _is_given(entries.detector) else Detector.PEAK
    with _blaming("filter"):
        filter = parse_filter(entries.filter) if _is_given(entries.filter) else None
    with _blaming("rbw" if _is_given(entries.rbw) or not filter else "filter"):
        rbw_hz = parse_frequency(entries.rbw) if _is_given(entries.rbw) else None
        if rbw_hz == 0:
            raise InputError("An RBW is more than 0 Hz.")
        if rbw_hz or filter or detector is Detector.WEIGHTED:
            settings = sweep_settings(start_hz, stop_hz, rbw_hz, filter, detector)
        else:
            settings = at_least(capabilities, cispr_band(math.nextafter(stop_hz, 0)).bandwidth_hz)
        if detector in capabilities.detectors:
            checked(replace(settings, detector=Detector.PEAK))
    with _blaming("detector"):
        sweep = checked(replace(settings, detector=detector))
    if not _is_given(entries.attenuation):
        return sweep
    with _blaming("attenuation"):
        return checked(replace(sweep.settings, attenuation_db=parse_db(entries.attenuation)))
