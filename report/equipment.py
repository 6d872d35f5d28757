"""The set-up: what was used, how it was set, and what it was judged against."""

from collections.abc import Iterator, Mapping, Sequence

from ..emc import Correction, Kind, Observation, Role, Setup
from ..emc.limits.lines import Evidence, LimitLine
from ..emc.quantities import format_duration, format_frequency, format_range
from ..emc.ranges import format_ranges, merge
from ..procedures import Result
from .document import Block, Bullets, Fields, Grid, Paragraph
from .sweeps import Setting, Sweeps, Use, detector_label

NOT_STATED = "not stated"
_MOST_SETTINGS = 60
_MOST_VALUES = 24
_UNITS = {
    Kind.ANTENNA_FACTOR: "dB/m",
    Kind.LOOP_FACTOR: "dB S/m",
    Kind.ANTENNA_GAIN: "dBi",
    Kind.CURRENT_PROBE: "dBΩ",
}
_EVIDENCE = {
    Evidence.TWO_SOURCES: "two sources agree",
    Evidence.ONE_SOURCE: "read in one source",
    Evidence.UNVERIFIED: "unverified: recalled, not checked against a source",
    Evidence.USER: "given by the user",
}


def set_up(result: Result, sweeps: Sweeps, title: str = "", with_settings: bool = True) -> Iterator[Block]:
    header = result.record.header
    setup, instrument = header.setup, header.instrument or {}
    distances = dict.fromkeys(band.limit.distance_m for band in setup.bands if band.limit.distance_m)
    rows = {
        "Site": str(setup.site or NOT_STATED).replace("-", " ") if setup.bands else "",
        "Distance": ", ".join(f"{metres:g} m" for metres in distances),
        **_arrangements(sweeps.observations),
        "Instrument time": format_duration(result.instrument_s) if result.instrument_s else "",
        "Firmware": instrument.get("firmware"),
        "Options": ", ".join(instrument.get("options") or ()),
        "Driver": instrument.get("driver"),
        "Source of the traces": "" if instrument else "saved traces; no instrument is on record",
        "Recorded with": header.software,
        "Sweeps taken from": header.derived_from,
    }
    yield Fields(title, [(name, str(value)) for name, value in rows.items() if value])
    yield from _equipment(result)
    yield from _corrections(setup)
    if sweeps.settings and with_settings:
        yield _settings(sweeps.settings, read_back=bool(instrument))


def _arrangements(observations: Sequence[Observation]) -> dict[str, str]:
    values: dict[str, dict[str, None]] = {}
    for item in observations:
        for key, value in item.conditions.items():
            values.setdefault(key, {})[f"{value}°" if key == "azimuth" else value] = None
    return {
        key.replace("_", " ").capitalize(): "; ".join(list(found)[:_MOST_VALUES])
        + (f" and {len(found) - _MOST_VALUES} more" if len(found) > _MOST_VALUES else "")
        for key, found in values.items()
    }


def _equipment(result: Result) -> Iterator[Block]:
    header = result.record.header
    items = []
    if instrument := header.instrument:
        name = f"{instrument.get('maker', '')} {instrument.get('model', '')}".strip() or "Instrument"
        name += " (simulated)" if header.simulated else ""
        items.append((name, instrument.get("serial"), result.report.instrument_calibration_due))
    items += [(_item(part), part.serial, part.calibration_due) for part in _parts(header.setup)]
    items += [(item.name, item.serial, item.calibration_due) for item in result.report.equipment]
    rows = [(name, str(serial or NOT_STATED), str(due or NOT_STATED)) for name, serial, due in items]
    if rows:
        yield Grid("Equipment", ("Item", "Serial number", "Calibration due"), rows)


def _parts(setup: Setup) -> list[Correction]:
    return list(dict.fromkeys(part for band in setup.bands for part in band.chain.corrections))


def _name(part: Correction) -> str:
    return part.label[0].upper() + part.label[1:]


def _item(part: Correction) -> str:
    """An unnamed part goes by its figure, but it is the antenna that has a serial number."""
    return {"Antenna gain": "Antenna", "Antenna factor": "Antenna"}.get(_name(part), _name(part))


def _corrections(setup: Setup) -> Iterator[Block]:
    rows = []
    for part in _parts(setup):
        # One part may stand twice in a chain, as two like cables do.
        times = max(band.chain.corrections.count(part) for band in setup.bands)
        used = merge((band.start_hz, band.stop_hz) for band in setup.bands if part in band.chain.corrections)
        lowest, highest = min(part.values_db), max(part.values_db)
        value = f"{lowest:.4g}" if lowest == highest else f"{lowest:.4g} to {highest:.4g}"
        form = "constant"
        if part.span:
            form = f"{len(part.values_db)} rows, {format_range(*part.span)}, "
            form += f"interpolated over {part.interpolation} frequency"
        form += "; already in the trace, so not added" if part.already_applied else ""
        name = _name(part) + (f", {times} times" if times > 1 else "")
        rows.append((name, format_ranges(used), f"{value} {_UNITS.get(part.kind, 'dB')}", form))
    if rows:
        note = "Tables are never extrapolated." if any(part.span for part in _parts(setup)) else ""
        yield Grid("Corrections", ("Part", "Used for", "Value", "Given as"), rows, note)


def _settings(settings: Mapping[Setting, Use], read_back: bool) -> Grid:
    ordered = sorted(settings.items(), key=lambda pair: (list(Role).index(pair[0].role), pair[1].start_hz))
    shown = ordered[:_MOST_SETTINGS]
    keys, uses = [key for key, _ in shown], [use for _, use in shown]
    columns = {
        "Use": [str(key.role) for key in keys],
        "Range": [format_range(use.start_hz, use.stop_hz) for use in uses],
        "Detector": [detector_label(key) for key in keys],
        "RBW": [_bandwidth(key) for key in keys],
        "VBW": [format_frequency(key.vbw_hz, 4) if key.vbw_hz else "" for key in keys],
        "Attenuation": ["" if key.attenuation_db is None else f"{key.attenuation_db:g} dB" for key in keys],
        "Preamp": [{None: "", True: "on", False: "off"}[key.preamp] for key in keys],
        "Dwell": [" to ".join(dict.fromkeys(map(format_duration, sorted(use.dwells_s)))) for use in uses],
        "Traces": [str(use.count) for use in uses],
        "Overloaded": [str(use.overloaded or "") for use in uses],
    }
    left_out = len(ordered) - len(shown)
    title = "Settings as read back from the instrument" if read_back else "Settings as stated for the traces"
    return Grid.of(title, columns, f"{left_out} more settings are in the run's record." if left_out else "")


def _bandwidth(setting: Setting) -> str:
    if setting.rbw_hz is None:
        return "unknown"
    return format_frequency(setting.rbw_hz, 4) + (f" at {setting.filter.label}" if setting.filter else "")


def limits(result: Result) -> Iterator[Block]:
    for limit in dict.fromkeys(band.limit for band in result.record.header.setup.bands):
        rows = {
            "Identifier": limit.id,
            "Edition": limit.edition or NOT_STATED,
            "Distance": f"{limit.distance_m:g} m" if limit.distance_m else "",
            "Scaling": limit.scaling,
            "Evidence": "\n".join(dict.fromkeys(map(_evidence, limit.lines))),
            "Sources": "\n".join(limit.sources),
        }
        yield Fields(limit.title, [(name, value) for name, value in rows.items() if value])
        if limit.notes:
            yield Bullets("", limit.notes)
    if rule := result.assessment.decision_rule:
        yield Paragraph(rule, title="Decision rule")


def _evidence(line: LimitLine) -> str:
    bandwidth = f" in {format_frequency(line.bandwidth_hz)}" if line.bandwidth_hz else ""
    name = line.detector.label
    return f"{name[0].upper()}{name[1:]} limit{bandwidth}: {_EVIDENCE[line.evidence]}"
