"""Random scenes and set-ups, each made from its number alone."""

import math
import random
from dataclasses import dataclass, field, replace
from typing import Any

from .truth import ISM_MHZ, MHZ, TABLES, Path, Signal, true_excess_db


@dataclass(frozen=True)
class Model:
    """By the data sheets."""

    noise_dbm_hz: float
    preamp_noise_dbm_hz: float
    quasi_peak: bool
    average: bool = True
    linear_dbm: float = -10.0
    segment_points: int = 10_001
    weighted: bool = True
    """Reaches an oven's side lobes, and can weight them."""


MODELS = {
    "fsv": Model(-152, -162, True),
    "esr": Model(-150, -165, True),
    "n9020": Model(-151, -163, True),
    "dsa815": Model(-135, -155, True, segment_points=601, weighted=False),
    "rsa3000": Model(-141, -161, True),
    "ssa3000": Model(-135, -155, True, segment_points=751),
    "fpc": Model(-145, -162, False, segment_points=1183, weighted=False),
    "fieldfox": Model(-139, -154, False, average=False, weighted=False),
    "tinysa": Model(-147, -165, False, average=False, linear_dbm=-25, segment_points=450, weighted=False),
}
TRIALS = (
    "between points",
    "segment edge",
    "limit edge",
    "ISM edge",
    "slow pulses",
    "keyed",
    "under pulses",
    "under an ambient",
    "intermittent ambient",
    "overload",
    "insensitive",
    "short antenna table",
    "link fault",
    "oven",
)
FAULTS = ("late-reply", "drop-mid-block", "drop-idle", "fragmented", "early-opc", "garbage", "slow-sweep")
_PEAK_OVER_MEAN_NOISE_DB = 13.0


@dataclass
class Case:
    number: int
    model: str
    trial: str
    procedure: str
    path: Path
    start_hz: float
    stop_hz: float
    signals: list[Signal] = field(default_factory=list)
    attenuation_db: float | None = None
    table_stop_hz: float | None = None
    fault: tuple[str, int] | None = None

    @property
    def excess_db(self) -> tuple[float, float]:
        return true_excess_db(self.signals, self.path, self.start_hz, self.stop_hz)

    @property
    def cycle_s(self) -> float:
        """Stated as a user would: where the device, or a known ambient, pauses."""
        slow = (signal.cycle_s for signal in self.signals if signal.cycle_s > 0.01)
        return max(slow, default=0.0)

    @property
    def is_adequate(self) -> bool:
        """Whether an engineer could fairly expect a verdict from this equipment in this place."""
        model, path = MODELS[self.model], self.path
        lowest = min(
            path.limit_dbm(hertz, detector) for hertz in self._places() for detector in TABLES[path.limit]
        )
        ambient_is_low = all(
            signal.dbm <= path.limit_dbm(signal.hertz, detector) - 6
            or not self.start_hz <= signal.hertz <= self.stop_hz
            for signal in self.signals
            for detector in TABLES[path.limit]
            if signal.source == "ambient"
        )
        steady = [replace(signal, kind="carrier") for signal in self.signals]
        peak_clears = true_excess_db(steady, path, self.start_hz, self.stop_hz)[1] <= -3
        carriers = [signal for signal in self.signals if signal.kind == "carrier"]
        average_breaks = model.average and true_excess_db(carriers, path, self.start_hz, self.stop_hz)[0] >= 3
        return (
            self._noise_dbm() <= lowest - 6
            and ambient_is_low
            and self.table_stop_hz is None
            and self.attenuation_db is None
            and {
                "oven": model.weighted,
                "monitor": peak_clears,
            }.get(self.procedure, model.quasi_peak or peak_clears or average_breaks)
        )

    def _places(self) -> list[float]:
        return [
            hertz
            for hertz in (self.start_hz, self.stop_hz, *self.path.edges_hz())
            if self.start_hz <= hertz <= self.stop_hz
        ]

    def _noise_dbm(self) -> float:
        """The peak noise, behind the attenuation that the strongest signal calls for."""
        model = MODELS[self.model]
        wide = (
            signal.dbm + 20 * math.log10(max(min(signal.width_hz, 3e6) / self.path.bandwidth_hz, 1))
            for signal in self.signals
        )
        over_db = max(wide, default=-200.0) - (model.linear_dbm - 10)
        density = min(model.noise_dbm_hz + max(over_db, 0), model.preamp_noise_dbm_hz + max(over_db + 20, 0))
        bandwidth = self.path.bandwidth_hz
        low_end_db = 25 if self.start_hz < 1e6 else 0
        return density + 10 * math.log10(bandwidth) + _PEAK_OVER_MEAN_NOISE_DB + low_end_db

    def scene(self) -> dict[str, Any]:
        keys = {
            "width": "{0.width_hz} Hz",
            "rate": "{0.rate_hz} Hz",
            "on": "{0.on_s} s",
            "period": "{0.period_s} s",
        }
        return {
            "seed": self.number,
            "signal": [
                {
                    "source": signal.source,
                    "kind": signal.kind,
                    "frequency": f"{signal.hertz} Hz",
                    "level": f"{signal.dbm} dBm",
                }
                | {
                    key: text
                    for key, form in keys.items()
                    if not (text := form.format(signal)).startswith("0.0 ")
                }
                for signal in self.signals
            ],
        }

    def plan(self) -> dict[str, Any]:
        band: dict[str, Any] = {"start": f"{self.start_hz} Hz", "stop": f"{self.stop_hz} Hz"}
        plan: dict[str, Any] = {
            "procedure": self.procedure,
            "limit": self.path.limit,
            "site": "test-site",
            "band": [band],
        }
        plan["correction"] = [{"kind": "cable", "value": f"{self.path.loss_db} dB"}]
        if self.path.distance_m:
            plan["distance"] = f"{self.path.distance_m} m"
            plan["antenna"] = (
                {"factor": "antenna.csv"} if self.table_stop_hz else {"gain": f"{self.path.gain_dbi} dBi"}
            )
        elif self.procedure != "precompliance":
            band["rbw"] = "10 kHz"
        else:
            plan["lines"] = ["L"]
        plan |= {"monitor": {"sweeps": 6, "baseline": "1 s"}, "oven": {"azimuths": [0, 90]}}.get(
            self.procedure, {}
        )
        if self.attenuation_db is not None:
            band["attenuation"] = f"{self.attenuation_db} dB"
        return plan | ({"cycle": f"{self.cycle_s} s"} if self.cycle_s else {})

    def antenna_table(self) -> str:
        assert self.table_stop_hz
        rows = (
            (hertz, 20 * math.log10(hertz / MHZ) - self.path.gain_dbi - 29.774)
            for hertz in (20e6, self.table_stop_hz)
        )
        return "Frequency (Hz),Antenna factor (dB/m)\n" + "".join(
            f"{hertz},{factor}\n" for hertz, factor in rows
        )


def make_case(number: int) -> Case:
    dice = random.Random(number)
    model, trial = list(MODELS)[number % len(MODELS)], TRIALS[number % len(TRIALS)]
    conducted = dice.random() < 0.2 and trial != "short antenna table"
    if conducted:
        path = Path("cispr11-g2b-conducted", None, 0.0, round(dice.uniform(3, 12), 1))
        start, stop = dice.choice([(0.15, 30), (0.15, 6), (1, 30), (10, 30)])
    else:
        limit = dice.choice(["cispr11-g2b-radiated", "cispr11-g1a-radiated"])
        path = Path(
            limit, dice.choice([3, 3, 10]), round(dice.uniform(2, 12), 1), round(dice.uniform(2, 6), 1)
        )
        start, stop = dice.choice([(30, 1000), (30, 300), (30, 140), (30, 90), (200, 400), (600, 1000)])
    if trial == "ISM edge":
        start, stop = (10, 30) if conducted else (30, 90)
    procedure = dice.choice(["precompliance"] * 6 + ["survey"] * 3 + ["monitor"])
    if trial == "oven":
        path = Path("cispr11-g2b-oven-ed4", 3, round(dice.uniform(10, 20), 1), round(dice.uniform(2, 4), 1))
        procedure, start, stop = "oven", 1000, 2900
    case = Case(number, model, trial, procedure, path, start * MHZ, stop * MHZ)
    _Composer(case, dice).compose()
    return case


class _Composer:
    """Puts in one signal for the trial, and a few quiet ones around it."""

    def __init__(self, case: Case, dice: random.Random) -> None:
        self.case, self.dice, self.width = case, dice, case.path.bandwidth_hz
        # Most cases lie near the limit, where mistakes show.
        self.excess = dice.choice([-1, 1]) * dice.choice(
            [dice.uniform(1, 3), dice.uniform(3, 6), dice.uniform(3, 15)]
        )

    def compose(self) -> None:
        getattr(self, "_" + self.case.trial.lower().replace(" ", "_"))()
        for _ in range(self.dice.randrange(4) if self.case.trial != "oven" else 0):
            self._add(
                self.dice.choice([self._carrier, self._carrier, self._pulses])(), -self.dice.uniform(3, 20)
            )
        for _ in range(self.dice.randrange(3)):
            self._add(self._carrier("ambient"), -self.dice.uniform(7, 20))

    def _add(self, signal: Signal, excess_db: float) -> Signal:
        """Set the level by the strictest limit nearby."""
        path = self.case.path
        at_zero = path.excess_db(signal, 0, math.inf)
        if math.isinf(at_zero):
            at_zero = path.excess_db(signal, 0, math.inf, 60 * self.width)
        signal = replace(signal, dbm=round(excess_db - at_zero, 2))
        self.case.signals.append(signal)
        return signal

    def _anywhere(self) -> float:
        case = self.case
        for _ in range(200):
            hertz = float(round(math.exp(self.dice.uniform(math.log(case.start_hz), math.log(case.stop_hz)))))
            if all(abs(hertz - other.hertz) > other.width_hz / 2 + 30 * self.width for other in case.signals):
                break
        return hertz

    def _carrier(self, source: str = "device", hertz: float | None = None) -> Signal:
        return Signal(source, "carrier", float(hertz or self._anywhere()))

    def _pulses(self, rates: tuple[int, ...] = (100, 1000), source: str = "device") -> Signal:
        hertz = self._anywhere()
        width = min(round(self.dice.uniform(9, 50) * self.width), hertz)
        return Signal(source, "pulses", hertz, width_hz=float(width), rate_hz=float(self.dice.choice(rates)))

    def _bursts(self, source: str = "device") -> Signal:
        period = self.dice.choice([0.1, 0.5, 2.0])
        return replace(
            self._carrier(source), kind="keyed", period_s=period, on_s=period * self.dice.choice([0.2, 0.5])
        )

    def _between_points(self) -> None:
        self._add(self._carrier(), self.excess)

    def _segment_edge(self) -> None:
        case = self.case
        step = self.dice.choice([self.width / 2, 50e3]) if case.path.distance_m else self.width / 2
        count = math.ceil((case.stop_hz - case.start_hz) / step / (MODELS[case.model].segment_points - 1))
        edge = case.start_hz + (case.stop_hz - case.start_hz) * self.dice.randint(0, count) / count
        self._add(self._carrier(hertz=round(edge)), self.excess)

    def _near_one_of(self, edges: list[float]) -> Signal:
        offset = self.dice.choice([0, 0, -1, 1]) * self.dice.choice([0.02, 0.15, 0.5, 1.2]) * self.width
        return self._carrier(hertz=round(self.dice.choice(edges) + offset))

    def _limit_edge(self) -> None:
        case = self.case
        edges = [edge for edge in case.path.edges_hz() if case.start_hz <= edge <= case.stop_hz]
        self._add(self._near_one_of(edges or [case.stop_hz]), self.excess)

    def _ism_edge(self) -> None:
        start, stop = (
            round(edge * MHZ) for edge in ISM_MHZ[2 if self.case.path.distance_m else self.dice.randrange(2)]
        )
        if self.dice.random() < 0.6:
            self._add(self._near_one_of([start, stop]), self.excess)
            return
        self._add(self._carrier(hertz=(start + stop) / 2), self.dice.uniform(10, 30))
        offset = self.dice.choice([-1, 1]) * (
            (stop - start) / 2 + self.dice.choice([0.6, 1.5, 4]) * self.width
        )
        self._add(self._carrier(hertz=round((start + stop) / 2 + offset)), self.excess)

    def _slow_pulses(self) -> None:
        self._add(self._pulses((2, 10, 20)), self.excess)

    def _keyed(self) -> None:
        self._add(self._bursts(), self.excess)

    def _under_pulses(self) -> None:
        cover = self._add(self._pulses((10, 100)), -self.dice.uniform(6, 10))
        hertz = round(cover.hertz + self.dice.uniform(-0.45, 0.45) * cover.width_hz)
        self._add(self._carrier(hertz=hertz), self.excess)

    def _under_an_ambient(self) -> None:
        own = self._add(self._carrier(), self.excess)
        hertz = round(own.hertz + self.dice.uniform(-0.5, 0.5) * self.width)
        self._add(self._carrier("ambient", hertz), self.dice.uniform(-12, 25))

    def _intermittent_ambient(self) -> None:
        self._add(self._carrier(), self.excess)
        ambient = self._bursts("ambient") if self.dice.random() < 0.5 else self._pulses((10, 100), "ambient")
        self._add(ambient, self.dice.uniform(-10, 15))

    def _overload(self) -> None:
        """Two strong signals out of band, one of them the device's, whose product falls in it."""
        case = self.case
        product = (
            self._add(self._carrier(), self.excess).hertz if self.dice.random() < 0.5 else self._anywhere()
        )
        if not case.signals:
            self._add(self._carrier(), self.excess)
        near = case.stop_hz + self.dice.uniform(5, 40) * MHZ
        level = self.dice.uniform(-45, 0)
        case.signals.append(Signal("device", "carrier", float(round(near)), round(level, 1)))
        case.signals.append(
            Signal("ambient", "carrier", float(round(2 * round(near) - product)), round(level, 1))
        )
        case.attenuation_db = self.dice.choice([None, None, 0.0])

    def _insensitive(self) -> None:
        case = self.case
        if self.dice.random() < 0.5:
            case.attenuation_db = self.dice.choice([20.0, 30.0])
        else:
            case.path = replace(case.path, loss_db=case.path.loss_db + round(self.dice.uniform(8, 35), 1))
        self._add(self.dice.choice([self._carrier, self._pulses])(), self.excess)

    def _short_antenna_table(self) -> None:
        self.case.table_stop_hz = self._anywhere()
        self._add(self._carrier(), self.excess)

    def _link_fault(self) -> None:
        self.case.fault = (self.dice.choice(FAULTS), self.dice.randrange(12))
        self._add(self.dice.choice([self._carrier, self._pulses])(), self.excess)

    def _oven(self) -> None:
        """A steady spur, which reads the same weighted as at its peak, beside the magnetron."""
        self.case.signals.append(
            Signal("device", "magnetron", 2450 * MHZ, round(self.dice.uniform(-45, -25), 1))
        )
        self._add(self._carrier(), self.excess)
