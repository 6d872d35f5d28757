"""Try each capability that a driver declares, for the first contact with an instrument."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..emc import Detector, Filter, InstrumentError, Trace, UnsupportedError
from ..emc.quantities import format_duration, format_frequency
from ..instrument import Analyzer, Settings, Sweep, scan

_QUIET_HZ = 250e6
_HOME_HZ = {200.0: 120e3, 9e3: 20e6}
"""A frequency in the band of each narrow CISPR filter."""
_NOISE_TOLERANCE_DB = 25.0
"""Wide, since a data sheet's figure is rough. A wrong unit or byte order is far outside it."""
_MOST_FAILURES_IN_A_ROW = 4


@dataclass(frozen=True)
class Check:
    name: str
    works: bool
    detail: str


def selftest(analyzer: Analyzer) -> Iterator[Check]:
    """Never uses less than the protective attenuation, so the input may stay connected."""
    failures = 0
    for name, trial in _trials(analyzer):
        if failures >= _MOST_FAILURES_IN_A_ROW:
            yield Check(name, False, f"not tried, after {failures} failures in a row")
            continue
        try:
            detail = trial()
        except (InstrumentError, UnsupportedError) as error:
            failures += 1
            yield Check(name, False, str(error))
        else:
            failures = 0
            yield Check(name, True, detail)


def _trials(analyzer: Analyzer) -> Iterator[tuple[str, Callable[[], str]]]:
    capabilities = analyzer.capabilities
    survey = Settings(min(capabilities.rbw_3db_hz, key=lambda width: abs(width - 100e3)))
    sweep = partial(_sweep, analyzer)
    plain = _around(_QUIET_HZ, survey)
    yield "peak sweep", partial(sweep, plain)
    yield "noise floor", partial(_noise_floor, analyzer, plain)
    yield "max hold", partial(sweep, replace(plain, hold_s=1.0))
    yield (
        "dwell in a sweep",
        partial(sweep, replace(plain, dwell_s=max(2e-3, 10 * capabilities.least_point_s))),
    )
    yield "level against time", partial(_envelope, analyzer, survey)
    if analyzer.identity.driver != "generic":
        width_hz = 100 * survey.rbw_hz
        top = Sweep(capabilities.max_hz - width_hz, capabilities.max_hz, survey)
        yield f"range up to {format_frequency(capabilities.max_hz)}", partial(sweep, top)
    most = replace(survey, attenuation_db=capabilities.attenuations_db[-1])
    yield f"attenuation of {most.attenuation_db:g} dB", partial(sweep, _around(_QUIET_HZ, most))
    if capabilities.preamp_gain_db is not None and not capabilities.preamp_needs_no_attenuation:
        yield "preamplifier", partial(sweep, _around(_QUIET_HZ, replace(survey, preamp=True)))
    for width_hz in capabilities.rbw_6db_hz:
        name = f"6 dB filter of {format_frequency(width_hz)}"
        yield name, partial(sweep, _around(_HOME_HZ.get(width_hz, _QUIET_HZ), Settings(width_hz, Filter.DB6)))
    yield from _detector_trials(analyzer, survey)


def _detector_trials(analyzer: Analyzer, survey: Settings) -> Iterator[tuple[str, Callable[[], str]]]:
    capabilities = analyzer.capabilities
    final = Settings(120e3, Filter.DB6) if 120e3 in capabilities.rbw_6db_hz else survey
    readings = [each for each in Detector if each in capabilities.detectors - {Detector.WEIGHTED}]
    for detector in readings:
        yield f"{detector.label} reading", partial(_reading, analyzer, replace(final, detector=detector), ())
    if capabilities.simultaneous_detectors > 1:
        also = [each for each in (Detector.QP, Detector.AVG) if each in readings]
        yield "detectors at once", partial(_reading, analyzer, final, tuple(also))
    if Detector.WEIGHTED in capabilities.detectors:
        weighted = _around(_QUIET_HZ, Settings(1e6, detector=Detector.WEIGHTED), widths=5)
        yield "weighted sweep", partial(_sweep, analyzer, weighted)
    if capabilities.time_domain_span_hz is not None:
        yield (
            "time-domain scan",
            partial(_sweep, analyzer, replace(_around(_QUIET_HZ, final), time_domain=True)),
        )


def _around(centre_hz: float, settings: Settings, widths: int = 20) -> Sweep:
    return Sweep(centre_hz, centre_hz + widths * settings.rbw_hz, settings)


def _sweep(analyzer: Analyzer, sweep: Sweep) -> str:
    trace = scan(analyzer, sweep)
    if np.ptp(trace.level) == 0:
        raise InstrumentError(f"Every point reads {trace.level[0]:.1f} dBm, so the trace is no measurement.")
    if sweep.dwell_s and (trace.dwell_s or 0) < 0.95 * sweep.dwell_s:
        raise InstrumentError(f"Each point was watched for only {format_duration(trace.dwell_s or 0)}.")
    return f"{len(trace)} points in {format_duration(trace.instrument_s or 0)}, highest {_highest(trace)}"


def _noise_floor(analyzer: Analyzer, sweep: Sweep) -> str:
    trace = scan(analyzer, sweep)
    floor_dbm, expected_dbm = float(np.quantile(trace.level, 0.25)), trace.noise_dbm or 0.0
    detail = f"{floor_dbm:.1f} dBm peak, over a mean of {expected_dbm:.1f} dBm by the data sheet"
    if abs(floor_dbm - expected_dbm) > _NOISE_TOLERANCE_DB:
        raise InstrumentError(f"{detail}. Terminate the input, and look for an offset or a transducer.")
    return detail


def _reading(analyzer: Analyzer, settings: Settings, also: tuple[Detector, ...]) -> str:
    traces = analyzer.measure(_QUIET_HZ, settings, 1.0, also)
    levels = (_highest(trace) + (" (plain average)" if trace.plain_average else "") for trace in traces)
    in_turn = any(trace.instrument_s for trace in traces[1:])
    return ", ".join(levels) + ("; this unit takes them one after another" if in_turn else "")


def _envelope(analyzer: Analyzer, settings: Settings) -> str:
    try:
        trace = analyzer.envelope(_QUIET_HZ, settings, 0.5)
    except UnsupportedError:
        return "not offered by this driver"
    return f"{len(trace)} points of {format_duration(trace.dwell_s or 0)}, highest {_highest(trace)}"


def _highest(trace: Trace) -> str:
    return f"{trace.level.max():.1f} dBm"
