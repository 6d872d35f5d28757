"""Whatever a saved trace states about its measurement is judged."""

import pytest

from tests.files.helpers import FORMATS

CLASS_B = ["--limit", "cispr11-g1b-radiated", "--distance", "3m", "--site", "test-site", "--filter", "6db"]
QUASI_PEAK = ["--detector", "qp", "--rbw", "120kHz"]
PULSES = (
    '[[signal]]\nkind = "pulses"\nfrequency = "150 MHz"\n'
    'width = "4 MHz"\nrate = "100 Hz"\nlevel = "-59.7 dBm"\n'
)


@pytest.fixture
def save(tmp_path):
    def write(name, top, line=None, floor=5.0, centre=145e6, step=40e3):
        rows = [
            f"{centre + n * step:.0f};{line if n == 0 and line else floor + n % 3 / 4}"
            for n in range(-60, 61)
        ]
        (tmp_path / name).write_text("\n".join([top, *rows, ""]), encoding="utf-8")
        return name

    return write


def rohde(*lines, unit="dBuV", detector="QUASIPEAK"):
    keys = ["Type;FSV-30;", "RBW;120000;Hz", *lines, f"Detector;{detector};", "x-Unit;Hz;", f"y-Unit;{unit};"]
    return "\n".join([*keys, "Values;121;"])


def level(outcome):
    return outcome.json["emissions"][0]["level"]


def test_an_offset_and_a_preamplifier_are_not_both_counted(cli, save):
    arguments = [
        "check",
        save("on.dat", rohde("Level Offset;-20;dB"), 33),
        *CLASS_B,
        "--antenna",
        "11.5",
        "--json",
    ]
    assert level(cli(*arguments)) == pytest.approx(44.5)
    arguments += ["--correction", "preamplifier=20dB", "--cable", "1dB"]
    refusal = cli(*arguments)
    assert (refusal.status, "--already-applied" in refusal.err) == (2, True)
    settled = cli(*arguments, "--already-applied", "preamplifier")
    assert (settled.status, level(settled)) == (1, pytest.approx(45.5))
    assert cli(*arguments, "--already-applied", "limiter").status == 2


def test_a_stated_transducer_may_be_the_antenna(cli, save):
    arguments = [
        "check",
        save("on.dat", rohde("Transducer;HL562;"), 44),
        *CLASS_B,
        "--antenna",
        "11.5",
        "--json",
    ]
    assert cli(*arguments).status == 2
    assert level(cli(*arguments, "--already-applied", "antenna")) == pytest.approx(44)
    assert level(cli(*arguments, "--already-applied", "none")) == pytest.approx(55.5)


def test_the_losses_of_a_field_strength_are_not_dropped(cli, save):
    arguments = ["check", save("on.csv", "Hz;dBuV/m", 36), *CLASS_B, *QUASI_PEAK, "--json"]
    losses = ["--cable", "3dB", "--correction", "attenuator=6dB"]
    assert cli(*arguments, *losses).status == 2
    assert level(cli(*arguments, *losses, "--gain", "0", "--already-applied", "none")) == pytest.approx(45)
    assert level(cli(*arguments, *losses, "--already-applied", "all")) == pytest.approx(36)
    assert cli(*arguments, "--out", "run").status == 0
    assert cli("rejudge", "run", *losses).status == 2
    assert level(cli("rejudge", "run", *losses, "--already-applied", "none", "--json")) == pytest.approx(45)


@pytest.mark.parametrize(("line", "status"), [("VBW;1000;Hz", 3), ("VBW;300000;Hz", 0), ("Overload;YES;", 3)])
def test_a_smoothed_or_overloaded_trace_clears_no_limit(cli, save, line, status):
    assert (
        cli("check", save("on.dat", rohde(line, detector="MAXPEAK")), *CLASS_B, "--gain", "0").status
        == status
    )


def test_swapped_traces_give_no_pass(cli, save):
    quiet, running = save("quiet.dat", rohde()), save("running.dat", rohde(), 33)
    outcome = cli("check", quiet, "--off", running, *CLASS_B, "--antenna", "11.5")
    assert (outcome.status, "swapped" in outcome.out) == (3, True)


def test_a_broad_rise_is_listed_and_asks_for_an_off_trace(cli, tmp_path):
    levels = [58, 60, 59, 61, 62, 60, 63, 61, 64, 62, 60, 61, 59, 62, 60, 58]
    rows = "".join(f"{2000 + 4 * index},{level}\n" for index, level in enumerate(levels))
    (tmp_path / "on.csv").write_text(f"RBW: 9 kHz\nkHz,QP (dBuV)\n{rows}")
    outcome = cli("check", "on.csv", "--limit", "cispr11-g1b-conducted", "--filter", "6db", "--json")
    assert (outcome.status, level(outcome), "off" in outcome.json["findings"][0]["remedy"]) == (3, 64, True)


def test_the_overload_that_sweep_warns_of_is_saved(cli, tmp_path):
    (tmp_path / "strong.toml").write_text('[[signal]]\nfrequency = "2450 MHz"\nlevel = "0 dBm"\n')
    sweep = ["--start", "2390MHz", "--stop", "2510MHz", "--rbw", "850kHz", "--attenuation", "0"]
    assert "Warning" in cli("sweep", "sim:tinysa:strong.toml", *sweep, "--out", "on.csv").err
    outcome = cli(
        "check", "on.csv", "--limit", "cispr11-g2b-oven-ed4", "--distance", "3m", "--gain", "20", "--json"
    )
    assert (outcome.status, "overload" in outcome.json["reasons"]) == (3, True)


def test_a_default_sweep_catches_mains_rate_pulses(cli, tmp_path):
    (tmp_path / "pulses.toml").write_text(PULSES)
    cli(
        "sweep",
        "sim:fsv:pulses.toml",
        "--start",
        "30MHz",
        "--stop",
        "300MHz",
        "--filter",
        "6db",
        "--out",
        "on.csv",
    )
    outcome = cli("check", "on.csv", *CLASS_B, "--gain", "0", "--json")
    assert (outcome.status, level(outcome)) == (3, pytest.approx(61, abs=1.5))


def test_a_table_of_bands_is_a_limit(cli, save):
    on = save("on.csv", "RBW: 9 kHz\nHz;QP (dBuV)", 50, floor=10, centre=640e3, step=2e3)
    limit = [
        "--limit",
        FORMATS / "generic-table.bands.csv",
        "--limit-column",
        "qpeak",
        "--limit-unit",
        "dBuV",
    ]
    outcome = cli("check", on, *limit, "--table-frequency-unit", "MHz", "--filter", "6db", "--json")
    assert (outcome.status, outcome.json["worst_margin_db"]) == (1, -8)


def test_a_limit_per_metre_needs_an_antenna(cli, save, tmp_path):
    (tmp_path / "limit.csv").write_text(
        "Frequency (MHz),Limit (dBµV/meter)\n30,40\n1000,40\n", encoding="utf-8"
    )
    arguments = [
        "check",
        save("on.dat", rohde(), 37, centre=63.85e6),
        "--limit",
        "limit.csv",
        "--filter",
        "6db",
    ]
    arguments += ["--limit-detector", "qp", "--json"]
    assert cli(*arguments).status == 2
    assert cli(*arguments, "--gain", "0").json["worst_margin_db"] == pytest.approx(-3.3, abs=0.05)
