"""Kinds of case that are like the devices and sites of the world, with the plans that `init` writes."""

import random
from dataclasses import replace

from .case import REQUIRED_SHIELDING_DB, Case
from .composer import Composer
from .instruments import data_sheet
from .limits import LIMITS, MHZ, Path
from .truth import Signal

DEVICES = (
    "scanner",
    "oven on a power cycle",
    "switching supply",
    "cooker",
    "dithered clock",
    "city",
    "passing transmitter",
    "clock above 1 GHz",
    "saved traces",
    "shield",
    "TEM cell",
    "magnetic field",
    "distant limit",
)
MISTAKES = (None, "swapped", "narrow video filter", "no off trace", "peak detector")


def device(number: int, model: str, kind: str, dice: random.Random) -> Case:
    procedure, limit, gain = "precompliance", "cispr11-g1b-radiated", dice.uniform(2, 12)
    start, stop = dice.choice([(30, 90), (200, 260), (420, 480)])
    if not data_sheet(model).holds_itself:
        start = stop - 20
    distance_m = 3
    if kind == "scanner":
        procedure, limit = "survey", "cispr11-g2b-radiated"
        start, stop = dice.choice([(60, 68), (60, 68), (120, 132)])
    elif kind == "oven on a power cycle":
        procedure, limit, gain, (start, stop) = "oven", "cispr11-g2b-oven-ed4", gain + 8, (2200, 2800)
    elif kind == "switching supply":
        limit, (start, stop) = "cispr11-g2b-conducted", dice.choice([(0.15, 3), (0.15, 6), (2, 8)])
    elif kind == "cooker":
        limit, start, stop = "cispr11-cooker-magnetic", 0.009, 0.1485
    elif kind == "city":
        start, stop = dice.choice([(80, 120), (470, 540)])
    elif kind == "passing transmitter":
        procedure, (start, stop) = dice.choice(["survey", "precompliance"]), (140, 160)
    elif kind == "clock above 1 GHz":
        limit, gain, start, stop = "cispr11-g1b-microwave", gain + 8, 1300, 1500
    elif kind in ("saved traces", "shield"):
        procedure, (start, stop) = ("shielding" if kind == "shield" else "check"), (100, 120)
    elif kind == "TEM cell":
        procedure = "tem"
    elif kind == "magnetic field":
        limit = dice.choice(["cispr11-g2b-magnetic", "cispr11-cooker-loop-horizontal"])
        start, stop = dice.choice([(0.15, 3), (2, 6), (24, 30)])
    elif kind == "distant limit":
        procedure, distance_m = dice.choice(["survey", "precompliance"]), 10
        limit = dice.choice(["cispr11-g1a-in-situ", "fcc18-non-ism"])
    has_distance = LIMITS[limit].transducer in ("antenna", "loop")
    path = Path(limit, distance_m if has_distance else None, round(gain, 1), 0.0, kind == "TEM cell")
    # The oven's template has 24 orientations, which take ten times as long to simulate as any other case.
    is_template = dice.random() < 0.05 if procedure == "oven" else procedure != "check"
    is_template &= kind != "distant limit"
    case = Case(number, model, kind, procedure, path, start * MHZ, stop * MHZ, is_template)
    _Devices(case, dice).compose()
    return case


class _Devices(Composer):
    def _scanner(self) -> None:
        """One pulse or a train of echoes. A few recur more slowly than a survey promises to catch."""
        dice = self.dice
        larmor = dice.uniform(63.5, 64.0) if self.case.start_hz < 100e6 else dice.uniform(123, 128)
        repetition_s = round(dice.choice([dice.uniform(0.3, 2)] * 5 + [dice.uniform(2, 6)]), 3)
        pulse = Signal(
            "device", "keyed", round(larmor * MHZ), on_s=dice.choice([3e-3, 5e-3]), period_s=repetition_s
        )
        if dice.random() < 0.4:
            pulse = replace(pulse, period_s=0.012, train=(0.012 * dice.choice([4, 16]), repetition_s))
        self._add(pulse, dice.choice([self.excess, self.excess, dice.uniform(15, 40)]))
        self._add(self._carrier("ambient"), -dice.uniform(7, 20))

    def _oven_on_a_power_cycle(self) -> None:
        """A spur that comes and goes with the magnetron, beside pulses like Wi-Fi that are stronger."""
        dice, period_s = self.dice, self.dice.uniform(20, 30)
        window = {"on": f"{period_s * dice.uniform(0.3, 0.7):.2f} s", "period": f"{period_s:.2f} s"}
        cycle = {"during": window | {"since": "switch-on"}}
        level = round(dice.uniform(-45, -25), 1)
        self.case.signals.append(Signal("device", "magnetron", 2450 * MHZ, level, extra=cycle))
        side = dice.choice([(2210, 2380), (2520, 2790)])
        self._add(Signal("device", "carrier", round(dice.uniform(*side) * MHZ), extra=cycle), self.excess)
        if dice.random() < 0.5:
            traffic = Signal("ambient", "keyed", round(dice.uniform(*side) * MHZ), on_s=1e-3, period_s=0.01)
            self._add(traffic, dice.uniform(10, 25))

    def _switching_supply(self) -> None:
        """A comb that the rectifier gates, with one line at the chosen distance from the limit."""
        dice, case = self.dice, self.case
        spacing = round(dice.uniform(0.04, 0.08) * (case.stop_hz - case.start_hz))
        orders = [n for n in range(1, 60) if case.start_hz + 20e3 < n * spacing < case.stop_hz - 20e3]
        timing = {"on_s": dice.choice([3e-3, 5e-3, 8e-3]), "period_s": 0.01, "extra": {"phase": "1 ms"}}
        worst = dice.choice(orders)
        for order in orders:
            under = min(self.excess, 0) - dice.uniform(3, 12)
            self._add(
                Signal("device", "keyed", order * spacing, **timing), self.excess if order == worst else under
            )

    def _cooker(self) -> None:
        hertz = round(self.dice.uniform(20e3, 35e3))
        worst = self.dice.randint(1, 4)
        for order in range(1, 5):
            line = Signal("device", "keyed", order * hertz, on_s=7e-3, period_s=0.01)
            self._add(line, self.excess * 1.5 if order == worst else -self.dice.uniform(8, 20))

    def _dithered_clock(self) -> None:
        case, spread = self.case, self.dice.choice([0.005, 0.01])
        hertz = round(self.dice.uniform(case.start_hz * 1.02, case.stop_hz * 0.999))
        self._add(Signal("device", "carrier", hertz, spread=spread), self.excess * 2)

    def _city(self) -> None:
        """Broadcasts 10 to 30 dB over the limit. Half of the device's lines lie in or beside one."""
        dice = self.dice
        if self.case.start_hz < 100e6:
            sound = {"fm": {"deviation": "60 kHz", "rate": "900 Hz"}}
            places = [round(place * 1e5) for place in dice.sample(range(880, 1080, 8), 4)]
            ambients = [Signal("ambient", "carrier", place, extra=sound) for place in places]
            near_hz = places[0] + dice.choice([-1, 1]) * dice.uniform(100e3, 300e3)
        else:
            places = [place * MHZ for place in dice.sample(range(474, 540, 8), 2)]
            ambients = [Signal("ambient", "noise", place, width_hz=7.6e6) for place in places]
            near_hz = places[0] + dice.uniform(-3.7e6, 3.7e6)
        for ambient in ambients:
            fading = {"depth": f"{dice.uniform(0, 5):.1f} dB", "period": f"{dice.uniform(3, 12):.1f} s"}
            self._add(replace(ambient, extra={**ambient.extra, "fading": fading}), dice.uniform(10, 30))
        self._add(self._carrier(hertz=round(near_hz) if dice.random() < 0.5 else None), self.excess)

    def _passing_transmitter(self) -> None:
        self._add(self._carrier(), self.excess)
        period_s = round(self.dice.uniform(15, 60), 1)
        talk = replace(self._carrier("ambient"), kind="keyed", on_s=round(self.dice.uniform(3, 10), 1))
        self._add(replace(talk, period_s=period_s), self.dice.uniform(10, 30))

    def _steady_or_gated(self) -> Signal:
        gated = replace(self._carrier(), kind="keyed", on_s=5e-3, period_s=0.01)
        return self.dice.choice([self._carrier(), self._carrier(), gated])

    def _clock_above_1_ghz(self) -> None:
        self._add(self._steady_or_gated(), self.excess)

    def _magnetic_field(self) -> None:
        self._add(self._steady_or_gated(), self.excess)
        self._add(self._carrier(), -self.dice.uniform(3, 20))

    def _distant_limit(self) -> None:
        self._add(self._steady_or_gated(), self.excess)
        self._add(self._carrier("ambient"), -self.dice.uniform(7, 20))

    def _tem_cell(self) -> None:
        """Short wires that point any way in the device."""
        for over_db in (self.excess, -self.dice.uniform(3, 20)):
            axis = tuple(round(self.dice.gauss(0, 1), 2) or 0.01 for _ in range(3))
            self._add(replace(self._steady_or_gated(), axis=axis), over_db)

    def _saved_traces(self) -> None:
        self.case.mistake = self.dice.choice(MISTAKES)
        smoothed = self.case.mistake == "narrow video filter"
        self._add(
            self._pulses((100,)) if smoothed or self.dice.random() < 0.3 else self._carrier(), self.excess
        )

    def _shield(self) -> None:
        self.case.door_db = round(REQUIRED_SHIELDING_DB - self.excess, 1)
