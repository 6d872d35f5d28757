"""Write, rehearse, run and resume plans."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import equipment as kinds
from .options import DriverName, Json, Out, RunFolder, Transcript, VisaLibrary
from .output import note, print_json, say
from .results import exit_status, print_result

if TYPE_CHECKING:
    from ..procedures import Plan, Rehearsal, Result, Session

commands = typer.Typer()
_MOST_LIKE_STEPS = 8

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Answer every prompt that needs no hands.")]
Tui = Annotated[bool, typer.Option("--tui", help="Watch it in the terminal interface.")]
OtherResource = Annotated[
    str | None, typer.Option("--resource", metavar="R", help="Use this instrument instead of the plan's.")
]
RealTime = Annotated[
    bool, typer.Option("--real-time", help="Make a simulator take as long as a real instrument.")
]


@commands.command()
def init(
    context: typer.Context,
    procedure: Annotated[
        str | None, typer.Argument(help="survey, mri, precompliance, tem, oven, shielding or monitor.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="PROCEDURE.toml unless given; a folder for --equipment."),
    ] = None,
    as_json: Json = False,
    equipment: kinds.Equipment = None,
    equipment_class: kinds.Class = None,
    site: kinds.Site = None,
    rated_power: kinds.RatedPower = None,
    edition: kinds.Edition = None,
    port: kinds.Ports = None,
    highest_frequency: kinds.HighestFrequency = None,
    diagonal: kinds.Diagonal = None,
) -> None:
    """Write a commented plan that runs as it is on the simulator, or all those that a device needs."""
    from ..emc import InputError
    from ..procedures.catalog import template

    if equipment and not procedure:
        kinds.write_plans(equipment, context.params, out or Path(), as_json)
        return
    if not procedure or equipment or kinds.flags_again(context.params):
        raise InputError(
            "Name a procedure alone, as in 'init survey', or a device, as in 'init --equipment oven'."
        )
    text, path = template(procedure), out or Path(f"{procedure}.toml")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{path} exists already and is left as it is. Choose another name with --out."
        ) from None
    if as_json:
        print_json({"plan": path})
    else:
        say(f"Wrote {path}. Try it with: ismscope run {path}")


@commands.command()
def run(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file; 'ismscope init' writes one.")],
    out: Out = None,
    resource: OtherResource = None,
    yes: Yes = False,
    tui: Tui = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the plan; print its steps and verdicts.")
    ] = False,
    real_time: RealTime = False,
    transcript: Transcript = None,
    driver: DriverName = None,
    visa_library: VisaLibrary = None,
    as_json: Json = False,
) -> None:
    """Run a plan, and store every sweep as it arrives."""
    from .. import procedures

    flags = {"resource": _from_here(resource), "driver": driver, "visa_library": visa_library}
    loaded = procedures.load_plan(plan).changed(**{key: value for key, value in flags.items() if value})
    session = procedures.Session(real_time=real_time or tui, transcript=transcript)
    if dry_run:
        _dry_run(loaded, session, out, yes, as_json)
    else:
        finish(lambda attended: procedures.run_plan(loaded, attended, out), session, yes, tui, as_json)


@commands.command()
def resume(
    folder: RunFolder,
    resource: OtherResource = None,
    yes: Yes = False,
    tui: Tui = False,
    real_time: RealTime = False,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Carry on a run that ended early, from its next step."""
    from ..procedures import Session, resume_run

    session = Session(real_time=real_time or tui, transcript=transcript)
    finish(lambda attended: resume_run(folder, attended, _from_here(resource)), session, yes, tui, as_json)


def finish(
    work: "Callable[[Session], Result]", session: "Session", yes: bool, tui: bool, as_json: bool
) -> None:
    from .launcher import attend

    def on_early_end(result: "Result") -> None:
        print_result(result, as_json)
        note(f"The run ended early. Carry on with: ismscope resume {result.run}")

    result = attend(work, session, yes=yes, tui=tui, on_early_end=on_early_end)
    print_result(result, as_json)
    raise typer.Exit(exit_status(result))


def _from_here(resource: str | None) -> str | None:
    """A scene file named on the command line is relative to this folder, not to the plan's."""
    parts = (resource or "").split(":", 2)
    if len(parts) == 3 and parts[0] == "sim" and Path(parts[2]).is_file():
        return f"sim:{parts[1]}:{Path(parts[2]).resolve()}"
    return resource


def _dry_run(plan: "Plan", session: "Session", out: Path | None, yes: bool, as_json: bool) -> None:
    from ..files.store.writer import check_run_folder
    from ..procedures import AutomaticOperator, dry_run

    check_run_folder(out)
    rehearsal = dry_run(plan, session)
    for prompt in rehearsal.prompts if yes else ():
        AutomaticOperator().confirm(prompt)
    _print_rehearsal(rehearsal, as_json)


def _folded(script: Sequence[str]) -> Iterator[str]:
    """A long series of like steps, such as a watch on each Larmor harmonic, as its first and its last."""
    for _, series in groupby(script, key=lambda line: line.split()[0]):
        first, *others = series
        if len(others) > _MOST_LIKE_STEPS:
            yield f"{first}, then {len(others)} more like it, ending with: {others[-1]}"
        else:
            yield from (first, *others)


def _print_rehearsal(rehearsal: "Rehearsal", as_json: bool) -> None:
    from ..emc.quantities import format_duration

    margin = rehearsal.noise_margin_db
    if as_json:
        print_json(asdict(rehearsal) | {"noise_floor_clears": None if margin is None else margin > 0})
        return
    for number, line in enumerate(_folded(rehearsal.script), 1):
        say(f"{number:3}. {line}")
    say(f"\nExpected duration: {format_duration(rehearsal.duration_s)}, plus prompts, moves and finals.")
    if margin is not None:
        size = f"{abs(margin):.0f} dB" if abs(margin) >= 1 else "less than 1 dB"
        how = f"clears the limit by {size}" if margin > 0 else f"is {size} over the limit"
        say(f"By the data sheet, and with no strong signal present, the noise floor {how} at its worst.")
    for line in rehearsal.notices:
        say(f"- {line}")
    if rehearsal.reachable is None:
        return
    say(f"\nVerdicts that this instrument and set-up can reach: {', '.join(rehearsal.reachable)}.")
    for verdict, heading, findings in (
        ("pass", "Even a silent device would not pass:", rehearsal.findings),
        ("fail", "Even a steady line far over the limit would not fail:", rehearsal.cannot_fail),
    ):
        if verdict not in rehearsal.reachable:
            say(heading)
            for finding in findings:
                say(f"- {finding}")
