"""The commands that open the terminal interface."""

from typing import Annotated

import typer

from .options import Json, Out
from .results import print_result

commands = typer.Typer()


@commands.command()
def demo(
    scene: Annotated[
        str, typer.Argument(help="mri-a to mri-e, heater-a, heater-b, oven, lab, or a file.")
    ] = "mri-b",
    model: Annotated[str, typer.Option(metavar="M", help="The simulated instrument.")] = "fsv",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Watch an off/on survey of a simulated device."""
    from ..procedures import Session, run_plan
    from ..procedures.demo import demo_plan
    from .launcher import attend, has_terminal

    plan, tui = demo_plan(scene, model), has_terminal() and not as_json
    result = attend(lambda session: run_plan(plan, session, out), Session(real_time=tui), yes=True, tui=tui)
    print_result(result, as_json)


def welcome(context: typer.Context) -> None:
    print(context.get_help())
