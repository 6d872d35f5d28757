"""The tests that CISPR 11 asks of one device."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..quantities import format_frequency
from ..ranges import Range, intersect
from .equipment import CLASSES, GROUPS, Class, Equipment, find_equipment
from .loading import load_limit

PORTS = ("dc", "network")
_EDITIONS = range(4, 8)
_MIDDLE_TIER_VA, _TOP_TIER_VA = 20e3, 75e3
"""Class A has laxer tables above these rated powers."""
_SMALL_COOKER_M = 1.6
"""A cooker with a shorter diagonal is tested inside the loop antenna system."""
_TOP_BY_CLOCK_HZ = ((108e6, 1e9), (500e6, 2e9), (1e9, 5e9))
_TOP_HZ = 6e9
"""Edition 7, recalled: up to each highest internal frequency, where the radiated test ends."""


@dataclass(frozen=True)
class Test:
    name: str
    """One word, for a file's name."""
    title: str
    limit: str
    why: str
    alternatives: tuple[str, ...] = ()
    """Limits that may be met instead."""
    stop_hz: float = float("inf")
    condition: str = ""
    """Where given, the test applies only then, and nothing that was stated says so."""

    def ranges(self) -> list[Range]:
        return intersect(load_limit(self.limit).main.ranges, [(0, self.stop_hz)])


@dataclass(frozen=True)
class Programme:
    equipment: Equipment
    equipment_class: Class
    in_situ: bool
    tests: tuple[Test, ...]
    conditional: tuple[Test, ...]
    notes: tuple[str, ...]

    @property
    def classification(self) -> str:
        place = "in situ" if self.in_situ else "on a test site"
        return f"CISPR 11 group {self.equipment.group}, class {self.equipment_class}, {place}"

    @property
    def reasons(self) -> list[str]:
        group = self.equipment.group
        return [
            f"Group {group}: {GROUPS[group]}.",
            f"Class {self.equipment_class}: {CLASSES[self.equipment_class]}.",
        ]


def programme_for(
    equipment: str,
    *,
    equipment_class: str | None = None,
    in_situ: bool = False,
    rated_power_va: float | None = None,
    edition: int | None = None,
    ports: Sequence[str] = (),
    highest_frequency_hz: float | None = None,
    diagonal_m: float | None = None,
) -> Programme:
    """What is left out is taken at its most usual, and the notes say so."""
    kind = find_equipment(equipment)
    chosen = _class_of(kind, equipment_class, in_situ)
    ports = [port.strip().lower() for port in ports] + ["dc"] * (kind.dc_port and not in_situ)
    _check(kind, edition, ports, in_situ)
    power_va = (rated_power_va or 0.0) if chosen == "A" else 0.0
    prefix = f"cispr11-g{kind.group}{chosen.lower()}"
    if in_situ:
        tests = list(_in_situ(kind, prefix, power_va))
    elif kind.cooker:
        tests = list(_cooker(diagonal_m))
    elif kind.group == 2:
        tests = list(_group_2(kind, prefix, power_va, edition))
    else:
        tests = [*_group_1(prefix, power_va, edition, highest_frequency_hz), *_ports(prefix, power_va, ports)]
    notes = {
        f"Class {chosen} is assumed. For the other, give --class.": not (
            equipment_class or in_situ or kind.cooker
        ),
        "The lowest power tier is assumed. Over 20 kVA, --rated-power may bring laxer limits.": (
            chosen == "A" and not in_situ and rated_power_va is None
        ),
        "Distances run from the building's outer wall. As recalled, the mains is not tested.": in_situ,
        "From edition 6, induction cookers belong to CISPR 14-1.": kind.cooker,
    }
    return Programme(
        kind,
        chosen,
        in_situ,
        tuple(test for test in tests if not test.condition),
        tuple(test for test in tests if test.condition),
        tuple(note for note, holds in notes.items() if holds),
    )


def _class_of(kind: Equipment, given: str | None, in_situ: bool) -> Class:
    either = in_situ and kind.group == 1
    letter = (given or ("A" if either else kind.usual_class)).upper().removeprefix("CLASS").strip(" -")
    if letter not in ("A", "B"):
        raise InputError(f"{given!r} is not a class. Use B for homes and residential supplies, else A.")
    if kind.cooker and (letter == "A" or in_situ):
        raise InputError(
            "An induction cooker has one set of limits, for a test site. Drop --class and --site."
        )
    if in_situ and letter == "B":
        raise InputError("Class B must be measured on a test site. Drop --site, or give --class A.")
    return letter


def _check(kind: Equipment, edition: int | None, ports: Sequence[str], in_situ: bool) -> None:
    if edition is not None and edition not in _EDITIONS:
        raise InputError(f"There are no tables for edition {edition}. Use 4, 5, 6 or 7.")
    if unknown := set(ports) - set(PORTS):
        raise InputError(
            f"{min(unknown)!r} is not a port. Use {' or '.join(PORTS)}; the mains is always tested."
        )
    if ports and (kind.group == 2 or in_situ):
        raise InputError(
            "There are tables for DC and network ports only for group 1 on a test site. Drop --port."
        )


def _tier(power_va: float, *tiers_va: float) -> str:
    passed = [tier for tier in tiers_va if power_va > tier]
    return f"-over-{passed[-1] / 1e3:g}kva" if passed else ""


def _mains(limit: str) -> Test:
    return Test("conducted", "Mains port", limit, "What it sends into the supply, on each line of a LISN.")


def _electric(limit: str, *alternatives: str) -> Test:
    why = "What it radiates, in both polarizations and all round."
    return Test("radiated", "Electric field", limit, why, alternatives)


def _magnetic(limit: str) -> Test:
    return Test("magnetic", "Magnetic field", limit, "What it radiates below 30 MHz, with a loop antenna.")


def _in_situ(kind: Equipment, prefix: str, power_va: float) -> Iterator[Test]:
    magnetic = _magnetic(f"{prefix}-in-situ-magnetic")
    if kind.group == 1 and power_va <= _MIDDLE_TIER_VA:
        magnetic = replace(magnetic, condition="it is rated over 20 kVA (--rated-power)")
    if kind.group == 2 or not 0 < power_va <= _MIDDLE_TIER_VA:
        yield magnetic
    why = "What it radiates, in both polarizations, from as many places round the building as you can."
    yield replace(_electric(f"{prefix}-in-situ"), why=why)


def _cooker(diagonal_m: float | None) -> Iterator[Test]:
    yield _mains("cispr11-cooker-conducted")
    small = diagonal_m is not None and diagonal_m < _SMALL_COOKER_M
    if not small:
        yield _magnetic("cispr11-cooker-magnetic")
    for plane in ("horizontal", "vertical") if small or diagonal_m is None else ():
        why = "The current that it induces in the 2 m loop antenna system."
        test = Test(f"loop-{plane}", f"Loop current, {plane}", f"cispr11-cooker-loop-{plane}", why)
        instead = "its diagonal is under 1.6 m (--diagonal), in place of the magnetic field"
        yield test if small else replace(test, condition=instead)
    yield _electric("cispr11-g2b-radiated")


def _group_2(kind: Equipment, prefix: str, power_va: float, edition: int | None) -> Iterator[Test]:
    yield _mains(f"{prefix}-conducted{_tier(power_va, _TOP_TIER_VA)}")
    yield _magnetic(f"{prefix}-magnetic")
    yield _electric(f"{prefix}-radiated")
    if kind.microwave:
        stem = f"{prefix}-{'oven' if prefix.endswith('b') else 'microwave'}"
        why = "It works above 400 MHz, so its side lobes and harmonics are limited too."
        # Edition 4 leads unless another is asked for, since edition 6's figures are unverified.
        limit = f"{stem}-ed{6 if edition and edition >= 6 else 4}"
        yield Test("microwave", "Above 1 GHz", limit, why, () if edition else (f"{stem}-ed6",))


def _group_1(prefix: str, power_va: float, edition: int | None, clock_hz: float | None) -> Iterator[Test]:
    yield _mains(f"{prefix}-conducted{_tier(power_va, _MIDDLE_TIER_VA, _TOP_TIER_VA)}")
    tier = _tier(power_va, _MIDDLE_TIER_VA)
    yield _electric(f"{prefix}-radiated{tier}", f"{prefix}-anechoic{tier}")
    top_hz = next((top for clock, top in _TOP_BY_CLOCK_HZ if clock_hz and clock_hz <= clock), _TOP_HZ)
    if edition in (None, 7) and top_hz > 1e9:
        clock = format_frequency(clock_hz) if clock_hz else "over 108 MHz"
        why = f"Edition 7 asks for it where the highest internal frequency is {clock}."
        test = Test("microwave", "Above 1 GHz", f"{prefix}-microwave", why, stop_hz=top_hz)
        condition = "edition 7 applies and it has a clock over 108 MHz (--edition 7, --highest-frequency)"
        yield test if edition or clock_hz else replace(test, condition=condition)


def _ports(prefix: str, power_va: float, ports: Sequence[str]) -> Iterator[Test]:
    limit = f"{prefix}-conducted-dc{_tier(power_va, _MIDDLE_TIER_VA, _TOP_TIER_VA)}"
    test = Test("dc-port", "DC power port", limit, "What it sends along its DC cables.")
    yield test if "dc" in ports else replace(test, condition="it converts power at a DC port (--port dc)")
    why = "What it sends along its network cables, from edition 7."
    test = Test("network-port", "Wired network port", f"{prefix}-conducted-network", why)
    condition = "edition 7 applies and it has a wired network port (--port network)"
    yield test if "network" in ports else replace(test, condition=condition)
