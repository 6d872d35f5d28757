"""How much of a survey's real time goes outside the instrument's sweeps."""

from harness import Row, show
from verdict_time import RADIATED, run

from ismscope.emc.clock import RealClock, VirtualClock

SURVEY = RADIATED | {"procedure": "survey", "watch_budget": "0 s"}


def measure() -> list[Row]:
    rows = []
    for model, keys in (("fsv", {}), ("dsa815", {"hold": "15 s"})):
        run(model, {}, SURVEY, VirtualClock())
        result, wall_s = run(model, {}, SURVEY | keys, RealClock())
        detail = f"{wall_s:.1f} s, {result.instrument_s:.1f} s of it sweeping"
        work = f"A 30–1000 MHz survey in real time on `{model}`" + (", with a hold of 15 s" if keys else "")
        rows.append(Row(work, "its own sweep time", wall_s / result.instrument_s, 1.05, True, detail))
    return rows


if __name__ == "__main__":
    show(measure())
