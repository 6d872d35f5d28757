"""Readings of the released scenes, through each detector, for comparison with those of the release."""

import numpy as np

from ismscope.simulator.detectors import Detection
from ismscope.simulator.tuning import Filters, fixed, swept
from tests.simulator.physics import TYPICAL, read, world_of

RELEASED = (
    *("empty", "heater-a", "heater-b", "intermittent", "lab", "mains"),
    *("mri-a", "mri-b", "mri-c", "mri-d", "mri-e", "mri-room", "oven"),
)


def readings(scene):
    hertz = [one.frequency_hz for one in world_of(scene).emitters()][:6] or [64e6]
    whole = swept(0.9 * min(hertz), 2.1 * max(hertz), 201, 9.7, Filters(120e3, 300e3))
    traces = [read(scene, whole, Detection.PEAK, TYPICAL, 3, azimuth="60", height="2 m")]
    for detection in Detection:
        traces += [read(scene, fixed(one, 6, Filters(120e3)), detection, TYPICAL) for one in hertz]
    return np.concatenate(traces).round(2).tolist()
