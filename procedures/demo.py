"""A survey plan for each built-in scene."""

from pathlib import Path
from typing import Any

from ..emc import InputError
from ..emc.documents import suggest
from .catalog import make_plan
from .plans.plan import Plan

_RADIATED = {"limit": "cispr11-g2b-radiated", "distance": "3 m", "antenna": {"gain": "0 dBi"}}
_MRI_1T5 = _RADIATED | {"band": [{"start": "60 MHz", "stop": "68 MHz"}]}
_HEATER = _RADIATED | {
    "band": [
        {
            "start": "15 MHz",
            "stop": "30 MHz",
            "limit": "cispr11-g2b-magnetic",
            "antenna": {"loop_factor": "-30 dB S/m", "name": "loop"},
        },
        {"start": "30 MHz", "stop": "80 MHz", "antenna": {"gain": "0 dBi", "name": "biconical"}},
    ]
}
_WHOLE_RANGE = {"band": [{"start": "30 MHz", "stop": "1 GHz"}], "hold": "12 s"}
_OVEN = {
    "limit": "cispr11-g2b-oven-ed4",
    "antenna": {"gain": "10 dBi"},
    "band": [{"start": "2.2 GHz", "stop": "2.7 GHz", "rbw": "1 MHz", "filter": "6db"}],
}
_QUICK = {"hold": "4 s", "watch_budget": "0 s"}
"""A demo runs in real time, so it watches for slow bursts only in the scene that is about them."""
DEMOS: dict[str, tuple[str, dict[str, Any]]] = {
    "mri-b": ("MRI scanner B, 1.5 T", _MRI_1T5),
    "mri-a": ("MRI scanner A, 3 T", _RADIATED | {"band": [{"start": "124 MHz", "stop": "132 MHz"}]}),
    "mri-c": ("MRI scanner C, 1.5 T", _MRI_1T5),
    "mri-d": ("MRI scanner D, 1.5 T", _MRI_1T5),
    "mri-e": ("MRI scanner E, 1.5 T, at 10 m", _MRI_1T5 | {"distance": "10 m"}),
    "heater-a": ("Induction heater A", _HEATER),
    "heater-b": ("Induction heater B", _HEATER),
    "scanner": ("MRI scanner, 3 ms every 2 s", _MRI_1T5 | {"watch_budget": "80 s"}),
    "oven": ("Microwave oven", _OVEN | {"hold": "5 s"}),
    "oven-wifi": ("Microwave oven at half power, beside Wi-Fi", _OVEN | {"hold": "30 s"}),
    "lab": ("Laboratory equipment", _RADIATED | _WHOLE_RANGE),
    "supply": (
        "Switching supply, conducted",
        {
            "limit": "cispr11-g1b-conducted",
            "band": [{"start": "150 kHz", "stop": "2 MHz", "rbw": "10 kHz"}],
            "hold": "7 s",
        },
    ),
    "city": ("A quiet device in a city", _RADIATED | _WHOLE_RANGE | {"limit": "cispr11-g1b-radiated"}),
}


def demo_plan(scene: str = "mri-b", model: str = "fsv") -> Plan:
    """For a scene file, the survey covers 30 MHz to 1 GHz."""
    if scene not in DEMOS and not Path(scene).is_file():
        raise InputError(f"{scene!r} is neither a demo scene nor a file. {suggest(scene, list(DEMOS))}")
    title, keys = DEMOS.get(scene, (Path(scene).stem, DEMOS["lab"][1]))
    plan = {"procedure": "survey", "title": title, "resource": f"sim:{model}:{scene}", "site": "in-situ"}
    return make_plan(plan | _QUICK | keys)
