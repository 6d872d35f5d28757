import shlex
import shutil
from pathlib import Path

import pytest

STATION = "station --ip3 15 --noise-figure 10 --bandwidth 250kHz --gain 2.15"


@pytest.fixture
def calc(cli, tmp_path):
    for example in (Path(__file__).parents[2] / "examples").glob("model-*.toml"):
        shutil.copy(example, tmp_path)
    return lambda arguments: cli("calc", *shlex.split(arguments))


@pytest.mark.parametrize(
    ("arguments", "value", "unit"),
    [
        ("power --field 110 --frequency 2350MHz --gain 0", -34.637, "dBm"),
        ("field --power -34.637 --frequency '2,35 GHz' --gain 0dBi", 110, "dBuV/m"),
        ("factor --gain 2.15 --frequency 100MHz", 8.076, "dB/m"),
        ("gain --factor '8.076 dB/m' --frequency 100MHz", 2.15, "dBi"),
        ("convert -34 dBm --to dBµV", 72.99, "dBuV"),
        ("convert '110 dBuV/m' --to dBm --gain 0 --frequency 2350MHz", -34.637, "dBm"),
        ("limit model-below-1ghz.toml", 23.7496, "dBuV/m"),
        ("limit model-above-1ghz.toml", 40.3398, "dBuV/m"),
        ("quality model-below-1ghz.toml --field 23.6656", 0.7995, "probability"),
        ("separation model-below-1ghz.toml --field 23.6656", 20, "m"),
        ("separation model-below-1ghz.toml --field 45.35817 --quality 50%", 200, "m"),
        (f"{STATION} --frequency 950MHz", 107.331, "dBuV/m"),
        ("loop --radius 10cm --current 200mA --frequency 10kHz --distance 1m --angle 0", 60, "dBuA/m"),
        ("region --frequency 2997.92458MHz --distance 3m --size 1m", 20, "m"),
    ],
)
def test_a_worked_value_in_json_and_in_text(calc, arguments, value, unit):
    document = calc(f"{arguments} --json").json
    assert (document["value"], document["unit"]) == (pytest.approx(value, abs=0.001), unit)
    lines = calc(arguments).out.splitlines()
    result = lines[next(index for index, line in enumerate(lines) if line.startswith("---")) + 1]
    assert float(result.split()[-2]) == pytest.approx(value, abs=0.006)


def test_the_printed_terms_add_up(calc):
    document = calc("power --field 110 --frequency 2350MHz --gain 6 --json").json
    keys = "field_dbuv_m", "gain_term_db", "frequency_term_db", "constant_db"
    assert sum(document[key] for key in keys) == pytest.approx(document["value"])


def test_a_station_with_a_transmitter(calc):
    document = calc(f"{STATION} --frequency 950MHz --eirp 1kW --json").json
    assert document["critical_power_dbm"] == pytest.approx(-27.07, abs=0.005)
    assert document["protection_distance_m"] == pytest.approx(30e3**0.5 / 10 ** (107.331 / 20 - 6), rel=1e-4)


def test_a_worksheet_gives_a_limit_file_and_overwrites_nothing(calc, cli):
    printed = calc("worksheet model-worksheet.toml --out own.toml").out
    assert "68–100 MHz" in printed and max(map(len, printed.splitlines())) <= 80
    assert cli("limits", "show", "own.toml", "--at", "110MHz", "--json").json["value"] == 32 - 36 + 20 + 10
    before = Path("own.toml").read_bytes()
    assert calc("worksheet --out own.toml").status == 2
    assert Path("own.toml").read_bytes() == before
    assert calc("worksheet").out.count("[[band]]") == 18


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{STATION} --frequency 27MHz", "30 MHz"),
        (f"{STATION} --frequency 95MHz --eirp 100", "--eirp"),
        ("power --field 110 --frequency 2350 --gain 0", "no unit"),
        ("power --field 110 --frequency 0Hz --gain 0", "above 0 Hz"),
        ("power --field -30dBm --frequency 1GHz --gain 0", "--field"),
        ("convert -34 --to dBuV", "no unit"),
        ("convert -34dBm --to dBuV/m", "--gain"),
        ("limit absent.toml", "Cannot read"),
        ("separation model-below-1ghz.toml --field 40 --quality 95", "80 %"),
        ("loop --radius 1m --current 1A --frequency 1MHz --distance 50cm", "radius"),
    ],
)
def test_bad_input(calc, arguments, message):
    outcome = calc(arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
