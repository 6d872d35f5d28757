"""The set-up form's questions, and the plan that its answers make of a commented one."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..emc import InputError, Kind, Unit
from ..emc.documents import parse_toml
from ..emc.limits.equipment import EQUIPMENT, Equipment
from ..emc.limits.programme import programme_for
from ..emc.quantities import format_range, parse_distance, parse_duration, parse_frequency
from ..procedures import Plan, make_plan
from ..procedures.equipment_plans import equipment_plans
from ..procedures.plans.plan import EmissionPlan
from ..procedures.plans.sections import AntennaSection
from . import signal_path
from .address import EXAMPLE
from .plan_text import fill_in, new_plan_path, path_keys, with_own_heading
from .signal_path import is_given
from .tuning import PART_KINDS, blaming


@dataclass(frozen=True)
class Question:
    label: str
    hint: str
    is_required: bool = False


QUESTIONS = {
    "resource": Question("Instrument", f"{EXAMPLE}.", is_required=True),
    "visa_library": Question("VISA library", "Empty chooses one. @ivi is the maker's own; or give a path."),
    "antenna": Question("Antenna", "2 dBi, 12 dB/m, or a file of factors.", is_required=True),
    "loop": Question("Loop antenna", "-30 dB S/m, or a file of such factors.", is_required=True),
    "lisn": Question("LISN", "Its loss, with any built-in limiter: 10 dB, or a file.", is_required=True),
    "probe": Question(
        "Current probe", "Its transfer impedance over 1 Ω: 14 dB, or a file.", is_required=True
    ),
    "cable": Question("Cable", "A loss such as 1.5 dB, or a file. ; parts several."),
    "preamplifier": Question("Preamplifier", "The gain of an external one, or a file."),
    "correction": Question("Other parts", "Such as attenuator=10 dB; limiter=limiter.csv."),
    "distance": Question(
        "Distance",
        "To the antenna, such as 3 m. Class A in situ: from the building's wall.",
        is_required=True,
    ),
    "range": Question("Range", "Such as 60-68 MHz. The verdict then covers only that."),
    "field_strength": Question("Magnet", "Such as 3 T. Its Larmor frequency gets a long watch."),
    "cycle": Question("Cycle", "The longest time between the equipment's bursts, such as 2 s."),
    "positions": Question("Positions", "Such as door, window. Each is measured in turn."),
    "file": Question("Plan file", "A commented plan, to be run again or edited.", is_required=True),
}
_SETTINGS = {
    "Class A, where it is installed": ("A", True),
    "Class A, on a test site": ("A", False),
    "Class B, where it is installed (indicative)": ("B", True),
    "Class B, on a test site": ("B", False),
}
_TRANSDUCERS = {Unit.DBUV_M: "antenna", Unit.DBUA_M: "loop", Unit.DBUV: "lisn", Unit.DBUA: "probe"}
_PARTS = {"lisn": Kind.LISN, "probe": Kind.CURRENT_PROBE, **PART_KINDS}
_PLAIN_KEYS = ("resource", "visa_library", "distance", "field_strength", "cycle")
_RANGE = re.compile(
    r"\s*(?P<start>[\d.,]+)\s*(?P<unit>[a-z]*)\s*(?:-|–|\.\.|to)\s*(?P<stop>[\d.,]+\s*([a-z]+))\s*", re.I
)


@dataclass(frozen=True)
class Starter:
    """A commented plan to fill in."""

    name: str
    """For its file."""
    title: str
    text: str

    def defaults(self) -> dict[str, str]:
        """The questions that apply, each with what an empty answer means."""
        plan = _plan_in(self.text)
        assert isinstance(plan, EmissionPlan)
        data, limit, bands = plan.data, plan.load_limit(), plan.bands()
        asked = dict.fromkeys(("resource", _TRANSDUCERS[limit.unit], *PART_KINDS, "file"), "")
        asked |= {"visa_library": "auto", "range": format_range(bands[0].start, bands[-1].stop)}
        if "distance" in data:
            asked["distance"] = f"needed; the limit's own is {data['distance']}"
        if "field_strength" in data:
            asked["field_strength"] = str(data["field_strength"])
        asked |= {
            key: str(data.get(key, "")) for key in ("cycle", "positions") if key in type(plan).model_fields
        }
        return {name: asked[name] for name in QUESTIONS if name in asked}


def missing(answers: Mapping[str, str]) -> str | None:
    """The first question that needs an answer and has none."""
    return next(
        (name for name, text in answers.items() if QUESTIONS[name].is_required and not is_given(text)), None
    )


def check(answers: Mapping[str, str], own_file: Path | None) -> None:
    """Raises `EntryError` for an answer that is wrong by itself. `own_file` may be written again."""
    parsers: dict[str, Callable[[str], object]] = {
        "antenna": signal_path.antenna,
        "loop": lambda text: AntennaSection(loop_factor=text.strip()).correction(Path()),
        "distance": parse_distance,
        "range": _band,
        "cycle": parse_duration,
        "file": lambda text: plan_path(text, own_file),
    }
    for name, text in answers.items():
        with blaming(name):
            if name in _PARTS:
                signal_path.corrections(text, _PARTS[name])
            elif name in parsers and is_given(text):
                parsers[name](text)


def plan_path(text: str, own_file: Path | None) -> Path:
    is_own = own_file is not None and text.strip() in (str(own_file), str(own_file.with_suffix("")))
    return own_file if own_file and is_own else new_plan_path(text)


def plan_text(starter: Starter, answers: Mapping[str, str], path: Path, driver: str | None = None) -> str:
    """Raises `InputError` for answers that do not go together."""
    given = {name: text.strip() for name, text in answers.items() if is_given(text)}
    keys: dict[str, Any] = {key: given[key] for key in _PLAIN_KEYS if key in given}
    # The example's antenna and parts are never the user's, so they go even where nothing takes their place.
    keys |= path_keys(given.get("antenna", ""), {kind: given.get(name, "") for name, kind in _PARTS.items()})
    if "loop" in given:
        keys["antenna"] = {"loop_factor": signal_path.anchored(given["loop"])}
    if driver:
        keys["driver"] = driver
    if "range" in given:
        keys["band"] = [_band(given["range"])]
    if "positions" in given:
        names = (name.strip() for name in re.split(r"[;,]", given["positions"]))
        keys["positions"] = list(dict.fromkeys(filter(None, names)))
    text = with_own_heading(fill_in(starter.text, keys), path)
    _plan_in(text).setup()
    return text


def _plan_in(text: str) -> Plan:
    return make_plan(parse_toml(text, "The plan"))


def _band(text: str) -> dict[str, str]:
    """The stop's unit serves a start that has none, as in 60-68 MHz."""
    found = _RANGE.fullmatch(text)
    if found is None:
        raise InputError(f"{text!r} is not a range. Write it like '60-68 MHz' or '150 kHz-30 MHz'.")
    start, stop = f"{found['start']} {found['unit'] or found[4]}", found["stop"]
    if parse_frequency(start) >= parse_frequency(stop):
        raise InputError(f"The stop, {stop}, must lie above the start, {start}.")
    return {"start": start, "stop": stop}


def equipment_titles() -> list[str]:
    """The scanner comes first, since it is most often measured in the field."""
    return [kind.title for kind in sorted(EQUIPMENT.values(), key=lambda kind: kind.name != "mri")]


def settings_for(equipment: str) -> list[str]:
    """The classes and sites, its usual class first."""
    usual = _kind(equipment).usual_class
    return sorted(_SETTINGS, key=lambda title: _SETTINGS[title][0] != usual)


def starters_for(equipment: str, setting: str) -> list[Starter]:
    """The plans that `init --equipment` writes, the radiated one first."""
    chosen_class, is_installed = _SETTINGS[setting]
    # Class B has no limits of its own for an installation, so its test-site limits give an indication.
    in_situ = is_installed and chosen_class == "A"
    programme = programme_for(_kind(equipment).name, equipment_class=chosen_class, in_situ=in_situ)
    plans = equipment_plans(programme)
    if is_installed and not in_situ:
        heading = replace(programme, in_situ=True).classification
        plans = {
            name: fill_in(text.replace(programme.classification, heading), {"site": "in-situ"})
            for name, text in plans.items()
        }
    starters = [
        Starter(Path(name).stem, f"{test.title}: {test.limit}", text)
        for test, (name, text) in zip(programme.tests, plans.items(), strict=True)
    ]
    return sorted(starters, key=lambda starter: not starter.name.endswith("-radiated"))


def _kind(title: str) -> Equipment:
    return next(kind for kind in EQUIPMENT.values() if kind.title == title)
