"""A commented plan for each test that a kind of equipment needs."""

from collections.abc import Iterator

from ..emc import Limit, Unit, load_limit
from ..emc.limits.programme import Programme, Test
from ..emc.quantities import format_frequency

_SCENES = {"oven": "oven", "microwave-heater": "oven", "mri": "scanner", "induction-heater": "heater-a"}
_COMMENT_COLUMN = 36
_REPORT = """
[report]                            # the same in each plan, so that the dossier knows the device
# item = ""
# item_serial = ""
# laboratory = ""
"""


def equipment_plans(programme: Programme) -> dict[str, str]:
    """Each plan's file name and text. They run as they are on the simulator."""
    plans = {}
    for test in programme.tests:
        name = f"{programme.equipment.name}-{test.name}.toml"
        lines = [
            f"# {programme.classification}. {test.why}",
            f"# Run it as it is with: ismscope run {name}",
            *_keys(programme, test, load_limit(test.limit)),
        ]
        plans[name] = "\n".join(lines) + "\n" + _REPORT
    return plans


def _line(setting: str, comment: str) -> str:
    return f"{setting:{_COMMENT_COLUMN - 1}} # {comment}"


def _keys(programme: Programme, test: Test, limit: Limit) -> Iterator[str]:
    kind = programme.equipment
    has_magnetron_to_follow = kind.microwave and test.name == "microwave"
    has_larmor_line = kind.name == "mri" and test.name == "radiated"
    procedure = "oven" if has_magnetron_to_follow else "survey" if has_larmor_line else "precompliance"
    scene = "mains" if limit.distance_m is None else _SCENES.get(kind.name, "lab")
    yield f'procedure = "{procedure}"'
    yield f'title = "{kind.title}: {test.title[0].lower()}{test.title[1:]}"'
    yield _line(
        f'resource = "sim:fsv:{scene}"', 'a simulator; for an instrument, "TCPIP::analyzer.lab::INSTR"'
    )
    others = " or ".join(f'"{name}"' for name in test.alternatives)
    yield _line(f'limit = "{test.limit}"', f"or {others}" if others else "see: ismscope limits show")
    yield f'site = "{"in-situ" if programme.in_situ else "test-site"}"'
    if limit.distance_m:
        yield _distance(programme, test, limit.distance_m)
    if kind.microwave and test.limit == "cispr11-g2b-radiated":
        yield _line("magnetron = true", "over the quasi-peak limit, the average limit is a second chance")
    if kind.microwave and not has_magnetron_to_follow:
        yield _line('prescan_dwell = "20 ms"', "a magnetron pulses with the mains; run it at full power")
    if has_larmor_line:
        yield _line(
            'field_strength = "1.5 T"', "the Larmor frequency and its harmonics are watched for bursts"
        )
    if has_magnetron_to_follow:
        yield _line('loads = ["1000 ml"]', "of water")
    yield from _arrangements(programme, test, limit, procedure)
    yield ""
    yield from _transducer(test, limit)
    if test.stop_hz < limit.main.ranges[-1][1]:
        start, stop = (format_frequency(hertz) for hertz in (test.ranges()[0][0], test.stop_hz))
        yield f'\n[[band]]\nstart = "{start}"\nstop = "{stop}"'


def _distance(programme: Programme, test: Test, main_m: float) -> str:
    setting = f'distance = "{main_m:g} m"'
    if programme.in_situ:
        return _line(setting, "from the building's outer wall")
    if test.name == "radiated" and programme.equipment_class == "B":
        return _line('distance = "3 m"', 'for equipment within 1.2 m across and 1.5 m high; else "10 m"')
    return setting


def _arrangements(programme: Programme, test: Test, limit: Limit, procedure: str) -> Iterator[str]:
    if limit.unit is Unit.DBUV:
        yield "lines = " + {"dc-port": '["+", "-"]', "network-port": '["port 1"]'}.get(
            test.name, '["L", "N"]'
        )
    if limit.unit is Unit.DBUV_M:
        yield 'polarizations = ["horizontal", "vertical"]'
    if limit.distance_m and procedure == "precompliance" and not programme.in_situ:
        yield _line("azimuths = [0, 90, 180, 270]", "degrees")
    elif limit.distance_m and procedure == "survey":
        yield _line('# positions = ["north", "south"]', "where the antenna stands")


def _transducer(test: Test, limit: Limit) -> Iterator[str]:
    if limit.unit is Unit.DBUV_M:
        gain = "10 dBi" if test.name == "microwave" else "0 dBi"
        yield "[antenna]\n" + _line(f'gain = "{gain}"', 'give your own, or: factor = "antenna.csv"')
    elif limit.unit is Unit.DBUA_M:
        yield "[antenna]\n" + _line('loop_factor = "-30 dB S/m"', "give your own, as a figure or a file")
    else:
        part = "current-probe" if limit.unit is Unit.DBUA else "lisn"
        yield f'[[correction]]\nkind = "{part}"\n' + _line(
            'value = "0 dB"', f'give your own, or: file = "{part}.csv"'
        )
