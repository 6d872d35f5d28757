import pytest

from ismscope.files import read_trace
from ismscope.procedures import open_result
from tests.emc.synthetic import trace

FLAGS = ["--limit", "cispr11-g2b-radiated", "--detector", "qp", "--rbw", "120kHz", "--filter", "6db"]


@pytest.fixture
def save(tmp_path):
    def write(name, lines=(), heading="Frequency (Hz),Level (dBuV/m)", **keywords):
        drawn = trace(60, 140, lines=lines, **keywords)
        rows = "".join(
            f"{hertz:.0f},{level:.2f}\n" for hertz, level in zip(drawn.frequency_hz, drawn.level, strict=True)
        )
        (tmp_path / name).write_text(f"{heading}\n{rows}", encoding="utf-8")
        return name

    return write


@pytest.mark.parametrize(
    ("off", "on", "status", "reasons"),
    [([], [(100, 25)], 0, []), ([], [(100, 40)], 1, []), ([(100, 39)], [(100, 40)], 3, ["ambient"])],
)
def test_the_exit_status_is_the_verdict(off, on, status, reasons, cli, save):
    outcome = cli("check", save("on.csv", on), "--off", save("off.csv", off, seed=2), *FLAGS, "--json")
    assert (outcome.status, outcome.json["reasons"], outcome.json["run"]) == (status, reasons, None)


def test_corrections_are_chained_and_explained(cli, save, tmp_path):
    (tmp_path / "af.csv").write_text("Frequency (MHz),AF (dB/m)\n10,5\n1000,25\n", encoding="utf-8")
    on = save("on.csv", [(100, 30)], "Frequency (Hz),Level (dBuV)")
    chain = ["--antenna", "af.csv", "--cable", "2dB", "--correction", "preamplifier=20"]
    assert cli("check", on, *FLAGS, *chain, "--json").json["emissions"][0]["level"] == pytest.approx(27)
    assert "+15.00 dB/m" in cli("check", on, *FLAGS, *chain, "--explain").out


def test_a_gain_table_is_no_antenna_factor_and_s21_is_a_loss_only_when_marked(cli, save, tmp_path):
    (tmp_path / "gain.csv").write_text("Frequency (MHz),Gain (dBi)\n30,0\n1000,0\n", encoding="utf-8")
    (tmp_path / "pad.csv").write_text("Frequency (MHz),Value (dB)\n30,-3\n1000,-3\n", encoding="utf-8")
    arguments = ["check", save("on.csv", [(100, 30)], "Frequency (Hz),Level (dBuV)"), *FLAGS, "--json"]
    assert cli(*arguments, "--antenna", "gain.csv").status == 2
    arguments += ["--gain", "gain.csv", "--cable", "pad.csv"]
    assert "--s21" in cli(*arguments).err
    assert cli(*arguments, "--s21").json["emissions"][0]["level"] == pytest.approx(30 + 10.226 + 3, abs=0.01)


def test_a_users_own_limit_table_needs_its_detector(cli, save, tmp_path):
    (tmp_path / "own.csv").write_text("Frequency (MHz),Limit (dBuV/m)\n10,40\n1000,20\n", encoding="utf-8")
    arguments = ["check", save("on.csv", [(100, 31)]), *FLAGS, "--limit", "own.csv"]
    assert "--limit-detector" in cli(*arguments).err
    assert cli(*arguments, "--limit-detector", "qp", "--json").json["worst_margin_db"] == pytest.approx(-1)


def test_off_and_on_may_be_columns_of_one_file(cli, tmp_path):
    off, on = trace(60, 140, lines=[(100, 39)]), trace(60, 140, lines=[(100, 40)])
    rows = "".join(
        f"{a:.0f};{b:.2f};{c:.2f}\n" for a, b, c in zip(on.frequency_hz, off.level, on.level, strict=True)
    )
    (tmp_path / "both.csv").write_text(f"Frequency (Hz);off (dBuV/m);on (dBuV/m)\n{rows}", encoding="utf-8")
    assert "--column" in cli("check", "both.csv", *FLAGS).err
    assert cli("check", "both.csv", "--column", "on", "--off-column", "off", *FLAGS).status == 3


@pytest.mark.parametrize(
    ("heading", "flags", "remedy"),
    [
        ("Frequency (Hz),Level", [], "--unit"),
        ("Frequency (Hz),Level (dBm)", [], "--gain"),
        ("Frequency (Hz),Level (dBuV/m)", ["--start", "200MHz"], "--start"),
        ("Frequency (Hz),Level (dBuV/m)", ["--distance", "3"], "has no unit"),
        ("Frequency (Hz),Level (dBuV/m)", ["--site", "lab"], "test-site"),
        ("Frequency (Hz),Level (dBuV/m)", ["--exclude", "88-108"], "87.5MHz..108MHz"),
        ("Frequency (Hz),Level (dBuV/m)", ["--limit", "cispr11-g2b"], "cispr11-g2b-"),
    ],
)
def test_bad_input_names_its_remedy(heading, flags, remedy, cli, save):
    outcome = cli("check", save("on.csv", heading=heading), *FLAGS, *flags, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert remedy in outcome.err


def test_a_checked_trace_becomes_a_run_that_is_judged_again_and_exported(cli, save, tmp_path):
    assert cli("check", save("on.csv", [(100, 35)]), *FLAGS, "--out", "first").status == 1
    original = (tmp_path / "first" / "run.sqlite").read_bytes()
    again = cli("rejudge", "first", "--limit", "cispr11-g1a-radiated", "--out", "second", "--json")
    assert (again.status, again.json["emissions"][0]["margin_db"]) == (0, pytest.approx(5))
    assert (tmp_path / "first" / "run.sqlite").read_bytes() == original
    assert open_result(tmp_path / "first").verdict == "fail"
    for suffix in ("csv", "json", "xlsx"):
        files = cli("export", "first", "--format", suffix, "--json").json["files"]
        assert [name.rsplit("export")[-1][1:] for name in files] == [f"emissions.{suffix}", f"on.{suffix}"]
        exported = read_trace(files[1])
        assert (exported.level.tolist(), exported.detector) == (read_trace("on.csv").level.tolist(), "qp")


def test_real_input_lists_the_broadcast_line_and_does_not_pass(cli, samples):
    on, off = (samples / "traces" / f"user-dsa815-four-bands-{name}.csv" for name in ("antenna", "baseline"))
    flags = ["--gain", "0", "--detector", "peak", "--start", "30MHz", "--stop", "1GHz", "--json"]
    outcome = cli("check", on, "--off", off, *FLAGS, *flags)
    assert outcome.status == 3
    assert any(
        abs(row["frequency_hz"] - 96e6) < 1e6 and row["margin_db"] < -20 for row in outcome.json["emissions"]
    )
