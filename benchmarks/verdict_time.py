"""The instrument time to a right verdict, beside the best plain method and the least that physics allows.

The other two times are calculated. Both are for the device-on measurement alone, with no ambient check.
"""

import math
import random
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ismscope.drivers import connect
from ismscope.emc import Detector
from ismscope.emc.clock import Clock, VirtualClock
from ismscope.instrument import Capabilities
from ismscope.procedures import Result, Session, make_plan, run_plan
from ismscope.procedures.catalog import template
from ismscope.simulator import MODELS, Simulator

Data = dict[str, Any]

WEIGHTING_DB = {10: 25.6, 20: 20.6, 100: 11.2, 1000: 3.9}
RADIATED = {
    "procedure": "precompliance",
    "limit": "cispr11-g2b-radiated",
    "distance": "3 m",
    "antenna": {"gain": "0 dBi"},
    "band": [{"start": "30 MHz", "stop": "1 GHz"}],
}
CONDUCTED = {"procedure": "precompliance", "limit": "cispr11-g1b-conducted"}
BURSTS_S, MAINS_S, FINAL_S = 2.0, 0.01, 1.0


@dataclass(frozen=True)
class Job:
    name: str
    model: str
    scenes: Sequence[Data | str]
    """The longest time of them counts."""
    plan: Data
    verdict: str
    plain_s: float | None = None
    least_s: float | None = None
    target_s: float | None = None


def run(model: str, scene: Data | str, plan: Data, clock: Clock) -> tuple[Result, float]:
    """The result, and the real time from the open connection to the stored result."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Simulator(model, scene, clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        started = time.perf_counter()
        result = run_plan(make_plan(plan), Session(connection=connection), Path(folder))
        return result, time.perf_counter() - started


def capabilities(model: str) -> Capabilities:
    with connect(f"sim:{model}:empty") as connection:
        return connection.analyzer.capabilities


def at_limit_dbm(megahertz: float) -> float:
    return (40 if megahertz <= 230 else 47) - 20 * math.log10(megahertz) - 77.216


def line(megahertz: float, over_db: float, **keys: str) -> Data:
    return {"frequency": f"{megahertz} MHz", "level": f"{at_limit_dbm(megahertz) + over_db} dBm", **keys}


def twenty_emissions(seed: int) -> Data:
    """Ten carriers and ten pulse trains, from 5 dB under the limit to 8 dB over."""
    dice, signals = random.Random(seed), []
    for index in range(20):
        megahertz, rate = 50 + 48 * index + dice.uniform(0, 3), dice.choice(list(WEIGHTING_DB))
        kind = {"kind": "pulses", "width": "4 MHz", "rate": f"{rate} Hz"} if index % 2 else {}
        signals.append(line(megahertz, dice.uniform(-5, 8) + WEIGHTING_DB[rate] * (index % 2), **kind))
    return {"signal": signals}


def comb(*others: Data) -> Data:
    """150 lines, on for 3 ms in 10: 6 dB under the quasi-peak limit and 6.5 dB under the average one."""
    levels = [f"{level} dBuV" for level in [57.6, 51.9, *[50] * 23, *[54] * 125]]
    timing = {"kind": "keyed", "on": "3 ms", "period": "10 ms"}
    return {
        "signal": [{"frequency": "200 kHz", "level": levels[0], "harmonics": levels[1:], **timing}, *others]
    }


def scanners() -> Iterator[Job]:
    """Plainly: a whole cycle on each half bandwidth. At least: one on each width of the widest filter."""
    survey = RADIATED | {"procedure": "survey"}
    narrow = survey | {"hold": "5 s", "band": [{"start": "60 MHz", "stop": "68 MHz", "rbw": "100 kHz"}]}
    for model in MODELS:
        able = capabilities(model)
        at_once_hz = able.time_domain_span_hz or able.rbw_3db_hz[-1]
        plain_s = BURSTS_S * math.ceil(8e6 / (able.time_domain_span_hz or 60e3)) + 2 * BURSTS_S
        least_s = BURSTS_S * (math.ceil(8e6 / at_once_hz) + 1)
        yield Job("Pulsed scanner, 60–68 MHz", model, ["scanner"], narrow, "fail", plain_s, least_s, 150)
    for gain, target_s in ((20, 1200), (0, 7200)):
        plan = survey | {"cycle": "2 s", "antenna": {"gain": f"{gain} dBi"}}
        name = f"The same over 30–1000 MHz, behind {gain} dBi"
        yield Job(name, "fsv", ["scanner"], plan, "fail", BURSTS_S * 970e6 / 60e3, BURSTS_S * 98, target_s)


def ovens() -> Iterator[Job]:
    """At least: one power cycle at each of the 24 orientations."""
    plan = tomllib.loads(template("oven"))
    yield Job("Oven at half power beside Wi-Fi", "fsv", ["oven-wifi"], plan, "pass", None, 24 * 24)


def supplies() -> Iterator[Job]:
    """Plainly: a peak prescan and an average final on each line. At least: a mains period a bandwidth."""
    plain_s, least_s = 2 * (29.85e6 / 4.5e3 * MAINS_S + 150 * FINAL_S), 2 * 29.85e6 / 9e3 * MAINS_S
    for model in ("dsa815", "ssa3000"):
        yield Job("Supply with 150 lines, L and N", model, [comb()], CONDUCTED, "pass", plain_s, least_s, 900)
        scene = comb({"frequency": "17.4 MHz", "level": "53 dBuV"})
        yield Job("The same with one line over", model, [scene], CONDUCTED, "fail", plain_s, least_s, 900)
    harmonics = [f"{level} dBuV" for level in (70, 75, 60, 70, 50, 65)]
    cooker = {"kind": "keyed", "frequency": "24 kHz", "on": "7 ms", "period": "10 ms", "level": "85 dBuV"}
    plan = CONDUCTED | {
        "limit": "cispr11-cooker-magnetic",
        "distance": "3 m",
        "antenna": {"loop_factor": -20},
    }
    yield Job("Induction cooker", "ssa3000", [{"signal": [cooker | {"harmonics": harmonics}]}], plan, "fail")


def laboratory() -> Iterator[Job]:
    """Plainly: a time-domain scan, or a peak prescan at 26 ms/MHz and finals. At least: the finals."""
    for model in MODELS:
        able = capabilities(model)
        if able.max_hz < 1e9 or Detector.QP not in able.detectors:
            continue
        windows = able.time_domain_span_hz and math.ceil(970e6 / able.time_domain_span_hz)
        plain_s = FINAL_S * windows if windows else 970 * 0.026 + 20 * FINAL_S
        scenes = [twenty_emissions(seed) for seed in range(10 if model in ("fsv", "esr") else 2)]
        target_s = {"fsv": 97, "esr": 55}.get(model)
        yield Job(
            "20 emissions, 30–1000 MHz", model, scenes, RADIATED, "fail", plain_s, 20 * FINAL_S, target_s
        )
    television = line(522, 3, source="ambient", kind="noise", width="7.6 MHz")
    for model in ("fsv", "dsa815", "ssa3000"):
        yield Job(
            "A line inside a TV channel", model, [{"signal": [television, line(525, 8)]}], RADIATED, "fail"
        )
    for model in ("fieldfox", "tinysa"):
        yield Job(
            "A line 5 dB over, with no quasi-peak", model, [{"signal": [line(120, 5)]}], RADIATED, "fail"
        )


def row(job: Job) -> tuple[str, bool]:
    results = [run(job.model, scene, job.plan, VirtualClock())[0] for scene in job.scenes]
    ours_s = max(result.instrument_s for result in results)
    verdicts = sorted({str(result.verdict) for result in results})
    met = verdicts == [job.verdict] and ours_s <= (job.target_s or math.inf)
    times = [
        f"{seconds:,.0f} s" if seconds else "–"
        for seconds in (ours_s, job.plain_s, job.least_s, job.target_s)
    ]
    cells = [job.name, f"`{job.model}`", ", ".join(verdicts), *times, "Met" if met else "**Missed**"]
    return f"| {' | '.join(cells)} |", met


def main() -> int:
    print(
        "| Job | Model | Verdict | ismscope | Plain method | Least | Target | Outcome |",
        "|---" * 8 + "|",
        sep="\n",
    )
    all_met = True
    with ProcessPoolExecutor() as pool:
        for text, met in pool.map(row, [*scanners(), *ovens(), *supplies(), *laboratory()]):
            print(text, flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
