"""Run one case through the simulator, the real driver and the real procedure."""

import contextlib
import io
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

from ismscope.cli.app import main
from ismscope.drivers import Connection, connect
from ismscope.emc import Detector, Filter, InstrumentError, Reason, UnsupportedError
from ismscope.emc.clock import VirtualClock
from ismscope.files import write_traces
from ismscope.instrument import Settings, Sweep, scan
from ismscope.procedures import AutomaticOperator, Result, Session, make_plan, open_result, rejudge, run_plan
from ismscope.simulator import Fault, Simulator

from .case import Case
from .cases import make_case
from .removals import without
from .scoring import Outcome, Said

SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


class _AtTheSource(AutomaticOperator):
    """Confirms that the source was on where nothing came through the shield, as it always is here."""

    attended = True


def run_case(number: int, removal: str | None = None) -> Outcome:
    case = make_case(number)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as name, without(removal):
        try:
            return _outcome(case, Path(name))
        except Exception as error:
            error.add_note(f"In case {number}.")
            raise


def _outcome(case: Case, folder: Path) -> Outcome:
    """Two printed remedies are followed, once each: free the attenuation, and exclude ambients."""
    try:
        result = measure(case, folder)
    except UnsupportedError:
        return Outcome(case, Said("inconclusive", ("refused",)))
    first = _said(result)
    if case.attenuation_db is not None and _is_open_for(result, Reason.NOISE_FLOOR, Reason.OVERLOAD):
        result = measure(replace(case, attenuation_db=None), folder / "unpinned")
    if case.procedure != "shielding" and _is_open_for(result, Reason.AMBIENT):
        result = rejudge(result.run, {"exclude": "ambient"}, folder / "again")
    last = _said(result)
    return Outcome(case, first, None if last == first else last)


def _is_open_for(result: Result, *reasons: Reason) -> bool:
    return result.verdict == "inconclusive" and any(reason in result.reasons for reason in reasons)


def _said(result: Result) -> Said:
    stated = result.to_json()
    watched = tuple((item["start_hz"], item["stop_hz"], item["seconds"] or 0.0) for item in stated["watched"])
    return Said(str(result.verdict), tuple(map(str, result.reasons)), tuple(stated["judged_hz"]), watched)


def measure(case: Case, folder: Path) -> Result:
    if case.table_stop_hz:
        (folder / "antenna.csv").write_text(case.antenna_table(), encoding="utf-8")
    clock = VirtualClock()
    # Only a fault is meant to run into the timeout, and a short one keeps those cases quick.
    timeout_s = 1.0 if case.fault else 20.0
    with (
        Simulator(case.model, case.scene(), clock=clock) as simulator,
        connect(simulator.resource, clock=clock, timeout_s=timeout_s) as connection,
    ):
        if case.procedure == "check":
            return _check(case, simulator, connection, folder)
        if case.fault:
            simulator.inject(Fault(case.fault[0]), after=case.fault[1])
        try:
            operator = _AtTheSource() if case.procedure == "shielding" else AutomaticOperator()
            session = Session(operator=operator, connection=connection)
            return run_plan(make_plan(case.plan(), folder), session, folder / "run")
        except InstrumentError:
            return open_result(folder / "run")


def _check(case: Case, simulator: Simulator, connection: Connection, folder: Path) -> Result:
    """Save an off and an on trace as a user would, mistake and all, and judge them at the command line."""
    able = connection.analyzer.capabilities
    listening = {"attenuation_db": 0.0, "preamp": able.preamp_gain_db is not None}
    if Detector.QP in able.detectors and case.mistake not in ("narrow video filter", "peak detector"):
        sweep = Sweep(case.start_hz, case.stop_hz, Settings(120e3, Filter.DB6, Detector.QP, **listening))
    else:
        video_hz = 1e3 if case.mistake == "narrow video filter" and 1e3 in able.vbw_hz else None
        sweep = Sweep(
            case.start_hz, case.stop_hz, Settings(100e3, vbw_hz=video_hz, **listening), dwell_s=0.02
        )
    for name in ("off", "on"):
        simulator.device_on = name == "on"
        write_traces(folder / f"{name}.csv", [scan(connection.analyzer, sweep)])
    on, off = ("off.csv", "on.csv") if case.mistake == "swapped" else ("on.csv", "off.csv")
    arguments = ["check", folder / on, "--limit", case.path.limit, "--distance", "3m"]
    arguments += ["--gain", case.path.gain_dbi, "--out", folder / "run"]
    arguments += [] if case.mistake == "no off trace" else ["--off", folder / off]
    with (
        # The report says nothing that the result does not, and takes longer than the rest of the case.
        mock.patch("ismscope.cli.check.write_html"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(list(map(str, arguments)))
    return open_result(folder / "run")
