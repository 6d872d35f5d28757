"""Serve a simulated instrument."""

import json
import signal
import time
from typing import Annotated

import typer

from . import completion
from .options import Json
from .output import note

commands = typer.Typer()


@commands.command()
def sim(
    model: Annotated[
        str,
        typer.Option(
            help="fsv, esr, fpc, n9020, fieldfox, e4407, ms2720, dsa815, rsa3000, ssa3000, ssa5000, spike or"
            " tinysa. Add a variant or a left-over state with +, as in fsv+no-options+log-axis.",
            autocompletion=completion.models,
        ),
    ] = "fsv",
    scene: Annotated[
        str, typer.Option(help="A built-in scene, or a scene file.", autocompletion=completion.scenes)
    ] = "mri-b",
    port: Annotated[int, typer.Option(help="The TCP port; 0 takes any free one.")] = 0,
    transport: Annotated[
        str | None, typer.Option(help="socket, vxi11, hislip or serial.  [default: socket; tinysa: serial]")
    ] = None,
    virtual_time: Annotated[
        bool, typer.Option("--virtual-time", help="End a sweep as soon as a client waits for it.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Serve a simulated instrument on loopback until Ctrl-C. The first line is its VISA resource."""
    from ..emc.clock import VirtualClock
    from ..simulator import Simulator

    clock = VirtualClock() if virtual_time else None
    # A shell starts a background job with SIGINT ignored, so that is set too.
    endings = (signal.SIGINT, signal.SIGTERM)
    previous = {number: signal.signal(number, signal.default_int_handler) for number in endings}
    try:
        with Simulator(model, scene, clock=clock, transport=transport, port=port) as simulator:
            resources = {
                "resource": simulator.resource,
                "switch_resource": simulator.switch_resource,
                "generator_resource": simulator.generator_resource,
                "turntable_resource": simulator.turntable_resource,
                "mast_resource": simulator.mast_resource,
            }
            print(json.dumps(resources) if as_json else simulator.resource, flush=True)
            note(f"Simulating {model} with the scene {scene}. Ctrl-C stops it.")
            note(f"Mains switch:     {simulator.switch_resource}")
            note(f"Signal generator: {simulator.generator_resource}")
            note(f"Turntable:        {simulator.turntable_resource}")
            note(f"Mast:             {simulator.mast_resource}")
            while True:
                time.sleep(1)
    except KeyboardInterrupt:
        note("Stopped.")
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
