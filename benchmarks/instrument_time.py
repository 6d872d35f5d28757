"""How well the procedures spend the instrument's time."""

import math
import random
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import Row, show

from ismscope.drivers import connect
from ismscope.emc.clock import Clock, RealClock, VirtualClock
from ismscope.procedures import Result, Session, make_plan, run_plan
from ismscope.simulator import Simulator

FULL_QUASI_PEAK_SCAN_S = 19_400
WEIGHTING_DB = {10: 25.6, 20: 20.6, 100: 11.2, 1000: 3.9}
PLAN = {
    "limit": "cispr11-g2b-radiated",
    "distance": "3 m",
    "antenna": {"gain": "0 dBi"},
    "band": [{"start": "30 MHz", "stop": "1 GHz"}],
}


def run(model: str, signals: list[dict[str, Any]], clock: Clock, **keys: Any) -> tuple[Result, float]:
    """The result, and the real time from the open connection to the stored result."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Simulator(model, {"signal": signals}, clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        started = time.perf_counter()
        result = run_plan(make_plan(PLAN | keys), Session(connection=connection), Path(folder))
        return result, time.perf_counter() - started


def twenty_emissions(seed: int) -> list[dict[str, Any]]:
    """Ten carriers and ten pulse trains, from 5 dB under the limit to 8 dB over."""
    dice, signals = random.Random(seed), []
    for index in range(20):
        megahertz, rate = 50 + 48 * index + dice.uniform(0, 3), dice.choice(list(WEIGHTING_DB))
        level = (40 if megahertz <= 230 else 47) - 20 * math.log10(megahertz) - 77.216 + dice.uniform(-5, 8)
        kind = {"kind": "pulses", "width": "4 MHz", "rate": f"{rate} Hz"} if index % 2 else {}
        signals.append(
            kind
            | {"frequency": f"{megahertz} MHz", "level": f"{level + WEIGHTING_DB[rate] * (index % 2)} dBm"}
        )
    return signals


def measure() -> list[Row]:
    rows = []
    for model, keys in (("fsv", {}), ("dsa815", {}), ("dsa815", {"hold": "15 s"})):
        run(model, [], VirtualClock(), procedure="survey")
        result, wall_s = run(model, [], RealClock(), procedure="survey", **keys)
        detail = f"{wall_s:.1f} s, {result.instrument_s:.1f} s of it sweeping"
        work = f"A 30–1000 MHz survey in real time on `{model}`" + (", with a hold of 15 s" if keys else "")
        rows.append(
            Row(work, "the instrument's own sweep time", wall_s / result.instrument_s, 1.05, True, detail)
        )
    for model in ("fsv", "esr"):
        runs = [
            run(model, twenty_emissions(seed), VirtualClock(), procedure="precompliance")[0]
            for seed in range(10)
        ]
        assert all(result.verdict == "fail" and len(result.emissions) == 20 for result in runs)
        longest_s = max(result.instrument_s for result in runs)
        work = f"A 30–1000 MHz quasi-peak verdict on `{model}`, 20 emissions"
        detail = f"{longest_s:.0f} s, the longest of 10 scenes"
        rows.append(
            Row(
                work,
                "a full quasi-peak scan, 19,400 s",
                FULL_QUASI_PEAK_SCAN_S / longest_s,
                200,
                False,
                detail,
            )
        )
    return rows


if __name__ == "__main__":
    show(measure())
