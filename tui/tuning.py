"""The live view's settings: from the text that was typed to a sweep and a set-up."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace

from ..emc import Band, Chain, Correction, Detector, InputError, Kind, Limit, Setup, Unit, load_limit
from ..emc.cispr16 import cispr_band
from ..emc.quantities import (
    format_frequency,
    format_range,
    parse_db,
    parse_distance,
    parse_duration,
    parse_frequency,
)
from ..emc.ranges import Range
from ..emc.trace import parse_detector, parse_filter
from ..instrument import Capabilities, Settings, Sweep, check
from ..instrument.defaults import sweep_settings
from ..instrument.grid import is_stepped
from ..procedures.measuring.limit_settings import at_least
from . import signal_path
from .signal_path import is_given

ASSUMPTION = "assuming 0 dBi"
ASSUMED_NAME = "assumed"
"""The name of that antenna, by which a saved run still shows the assumption."""
AS_STORED = "as in the run"
"""Stands in an entry for the tables of a stored run."""
PART_KINDS = {"cable": Kind.CABLE, "preamplifier": Kind.PREAMPLIFIER, "correction": None}
"""The entries that hold the parts behind the antenna."""
_USUAL_RANGE = (30e6, 1e9)
_USUAL_CYCLE_S = 2.0
"""The slowest recurrence that a survey is sure to catch unless it is told of a slower one."""
_CYCLE_SLACK = 1.1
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
    cable: str = ""
    preamplifier: str = ""
    correction: str = ""
    cycle: str = ""
    stored: Band | None = field(default=None, compare=False)
    """The band of the run that the view was opened from, with its limit and tables as they were used."""

    def texts(self) -> dict[str, str]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "stored"}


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
    cycle_s: float = 0.0
    """How far apart the device's bursts are, so how long a reading must last. 0 where that is not given."""

    @property
    def burst_watch_s(self) -> float:
        """How long a look must last to be sure of meeting a burst."""
        return _CYCLE_SLACK * max(self.cycle_s, _USUAL_CYCLE_S)


def tune(entries: Entries, capabilities: Capabilities) -> Tuning:
    """Raises `EntryError`, which names the entry to mend."""
    limit = _limit(entries)
    start_hz, stop_hz = _range(entries, limit, capabilities)
    sweep = _sweep(entries, start_hz, stop_hz, capabilities)
    chain, assumed = _chain(entries, limit)
    bands = (Band(start_hz, stop_hz, limit, chain),) if limit else ()
    return Tuning(entries, sweep, Setup(bands), assumed, _cycle_s(entries))


def entries_like(band: Band) -> Entries:
    """The limit and the signal path of a stored run's band."""
    texts = {}
    for entry in ("antenna", *PART_KINDS):
        typed = [signal_path.as_typed(part) for part in _stored_parts(band, entry)]
        texts[entry] = AS_STORED if None in typed else signal_path.SEPARATOR.join(filter(None, typed))
    distance = f"{band.limit.distance_m:g} m" if band.limit.distance_m else ""
    return Entries(limit=band.limit.id, distance=distance, stored=band, **texts)


def check_without_instrument(entries: Entries) -> None:
    """Raises `EntryError` for what no instrument would take."""
    _chain(entries, _limit(entries))
    _cycle_s(entries)
    parsers = dict.fromkeys(("start", "stop", "rbw"), parse_frequency)
    others = {"filter": parse_filter, "detector": parse_detector, "attenuation": parse_db}
    for entry, parse in (parsers | others).items():
        with blaming(entry):
            if is_given(text := getattr(entries, entry)):
                parse(text)


@contextmanager
def blaming(entry: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise EntryError(entry, str(error)) from None


def _cycle_s(entries: Entries) -> float:
    with blaming("cycle"):
        return parse_duration(entries.cycle) if is_given(entries.cycle) else 0.0


def _limit(entries: Entries) -> Limit | None:
    with blaming("distance"):
        distance_m = parse_distance(entries.distance) if is_given(entries.distance) else None
    if not is_given(entries.limit):
        return None
    stored = entries.stored and entries.stored.limit
    if stored and (stored.id, stored.distance_m) == (entries.limit.strip(), distance_m):
        return stored
    with blaming("limit"):
        limit = load_limit(entries.limit.strip())
    with blaming("distance"):
        return limit if distance_m is None else load_limit(entries.limit.strip(), distance_m=distance_m)


def _chain(entries: Entries, limit: Limit | None) -> tuple[Chain, bool]:
    """The signal path, and whether its antenna is only assumed."""
    chain, blamed = Chain(), "limit"
    for entry in ("antenna", *PART_KINDS):
        with blaming(entry):
            longer = Chain((*chain.corrections, *_parts(entries, entry)))
        chain, blamed = longer, blamed if longer.transducer is chain.transducer else entry
    if chain.transducer is None and limit is not None and limit.unit in (Unit.DBUV_M, Unit.DBUA_M):
        guess = Correction.constant(Kind.ANTENNA_GAIN, 0.0, name=ASSUMED_NAME)
        return Chain((guess, *chain.corrections)), True
    if limit:
        with blaming(blamed):
            chain.require(Unit.DBM, limit.unit)
    return chain, False


def _parts(entries: Entries, entry: str) -> list[Correction]:
    text = getattr(entries, entry)
    if entries.stored and text.strip() == AS_STORED:
        return _stored_parts(entries.stored, entry)
    if entry == "antenna":
        return [signal_path.antenna(text)] if is_given(text) else []
    return signal_path.corrections(text, PART_KINDS[entry])


def _stored_parts(band: Band, entry: str) -> list[Correction]:
    """An antenna that was only assumed is assumed anew, so that the screen goes on saying so."""
    parts = (part for part in band.chain.corrections if part.name != ASSUMED_NAME)
    return [part for part in parts if signal_path.entry_of(part.kind) == entry]


def _range(entries: Entries, limit: Limit | None, capabilities: Capabilities) -> Range:
    """An end that is left out is the limit's, as far as the instrument reaches."""
    lowest, highest = capabilities.min_hz, capabilities.max_hz
    usual = (limit.main.ranges[0][0], limit.main.ranges[-1][1]) if limit else _USUAL_RANGE
    ends = []
    for entry, text, default in (("start", entries.start, usual[0]), ("stop", entries.stop, usual[1])):
        with blaming(entry):
            ends.append(parse_frequency(text) if is_given(text) else min(max(default, lowest), highest))
            if not lowest <= ends[-1] <= highest:
                raise InputError(f"This instrument covers {format_range(lowest, highest)}.")
    if ends[0] >= ends[1]:
        start, stop = map(format_frequency, ends)
        entry = "stop" if is_given(entries.stop) else "start"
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

    with blaming("detector"):
        detector = parse_detector(entries.detector) if is_given(entries.detector) else Detector.PEAK
    with blaming("filter"):
        filter = parse_filter(entries.filter) if is_given(entries.filter) else None
    with blaming("rbw" if is_given(entries.rbw) or not filter else "filter"):
        rbw_hz = parse_frequency(entries.rbw) if is_given(entries.rbw) else None
        if rbw_hz == 0:
            raise InputError("An RBW is more than 0 Hz.")
        if rbw_hz or filter or detector is Detector.WEIGHTED:
            settings = sweep_settings(start_hz, stop_hz, rbw_hz, filter, detector)
        else:
            settings = at_least(capabilities, cispr_band(math.nextafter(stop_hz, 0)).bandwidth_hz)
        if detector in capabilities.detectors:
            checked(replace(settings, detector=Detector.PEAK))
    with blaming("detector"):
        sweep = checked(replace(settings, detector=detector))
    if not is_given(entries.attenuation):
        return sweep
    with blaming("attenuation"):
        return checked(replace(sweep.settings, attenuation_db=parse_db(entries.attenuation)))
