"""Commands that take one sweep or one reading."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .instruments import open_instrument
from .options import DriverName, Json, Resource, Transcript, VisaLibrary, optional, parsed
from .output import note, print_json, say

if TYPE_CHECKING:
    from ..emc import Filter, Trace, Unit
    from ..instrument import Analyzer, Capabilities, Settings

commands = typer.Typer()

Rbw = Annotated[str | None, typer.Option(metavar="F", help="The resolution bandwidth.")]
FilterName = Annotated[
    str | None, typer.Option("--filter", metavar="3db|6db", help="Where the RBW is stated; 6db is CISPR.")
]
Attenuation = Annotated[
    str | None,
    typer.Option(metavar="DB", help="Input attenuation. Default: chosen from the strongest signal."),
]
Preamp = Annotated[bool, typer.Option("--preamp", help="Switch the preamplifier on.")]
LevelUnit = Annotated[str, typer.Option("--unit", metavar="dBm|dBuV", help="The unit of the levels.")]

_SETTLED_S = 0.8
_NEAR_NOISE_DB = 10.0


@commands.command()
def sweep(
    resource: Resource,
    start: Annotated[str, typer.Option(metavar="F", help="The lowest frequency, such as 30MHz.")],
    stop: Annotated[str, typer.Option(metavar="F", help="The highest frequency.")],
    rbw: Rbw = None,
    filter: FilterName = None,
    detector: Annotated[str, typer.Option(metavar="D", help="peak, qp, avg, rms or weighted.")] = "peak",
    dwell: Annotated[
        str | None, typer.Option(metavar="T", help="The least time on each point; 0s for the fastest sweep.")
    ] = None,
    hold: Annotated[str | None, typer.Option(metavar="T", help="Hold the maximum for this long.")] = None,
    time_domain: Annotated[bool, typer.Option("--time-domain", help="A receiver's FFT scan.")] = False,
    attenuation: Attenuation = None,
    preamp: Preamp = False,
    unit: LevelUnit = "dBm",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the trace.")] = None,
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Scan a range once, in as many segments as it needs.

    The default filter is 100 kHz at 3 dB. Quasi-peak, --filter 6db and --time-domain take the CISPR one.
    A peak sweep with no --dwell or --hold is slow enough to catch mains-rate pulses, or says that it is not.
    """
    from dataclasses import replace

    from ..emc import Detector, InputError
    from ..emc.assessment.thresholds import MAINS_CYCLE_S
    from ..emc.quantities import (
        format_duration,
        format_frequency,
        format_range,
        parse_duration,
        parse_frequency,
    )
    from ..emc.trace import parse_detector
    from ..instrument import Sweep, estimate_seconds, scan
    from ..instrument.autoranging import take_ranged
    from ..instrument.defaults import catching_pulses, sweep_settings

    start_hz, stop_hz = parsed("--start", parse_frequency, start), parsed("--stop", parse_frequency, stop)
    if start_hz >= stop_hz:
        raise InputError("--stop must be above --start. For one frequency, use `ismscope measure`.")
    chosen = parsed("--detector", parse_detector, detector)
    bandwidth = _bandwidth(rbw, filter or ("6db" if time_domain else None))
    settings = sweep_settings(start_hz, stop_hz, *bandwidth, chosen)
    settings = _with_input(settings, attenuation, preamp)
    times = optional("--dwell", parse_duration, dwell), optional("--hold", parse_duration, hold)
    wanted, shown_in = Sweep(start_hz, stop_hz, settings, *times, time_domain=time_domain), _input_unit(unit)
    if out is not None and (out.is_dir() or not out.absolute().parent.is_dir()):
        raise InputError(f"--out: {out} cannot be written. Name a file in a folder that exists.")
    with open_instrument(resource, transcript, visa_library, driver) as connection:
        analyzer = connection.analyzer
        wanted = catching_pulses(analyzer.capabilities, wanted)
        if (seconds := estimate_seconds(analyzer.capabilities, wanted)) > 10:
            note(f"This takes about {format_duration(seconds)} of instrument time.")
        sure_s = MAINS_CYCLE_S * (stop_hz - start_hz) / (settings.rbw_hz / 2)
        if (
            times == (None, None)
            and settings.detector is Detector.PEAK
            and not time_domain
            and seconds < sure_s
        ):
            note(
                "So quick a sweep can miss a narrow line that pulses with the mains. "
                f"--dwell 21ms is sure of it, and takes {format_duration(sure_s)} or more."
            )
        trace = take_ranged(
            analyzer, settings, start_hz, lambda used: scan(analyzer, replace(wanted, settings=used))
        )
    trace = _with_overload_marked(trace, analyzer.capabilities)
    _warn_of_unconfirmed(analyzer)
    trace = trace.to(shown_in)
    if out is not None:
        from ..files import write_traces

        write_traces(out, [trace])
    summary = trace.summary()
    if json:
        print_json(summary | _conditions(trace, analyzer))
        return
    say(f"{analyzer.identity}: {format_range(start_hz, stop_hz)}, {len(trace)} points, {_described(trace)}")
    say(f"Highest: {summary['max_level']:.2f} {shown_in.symbol} at {format_frequency(summary['max_hz'])}")


@commands.command()
def measure(
    resource: Resource,
    at: Annotated[str, typer.Option(metavar="F", help="The frequency, such as 63.85MHz.")],
    detector: Annotated[str, typer.Option(metavar="D", help="peak, qp, avg, rms or apd.")] = "peak",
    dwell: Annotated[
        str | None,
        typer.Option(metavar="T", help="How long to watch. Default: 4 s for qp and avg, else 2 s."),
    ] = None,
    hold: Annotated[
        str | None, typer.Option(metavar="T", help="Repeat for this long; keep the highest.")
    ] = None,
    rbw: Rbw = None,
    filter: FilterName = None,
    attenuation: Attenuation = None,
    preamp: Preamp = False,
    unit: LevelUnit = "dBm",
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Take one reading at a frequency, in its CISPR bandwidth unless --rbw says otherwise."""
    import math

    from ..emc.quantities import format_frequency, parse_duration, parse_frequency
    from ..emc.trace import parse_detector
    from ..instrument import join
    from ..instrument.autoranging import take_ranged
    from ..instrument.defaults import reading_dwell_s, reading_settings

    hertz, chosen = parsed("--at", parse_frequency, at), parsed("--detector", parse_detector, detector)
    dwell_s = reading_dwell_s(chosen) if dwell is None else parsed("--dwell", parse_duration, dwell)
    hold_s, shown_in = optional("--hold", parse_duration, hold) or 0.0, _input_unit(unit)
    settings = _with_input(reading_settings(hertz, *_bandwidth(rbw, filter), chosen), attenuation, preamp)
    with open_instrument(resource, transcript, visa_library, driver) as connection:
        analyzer = connection.analyzer
        _check_reading(analyzer.capabilities, hertz, settings, dwell_s, by_default=not (rbw or filter))

        def take(used: "Settings") -> "Trace":
            repeats = max(1, math.ceil(hold_s / dwell_s))
            return join([analyzer.measure(hertz, used, dwell_s)[0] for _ in range(repeats)])

        trace = take_ranged(analyzer, settings, hertz, take)
    trace = _with_overload_marked(trace, analyzer.capabilities)
    _warn_of_unconfirmed(analyzer)
    _warn_of_doubt(trace, dwell_s)
    value = float(trace.to(shown_in).level[0])
    if json:
        facts = {
            key: trace.summary()[key]
            for key in ("detector", "rbw_hz", "filter", "plain_average", "overloaded")
        }
        print_json(
            {"value": value, "unit": shown_in, "frequency_hz": hertz} | facts | _conditions(trace, analyzer)
        )
        return
    say(f"{value:.2f} {shown_in.symbol} at {format_frequency(hertz)}")
    say(f"{analyzer.identity}: {_described(trace)}")


def _bandwidth(rbw: str | None, filter: str | None) -> "tuple[float | None, Filter | None]":
    from ..emc.quantities import parse_frequency
    from ..emc.trace import parse_filter

    return optional("--rbw", parse_frequency, rbw), optional("--filter", parse_filter, filter)


def _check_reading(
    capabilities: "Capabilities", hertz: float, settings: "Settings", dwell_s: float, by_default: bool
) -> None:
    from ..emc import UnsupportedError
    from ..emc.quantities import format_frequency
    from ..instrument.checks import check_reading

    # Another filter is no remedy for a missing detector, so that is named first.
    if (
        by_default
        and settings.detector in capabilities.detectors
        and settings.rbw_hz not in capabilities.rbw_6db_hz
    ):
        offered = ", ".join(map(format_frequency, capabilities.rbw_3db_hz))
        raise UnsupportedError(
            f"This instrument lacks the CISPR filter of {format_frequency(settings.rbw_hz)}. "
            f"To measure with a 3 dB filter, give --rbw: {offered}."
        )
    check_reading(capabilities, hertz, [settings], dwell_s)


def _with_input(settings: "Settings", attenuation: str | None, preamp: bool) -> "Settings":
    from dataclasses import replace

    from ..emc.quantities import parse_db

    return replace(settings, attenuation_db=optional("--attenuation", parse_db, attenuation), preamp=preamp)


def _input_unit(text: str) -> "Unit":
    from ..emc import InputError
    from ..emc.quantities import parse_unit

    unit = parsed("--unit", parse_unit, text)
    if not unit.at_input:
        raise InputError(f"--unit: {unit} needs a transducer's factor. Use dBm or dBuV, or `ismscope check`.")
    return unit


def _with_overload_marked(trace: "Trace", capabilities: "Capabilities") -> "Trace":
    """Warn of an overload, and keep it with the trace: a saved file outlives the warning."""
    from ..instrument.ranging import flag_overload

    spare = (trace.attenuation_db or 0.0) < capabilities.attenuations_db[-1]
    remedy = "Give more --attenuation." if spare else "Fit an external attenuator."
    if trace.overloaded:
        note(f"Warning: the input was overloaded, so the levels are wrong. {remedy}")
    elif (trace := flag_overload(capabilities, trace)).overloaded:
        note(f"Warning: the signal is above this input's linear range, so it may read low. {remedy}")
    return trace


def _warn_of_unconfirmed(analyzer: "Analyzer") -> None:
    if analyzer.unconfirmed:
        note(f"Not read back from the instrument: {', '.join(analyzer.unconfirmed)}.")


def _warn_of_doubt(reading: "Trace", dwell_s: float) -> None:
    from ..emc import Detector
    from ..instrument.autoranging import NOISE_PEAK_DB

    if reading.detector in (Detector.QP, Detector.AVG) and dwell_s < _SETTLED_S and not reading.plain_average:
        note("Warning: the meter needs a dwell of about 1 s to settle, so this may read low.")
    if reading.noise_dbm is not None:
        noise_dbm = reading.noise_dbm + (NOISE_PEAK_DB if reading.detector is Detector.PEAK else 0.0)
        if reading.level[0] < noise_dbm + _NEAR_NOISE_DB:
            note(
                "Warning: this is close to the instrument's own noise, so any signal is weaker than it reads."
            )


def _conditions(trace: "Trace", analyzer: "Analyzer") -> dict[str, object]:
    facts = {key: getattr(trace, key) for key in ("attenuation_db", "preamp", "dwell_s", "instrument_s")}
    return {**facts, "simulated": analyzer.identity.simulated, "unconfirmed": analyzer.unconfirmed}


def _described(trace: "Trace") -> str:
    from ..emc.quantities import format_duration, format_frequency

    assert trace.detector and trace.filter and trace.rbw_hz
    return (
        f"{'plain ' if trace.plain_average else ''}{trace.detector.label}, "
        f"RBW {format_frequency(trace.rbw_hz)} at {trace.filter.label}, "
        f"attenuation {trace.attenuation_db:g} dB{', preamplifier on' if trace.preamp else ''}, "
        f"{format_duration(trace.instrument_s or 0)}"
    )
