"""The commands that open the terminal interface."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import completion
from .judging_flags import Cable, Corrections
from .options import DriverName, Json, Out, RunFolder, Transcript, VisaLibrary, optional
from .output import note, print_json, say
from .results import print_result

if TYPE_CHECKING:
    from ..procedures import Result
    from ..tui.address import Address
    from ..tui.tuning import Entries

commands = typer.Typer()


def _text(metavar: str, help: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False, **more)


@commands.command()
def demo(
    scene: Annotated[
        str,
        typer.Argument(
            help="scanner, city, supply, oven, lab, mri-a to mri-e, heater-a, heater-b, or a file.",
            autocompletion=completion.demos,
        ),
    ] = "mri-b",
    model: Annotated[
        str, typer.Option(metavar="M", help="The simulated instrument.", autocompletion=completion.models)
    ] = "fsv",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Watch an off/on survey of a simulated device."""
    from ..emc import Aborted
    from ..procedures import Session, run_plan
    from ..procedures.demo import demo_plan
    from .launcher import attend, has_terminal

    plan, tui = demo_plan(scene, model), has_terminal() and not as_json
    try:
        result = attend(
            lambda session: run_plan(plan, session, out),
            Session(real_time=tui),
            yes=True,
            tui=tui,
            on_early_end=lambda early: note(f"The demo ended early. What it measured is in {early.run}."),
        )
    except Aborted:
        return
    print_result(result, as_json)


@commands.command()
def live(
    resource: Annotated[
        str | None,
        typer.Argument(
            metavar="RESOURCE",
            help="A VISA resource, or sim:MODEL:SCENE. Left out, the last instrument with its last settings.",
            autocompletion=completion.resources,
        ),
    ] = None,
    limit: Annotated[
        str,
        _text(
            "ID",
            "A limit's id or file; 'ismscope limits list' has the ids.",
            autocompletion=completion.limit_ids,
        ),
    ] = "",
    start: Annotated[str, _text("F", "The lowest frequency. Default: the limit's, or 30 MHz.")] = "",
    stop: Annotated[str, _text("F", "The highest frequency. Default: the limit's, or 1 GHz.")] = "",
    rbw: Annotated[str, _text("F", "The resolution bandwidth. Default: the CISPR bandwidth.")] = "",
    filter: Annotated[str, _text("3db|6db", "Where the RBW is stated; 6db is CISPR.")] = "",
    detector: Annotated[str, _text("D", "peak, qp, avg or rms. Default: peak.")] = "",
    attenuation: Annotated[
        str, _text("DB", "Input attenuation. Default: follows the strongest signal.")
    ] = "",
    distance: Annotated[str, _text("D", "The measuring distance. Default: the limit's main one.")] = "",
    gain: Annotated[str | None, _text("G", "The antenna's gain in dBi.")] = None,
    antenna: Annotated[
        str | None, _text("FILE", "The antenna factor in dB/m: a table or a constant.")
    ] = None,
    transcript: Transcript = None,
    driver: DriverName = None,
    visa_library: VisaLibrary = None,
    as_json: Annotated[bool, typer.Option("--json", help="On leaving, list the saved runs as JSON.")] = False,
    cable: Cable = None,
    preamplifier: Annotated[
        str, _text("FILE", "An external preamplifier's gain: a table or a constant.")
    ] = "",
    correction: Corrections = None,
    cycle: Annotated[str, _text("T", "The time between the device's bursts. Readings last that long.")] = "",
    compare: Annotated[
        Path | None, _text("RUN", "Lay this run over the trace, with the change at each emission.")
    ] = None,
) -> None:
    """Watch an instrument sweep, against a limit if one is given."""
    from dataclasses import replace

    from ..emc import InputError
    from ..procedures import open_result
    from ..tui.baseline import Baseline
    from ..tui.live_job import LiveJob
    from ..tui.signal_path import SEPARATOR
    from ..tui.tuning import Entries, EntryError, check_without_instrument

    flags = Entries(
        start=start,
        stop=stop,
        rbw=rbw,
        filter=filter,
        detector=detector,
        attenuation=attenuation,
        limit=limit,
        distance=distance,
        antenna=_antenna(gain, antenna),
        cable=SEPARATOR.join(cable or ()),
        preamplifier=preamplifier,
        correction=SEPARATOR.join(correction or ()),
        cycle=cycle,
    )
    address, entries = _starting_point(resource)
    entries = replace(entries, **{name: text for name, text in flags.texts().items() if text})
    reached = {"visa_library": visa_library, "driver": driver, "transcript": transcript}
    address = replace(address, **{name: value for name, value in reached.items() if value})
    try:
        check_without_instrument(entries)
        baseline = Baseline.of(open_result(compare)) if compare else None
        _require_terminal(
            "live", "Use 'ismscope sweep' for one scan, or a plan with 'ismscope run'.", as_json
        )
        from ..tui.entry import watch_live

        saved = watch_live(LiveJob.at(address, entries), report_page, baseline)
    except EntryError as error:
        flag = "gain" if error.entry == "antenna" and gain else error.entry
        raise InputError(f"--{flag}: {error}") from None
    if as_json:
        print_json({"runs": [result.run for result in saved]})
        return
    for result in saved:
        say(f"Run: {result.run}")


@commands.command()
def view(
    folder: RunFolder,
    as_json: Annotated[bool, typer.Option("--json", help="Print its result as JSON instead.")] = False,
) -> None:
    """Look through a stored run. No instrument is needed."""
    from ..files.store import open_run
    from ..procedures import open_result

    record = open_run(folder)
    if as_json:
        print_result(open_result(record), as_json)
        return
    _require_terminal("view", "Use 'ismscope report' to write the run as a page, or add --json.")
    from ..tui.entry import view_run

    view_run(record, report_page)


def welcome(context: typer.Context) -> None:
    """What bare `ismscope` does: the start screen in a terminal, and the help elsewhere."""
    from .launcher import has_terminal

    if not has_terminal():
        print(context.get_help())
        return
    from ..tui import entry

    entry.welcome(report_page)


def _starting_point(resource: str | None) -> "tuple[Address, Entries]":
    """A named instrument starts afresh, so that no old correction is applied unasked."""
    from ..emc import InputError
    from ..tui.address import Address
    from ..tui.remembered import last_live_view
    from ..tui.tuning import Entries

    if resource is not None:
        return Address(resource), Entries()
    if last := last_live_view():
        return last
    raise InputError(
        "Name the instrument, as in 'ismscope live 192.0.2.10' or 'ismscope live sim:fsv:scanner'."
    )


def _require_terminal(command: str, remedy: str, output_is_free: bool = False) -> None:
    """The interface draws on standard error, so JSON may go elsewhere."""
    import sys

    from ..emc import InputError

    streams = (sys.stdin, sys.stderr, *(() if output_is_free else (sys.stdout,)))
    if not all(stream is not None and stream.isatty() for stream in streams):
        raise InputError(f"'ismscope {command}' needs a terminal. {remedy}")


def _antenna(gain: str | None, factor: str | None) -> str:
    """As the settings panel takes it, where a bare number could be either."""
    from ..emc import InputError
    from ..emc.quantities import parse_gain
    from ..procedures.plans.sections import constant_in

    if gain is not None and factor is not None:
        raise InputError("Give the antenna once: with --gain or with --antenna.")
    if (dbi := optional("--gain", parse_gain, gain)) is not None:
        return f"{dbi:g} dBi"
    constant = constant_in(factor or "", "db/m")
    return factor or "" if constant is None else f"{constant:g} dB/m"


def report_page(result: "Result") -> Path:
    # Imported late: matplotlib would keep the interface from opening at once.
    from ..report import write_report

    return write_report(result)
