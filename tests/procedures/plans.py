"""Plans and scenes whose truth follows from their parameters."""

import json
import math

from ismscope.procedures import make_plan, run_plan


def at_limit_dbm(megahertz):
    """Class B at 3 m, received with 0 dBi: ITU-R SM.2180 equation 21."""
    return (40 if megahertz <= 230 else 47) - 20 * math.log10(megahertz) - 77.216


def signal(megahertz, over_db, kind="carrier", source="device", **keys):
    """A signal whose peak reading is `over_db` above that limit."""
    level = f"{at_limit_dbm(megahertz) + over_db:.2f} dBm"
    return {"source": source, "kind": kind, "frequency": f"{megahertz} MHz", "level": level, **keys}


def toml(data):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{json.dumps(key)} = {value(each)}" for key, each in item.items()) + "}"
        return f"[{', '.join(map(value, item))}]" if isinstance(item, list) else json.dumps(item)

    return "".join(f"{key} = {value(item)}\n" for key, item in data.items())


def plan_data(folder, signals, procedure="survey", model="fsv", start=60, stop=68, **keys):
    (folder / "scene.toml").write_text(toml({"seed": 3, "signal": signals}), encoding="utf-8")
    data = {
        "procedure": procedure,
        "resource": f"sim:{model}:scene.toml",
        "limit": "cispr11-g2b-radiated",
        "site": "test-site",
        "distance": "3 m",
        "antenna": {"gain": "0 dBi"},
        "band": [{"start": f"{start} MHz", "stop": f"{stop} MHz"}],
    } | keys
    return {key: value for key, value in data.items() if value is not None}


def write_plan(folder, *arguments, **keys):
    (folder / "plan.toml").write_text(toml(plan_data(folder, *arguments, **keys)), encoding="utf-8")
    return folder / "plan.toml"


def measure(folder, *arguments, session=None, **keys):
    return run_plan(make_plan(plan_data(folder, *arguments, **keys), folder), session, folder / "run")


class ScriptedOperator:
    def __init__(self, edit=list):
        self.prompts, self.review = [], edit

    def confirm(self, prompt):
        self.prompts.append(prompt.text)
