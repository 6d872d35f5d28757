import json
from pathlib import Path

import pytest

from tests.simulator.released_readings import RELEASED, readings

KEPT = json.loads(Path(__file__).with_name("released_readings.json").read_text())


@pytest.mark.parametrize("scene", RELEASED)
def test_a_released_scene_reads_as_it_did_in_the_release(scene):
    assert readings(scene) == pytest.approx(KEPT[scene], abs=0.011)
