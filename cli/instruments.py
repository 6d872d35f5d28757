"""Commands that talk to one instrument."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import DriverName, Json, Resource, Transcript, VisaLibrary, optional, parsed
from .output import Exit, note, print_json, print_table, say

if TYPE_CHECKING:
    from ..drivers import Connection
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


@commands.command()
def sweep(
    resource: Resource,
    start: Annotated[str, typer.Option(metavar="F", help="The lowest frequency, such as 30MHz.")],
    stop: Annotated[str, typer.Option(metavar="F", help="The highest frequency.")],
    rbw: Rbw = None,
    filter: FilterName = None,
    detector: Annotated[str, typer.Option(metavar="D", help="peak, qp, avg, rms or weighted.")] = "peak",
    dwell: Annotated[str | None, typer.Option(metavar="T", help="The least time on each point.")] = None,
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
    """
    from dataclasses import replace

    from ..emc import InputError
    from ..emc.quantities import (
        format_duration,
        format_frequency,
        format_range,
        parse_duration,
        parse_frequency,
    )
    from ..emc.trace import parse_detector
    from ..instrument import Sweep, estimate_seconds, scan
    from ..instrument.defaults import ranged, sweep_settings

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
    with _connect(resource, transcript, visa_library, driver) as connection:
        analyzer = connection.analyzer
        if (seconds := estimate_seconds(analyzer.capabilities, wanted)) > 10:
            note(f"This takes about {format_duration(seconds)} of instrument time.")
        trace = scan(analyzer, replace(wanted, settings=ranged(analyzer, settings, start_hz, stop_hz)))
    _warn(trace)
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
    dwell: Annotated[str, typer.Option(metavar="T", help="How long to watch.")] = "1s",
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

    from ..emc import Detector
    from ..emc.quantities import format_frequency, parse_duration, parse_frequency
    from ..emc.trace import parse_detector
    from ..instrument import join
    from ..instrument.defaults import ranged, reading_settings

    hertz, dwell_s = parsed("--at", parse_frequency, at), parsed("--dwell", parse_duration, dwell)
    hold_s, shown_in = optional("--hold", parse_duration, hold) or 0.0, _input_unit(unit)
    settings = reading_settings(
        hertz, *_bandwidth(rbw, filter), parsed("--detector", parse_detector, detector)
    )
    settings = _with_input(settings, attenuation, preamp)
    with _connect(resource, transcript, visa_library, driver) as connection:
        analyzer = connection.analyzer
        _check_reading(analyzer.capabilities, hertz, settings, dwell_s, by_default=not (rbw or filter))
        settings = ranged(analyzer, settings, hertz, hertz)
        repeats = max(1, math.ceil(hold_s / dwell_s))
        trace = join([analyzer.measure(hertz, settings, dwell_s)[0] for _ in range(repeats)])
    _warn(trace)
    if settings.detector in (Detector.QP, Detector.AVG) and dwell_s < _SETTLED_S and not trace.plain_average:
        note("Warning: the meter needs a dwell of about 1 s to settle, so this may read low.")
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


@commands.command()
def identify(
    resource: Resource,
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Say what is connected and what its driver can do with it."""
    from dataclasses import asdict

    with _connect(resource, transcript, visa_library, driver, protect=False) as connection:
        identity, capabilities = connection.analyzer.identity, connection.analyzer.capabilities
    if json:
        abilities = asdict(capabilities) | {"detectors": sorted(capabilities.detectors)}
        print_json(asdict(identity) | {"capabilities": abilities})
        return
    say(str(identity))
    facts = {"Serial": identity.serial, "Firmware": identity.firmware, "Options": ", ".join(identity.options)}
    for name, value in (facts | {"Driver": identity.driver} | _abilities(capabilities)).items():
        say(f"  {name:<18}{value or 'none'}")


@commands.command()
def selftest(
    resource: Resource,
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Try each capability of the driver on the instrument. Exits 4 unless all work."""
    from dataclasses import asdict

    from ..drivers.selftest import selftest as run_checks

    checks = []
    with _connect(resource, transcript, visa_library, driver) as connection:
        identity = connection.analyzer.identity
        (note if json else say)(f"{identity}, driver {identity.driver}")
        for check in run_checks(connection.analyzer):
            checks.append(check)
            (note if json else say)(f"  {'ok' if check.works else 'FAILED':<7}{check.name:<26}{check.detail}")
    working = sum(check.works for check in checks)
    if json:
        print_json(asdict(identity) | {"works": working == len(checks), "checks": list(map(asdict, checks))})
    else:
        say(f"{working} of {len(checks)} checks work.")
    if working < len(checks):
        raise typer.Exit(Exit.INSTRUMENT)


@commands.command()
def discover(json: Json = False, visa_library: VisaLibrary = None) -> None:
    """Search the serial ports, USB, GPIB and, by broadcast, the local network."""
    from ..drivers.discovery import discover as search

    resources = search(visa_library)
    if json:
        print_json({"resources": resources})
    elif resources:
        print_table(["Resource"], ([resource] for resource in resources))
        say("`ismscope identify RESOURCE` says what each one is.")
    else:
        say("Nothing was found. A raw socket never is: give its address, like TCPIP::host::5025::SOCKET.")


def _connect(
    resource: str, transcript: Path | None, visa_library: str | None, driver: str | None, protect: bool = True
) -> "Connection":
    from ..drivers import connect

    return connect(
        resource,
        transcript=transcript,
        visa_library=visa_library,
        driver=driver,
        on_notice=note,
        protect=protect,
    )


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

    if by_default and settings.rbw_hz not in capabilities.rbw_6db_hz:
        raise UnsupportedError(
            f"This instrument lacks the CISPR filter of {format_frequency(settings.rbw_hz)}. To measure with "
            "another, give --rbw, such as --rbw 100kHz. `ismscope identify` lists what it has."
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


def _warn(trace: "Trace") -> None:
    if trace.overloaded:
        note("Warning: the input was overloaded, so the levels are wrong. Give more --attenuation.")


def _conditions(trace: "Trace", analyzer: "Analyzer") -> dict[str, object]:
    facts = {key: getattr(trace, key) for key in ("attenuation_db", "preamp", "dwell_s", "instrument_s")}
    return {**facts, "simulated": analyzer.identity.simulated}


def _described(trace: "Trace") -> str:
    from ..emc.quantities import format_duration, format_frequency

    assert trace.detector and trace.filter and trace.rbw_hz
    return (
        f"{'plain ' if trace.plain_average else ''}{trace.detector.label}, "
        f"RBW {format_frequency(trace.rbw_hz)} at {trace.filter.label}, "
        f"attenuation {trace.attenuation_db:g} dB{', preamplifier on' if trace.preamp else ''}, "
        f"{format_duration(trace.instrument_s or 0)}"
    )


def _abilities(capabilities: "Capabilities") -> dict[str, str]:
    from ..emc import Detector
    from ..emc.quantities import format_frequency, format_range

    def detector_name(detector: Detector) -> str:
        return "avg (plain)" if detector is Detector.AVG and not capabilities.cispr_average else detector

    steps, points = capabilities.attenuations_db, sorted({capabilities.min_points, capabilities.max_points})
    return {
        "Range": format_range(capabilities.min_hz, capabilities.max_hz),
        "3 dB filters": format_range(capabilities.rbw_3db_hz[0], capabilities.rbw_3db_hz[-1]),
        "6 dB filters": ", ".join(map(format_frequency, capabilities.rbw_6db_hz)),
        "Detectors": ", ".join(detector_name(each) for each in Detector if each in capabilities.detectors),
        "Points": " to ".join(map(str, points)),
        "Attenuation": f"{steps[0]:g} to {steps[-1]:g} dB",
        "Preamplifier": "no" if capabilities.preamp_gain_db is None else "yes",
        "Overload flag": "yes" if capabilities.reports_overload else "no",
        "Time-domain scan": "no" if capabilities.time_domain_span_hz is None else "yes",
    }
