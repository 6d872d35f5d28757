"""Readings straight from the physics, without an instrument."""

import math

import numpy as np

from ismscope.emc.clock import VirtualClock
from ismscope.emc.documents import validate
from ismscope.simulator import Scene, load_scene
from ismscope.simulator.detectors import Detection
from ismscope.simulator.frontend import FrontEnd, Hardware
from ismscope.simulator.recorder import Hold, Recorder
from ismscope.simulator.world import World

QUIET = FrontEnd(Hardware(40e9, ((math.inf, -260, -260),), intercept_dbm=100), 0, False)
TYPICAL = FrontEnd(Hardware(40e9, ((math.inf, -152, -162),)), 0, False)


def world_of(scene, **conditions):
    scene = load_scene(scene) if isinstance(scene, str) else validate(Scene, {"signal": scene}, "test")
    world = World(scene, VirtualClock())
    world.conditions = conditions
    return world


def read(scene, tuning, detection=Detection.PEAK, front=QUIET, count=1, **conditions) -> np.ndarray:
    recorder = Recorder(world_of(scene, **conditions))
    return recorder.start([(tuning, front)], {1: (detection, Hold.MAX)}, count).result[1]


def carrier(hertz, dbm, **more):
    return {"frequency": f"{hertz} Hz", "level": f"{dbm} dBm", **more}


def pulses(hertz, dbm, rate, width=1e3, **more):
    return carrier(hertz, dbm, kind="pulses", rate=f"{rate} Hz", width=f"{width} Hz", **more)


def keyed(hertz, dbm, on, period, phase=0.0):
    return carrier(hertz, dbm, kind="keyed", on=f"{on} s", period=f"{period} s", phase=f"{phase} s")
