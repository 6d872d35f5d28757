"""One scene and set-up, as a scene file and a plan would give them."""

import math
import tomllib
from dataclasses import dataclass, field
from typing import Any

from ismscope.procedures.catalog import template

from .instruments import DataSheet, data_sheet
from .limits import LOOP_FACTOR_DB, MHZ, PROBE_DB_OHM, SEPTUM_M, Path, wire_moment_am
from .truth import Signal, true_excess_db

REQUIRED_SHIELDING_DB = 100.0
_WIRE_M = 0.05


@dataclass
class Case:
    number: int
    model: str
    """With its variants."""
    kind: str
    procedure: str
    path: Path
    start_hz: float
    stop_hz: float
    is_template: bool
    """The plan is what `init` writes, with only the resource, limit, antenna and range changed."""
    signals: list[Signal] = field(default_factory=list)
    attenuation_db: float | None = None
    table_stop_hz: float | None = None
    fault: tuple[str, int] | None = None
    mistake: str | None = None
    """In taking or naming saved traces."""
    door_db: float | None = None
    """The attenuation at the weakest place of a shield."""

    @property
    def data_sheet(self) -> DataSheet:
        return data_sheet(self.model)

    @property
    def excess_db(self) -> tuple[float, float]:
        if self.door_db is not None:
            return (REQUIRED_SHIELDING_DB - self.door_db,) * 2
        return true_excess_db(self.signals, self.path, self.start_hz, self.stop_hz)

    @property
    def cycle_s(self) -> float:
        """Stated as a careful user would: where the device, or a known ambient, pauses."""
        slow = (signal.cycle_s for signal in self.signals if signal.cycle_s > 0.01 and not self.is_template)
        return max(slow, default=0.0)

    def scene(self) -> dict[str, Any]:
        scene: dict[str, Any] = {"seed": self.number, "signal": list(map(_scene_signal, self.signals))}
        if self.door_db is not None:
            door = {"door": f"{self.door_db} dB"}
            scene["shield"] = {"path_loss": "20 dB", "attenuation": "115 dB", "positions": door}
        if self.path.in_a_cell:
            scene["cell"] = {"septum_height": f"{SEPTUM_M} m"}
        return scene

    def plan(self) -> dict[str, Any]:
        plan = self._from_template() if self.is_template else self._by_hand()
        if self.door_db is not None:
            return plan
        span = {"start": f"{self.start_hz} Hz", "stop": f"{self.stop_hz} Hz"}
        plan |= {"limit": self.path.limit, "band": [plan.get("band", [{}])[0] | span]}
        transducer = self.path.table.transducer
        if self.path.in_a_cell:
            return plan
        if transducer == "probe":
            plan["correction"] = [{"kind": "current-probe", "value": PROBE_DB_OHM}]
        if not self.path.distance_m:
            # A LISN or a probe takes the antenna's place, and with it go its distance, turns and bandwidth.
            plan["band"][0].pop("rbw", None)
            return {key: plan[key] for key in plan if key not in ("antenna", "distance", "polarizations")}
        antenna = {"loop_factor": LOOP_FACTOR_DB} if transducer == "loop" else {}
        antenna = antenna or ({"factor": "antenna.csv"} if self.table_stop_hz else {})
        return plan | {"antenna": antenna or {"gain": f"{self.path.gain_dbi} dBi"}}

    def _from_template(self) -> dict[str, Any]:
        return tomllib.loads(template(self.procedure))

    def _by_hand(self) -> dict[str, Any]:
        band = {} if self.attenuation_db is None else {"attenuation": f"{self.attenuation_db} dB"}
        plan: dict[str, Any] = {
            "procedure": self.procedure,
            "site": "in-situ" if "in-situ" in self.path.limit else "test-site",
            "distance": f"{self.path.distance_m} m",
            "band": [band],
            "correction": [{"kind": "cable", "value": f"{self.path.loss_db} dB"}],
        }
        if self.procedure == "precompliance" and not self.path.distance_m:
            plan["lines"] = ["L"]
        own = {"monitor": {"sweeps": 6, "baseline": "1 s"}, "oven": {"azimuths": [0, 90]}}
        return plan | own.get(self.procedure, {}) | ({"cycle": f"{self.cycle_s} s"} if self.cycle_s else {})

    def antenna_table(self) -> str:
        assert self.table_stop_hz
        rows = (
            f"{hertz},{20 * math.log10(hertz / MHZ) - self.path.gain_dbi - 29.774}\n"
            for hertz in (20e6, self.table_stop_hz)
        )
        return "Frequency (Hz),Antenna factor (dB/m)\n" + "".join(rows)


def _scene_signal(signal: Signal) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "source": signal.source,
        "kind": signal.kind,
        "frequency": f"{signal.hertz} Hz",
        "level": f"{signal.dbm} dBm",
        "width": signal.width_hz and f"{signal.width_hz} Hz",
        "rate": signal.rate_hz and f"{signal.rate_hz} Hz",
        "on": signal.on_s and f"{signal.on_s} s",
        "period": signal.period_s and f"{signal.period_s} s",
        "during": signal.train and {"on": f"{signal.train[0]} s", "period": f"{signal.train[1]} s"},
        "dither": signal.spread and {"spread": f"{100 * signal.spread} %"},
    }
    if signal.axis:
        volts = math.sqrt(50e-3 * 10 ** (signal.dbm / 10))
        wire = {"current": f"{wire_moment_am(volts) / _WIRE_M} A", "length": f"{_WIRE_M} m"}
        keys |= {"level": None, "dipole": wire | {"axis": signal.axis}}
    return {key: value for key, value in keys.items() if value} | dict(signal.extra)
