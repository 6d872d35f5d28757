"""The printed result, and its remedies followed as a user would."""

import shlex
import shutil
from pathlib import Path

import pytest

from tests.emc.synthetic import trace
from tests.procedures.plans import signal, write_plan

FIXTURES = Path(__file__).parents[1] / "fixtures" / "verdicts"
GROUP_1 = ["--limit", "cispr11-g1b-radiated"]
FLAGS = [*GROUP_1, "--detector", "qp", "--rbw", "120kHz", "--filter", "6db"]


def save(name, *arguments, **keywords):
    drawn = trace(*arguments, **keywords)
    rows = "".join(
        f"{hertz:.0f},{level:.2f}\n" for hertz, level in zip(drawn.frequency_hz, drawn.level, strict=True)
    )
    Path(name).write_text(f"Frequency (Hz),Level (dBuV/m)\n{rows}", encoding="utf-8")
    return name


def line_of(outcome, start):
    return next(line.strip() for line in outcome.out.splitlines() if line.strip().startswith(start))


def test_a_pass_over_part_of_the_range_says_so_and_that_the_device_was_not_seen(cli, tmp_path):
    outcome = cli("run", write_plan(tmp_path, [signal(127.7, 50)]), "--yes", "--out", "run")
    line, result = line_of(outcome, "Verdict: PASS"), cli("report", "run", "--json").json
    assert "only 60–68 MHz of 30 MHz–1 GHz" in line
    assert "nothing changed as the device came on" in line
    assert (result["scope"] in line, result["device_seen"]) == (True, False)
    assert "99.2 %" in line_of(outcome, "Unjudged")


def test_a_file_that_states_a_narrow_video_filter_does_not_pass(cli):
    outcome = cli(
        "check", FIXTURES / "narrow-vbw.DAT", *GROUP_1, "--distance", "3m", "--gain", "0", "--filter", "3db"
    )
    assert (outcome.status, "VBW 1 kHz" in outcome.out) == (3, True)


def test_a_supplys_broadband_noise_is_listed(cli):
    limit = ["--limit", "cispr11-g1b-conducted", "--filter", "6db"]
    result = cli("check", FIXTURES / "broadband-supply.csv", *limit, "--json").json
    assert result["verdict"] == "inconclusive"
    assert [(row["frequency_hz"], row["level"]) for row in result["emissions"]] == [(2.032e6, 64)]
    assert result["emissions"][0]["margin_db"] == result["worst_margin_db"] == pytest.approx(56 - 64)


def test_a_cut_list_gives_its_total_and_the_csv_holds_all(cli):
    """A line every 500 kHz from 42.5 to 592 MHz."""
    lines = [(42.5 + 0.5 * order, 25) for order in range(1100)]
    on = save("on.csv", 42, 593, 0, lines, step=0.05, rbw_hz=30e3)
    outcome = cli("check", on, *FLAGS, "--out", "run")
    result = cli("report", "run", "--json").json
    assert (len(result["emissions"]), result["emissions_total"]) == (1000, 1100)
    assert "the worst 1,000 of 1,100" in outcome.out
    assert "1,100" in Path("run/report.html").read_text(encoding="utf-8")
    assert len(Path("run/emissions.csv").read_text(encoding="utf-8").splitlines()) == 1 + 1100


def test_the_flags_printed_for_saved_traces_give_the_verdict(cli):
    ambients = [(89.1, 52), (120, 45, 7.6)]
    command = [
        "check",
        save("on.csv", 60, 140, lines=ambients),
        "--off",
        save("off.csv", 60, 140, lines=ambients, seed=2),
    ]
    first = cli(*command, *FLAGS)
    assert first.status == 3
    assert cli(*command, *FLAGS, *line_of(first, "--exclude").split()).status == 0
    assert cli(*command, *FLAGS, "--exclude", "ambient").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ssa3000", "fsv"])
def test_in_a_city_each_printed_remedy_gives_the_verdict_at_one_go(cli, tmp_path, model):
    keys = {"procedure": "precompliance", "model": model, "limit": GROUP_1[1], "start": 30, "stop": 1000}
    plan = write_plan(tmp_path, [], **keys)
    shutil.copy(FIXTURES / "city-scene.toml", tmp_path / "scene.toml")
    first = cli("run", plan, "--yes", "--out", "first run")
    assert (first.status, first.out.count("[[exclude]]")) == (3, 9)
    assert cli(*shlex.split(line_of(first, "ismscope rejudge"))[1:]).status == 0
    pasted = first.out[first.out.index("[[exclude]]") :].split("\n\n")[0]
    plan.write_text(f"{plan.read_text(encoding='utf-8')}{pasted}\n", encoding="utf-8")
    second = cli("run", plan, "--yes")
    assert (second.status, "excluded" in line_of(second, "Verdict")) == (0, True)


def test_bursts_under_the_limit_that_only_the_watch_met_set_the_margin(cli, tmp_path):
    """3 ms every 2 s, 5 dB under the limit at their peak and about 10 dB by quasi-peak."""
    bursts = signal(63.87, -5, "keyed", on="3 ms", period="2 s")
    result = cli("run", write_plan(tmp_path, [bursts]), "--yes", "--json").json
    assert (result["verdict"], result["device_seen"]) == ("pass", True)
    assert 0 < result["worst_margin_db"] < 11
