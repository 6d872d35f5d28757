"""A plan reads as it was meant where that is clear, and otherwise says what to write."""

import re
from datetime import date

import pytest

from ismscope.emc import InputError
from ismscope.procedures import load_plan

START = 'procedure = "survey"\nresource = "sim:fsv:mri-b"\nlimit = "cispr11-g2b-radiated"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, start=START):
        (tmp_path / "plan.toml").write_text(start + text, encoding="utf-8")
        return load_plan(tmp_path / "plan.toml")

    return read


def test_ordinary_words_are_read_as_meant(read):
    plan = read(
        'distance = "3 metres"\nsite = "In Situ"\nhold = "5 seconds"\npolarizations = ["H", "V"]\n'
        'positions = "door"\nregion = "2"\nmagnetron = True\n'
    )
    assert (plan.distance, plan.site, plan.hold, plan.region, plan.magnetron) == (3, "in-situ", 5, 2, True)
    assert (plan.polarizations, plan.positions) == (["horizontal", "vertical"], ["door"])
    assert read('polarizations = "h, Vert"').polarizations == ["horizontal", "vertical"]


def test_keys_may_be_in_any_case_and_a_lone_table_is_a_list_of_one(read):
    plan = read(
        'Device-Stays-On = true\n[Antenna]\nGAIN = "2 dBi"\n[Band]\nStart = "60 MHz"\nStop = "68 MHz"\n',
        start=START.replace("procedure", "Procedure").replace("resource", "RESOURCE"),
    )
    assert (plan.device_stays_on, plan.antenna.gain, plan.band[0].stop) == (True, 2, 68e6)
    assert plan.changed(resource="sim:esr:lab").resource == "sim:esr:lab"
    assert plan.data["procedure"] == "survey"


@pytest.mark.parametrize("factor", ["12.5 dB", "12,5 dB/m", "12.5 dB(1/m)", "12.5"])
def test_an_antenna_factor_may_be_in_plain_decibels(read, factor):
    assert list(read(f'antenna.factor = "{factor}"').setup().bands[0].chain.transducer.values_db) == [12.5]


def test_a_gain_is_not_taken_for_a_factor(read):
    with pytest.raises(InputError, match="gain in dBi"):
        read('antenna.factor = "12 dBi"').setup()


@pytest.mark.parametrize(
    "written",
    [
        *('"30.06.2030"', '"30/06/2030"', '"6/30/2030"', '"2030/6/30"', '"30 June 2030"', '"Jun 30th, 2030"'),
        *('"30-JUN-2030"', '"2030年6月30日"', "2030-06-30T12:00:00", "20300630"),
    ],
)
def test_a_local_date_is_read(read, written):
    plan = read(f"report.instrument_calibration_due = {written}")
    assert plan.report.instrument_calibration_due == date(2030, 6, 30)


@pytest.mark.parametrize("path", [r'"tables\new.csv"', r"'tables\new.csv'", r'"tables\\new.csv"'])
def test_a_windows_path_finds_its_file(read, tmp_path, path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "new.csv").write_text("Frequency (MHz),Antenna factor (dB/m)\n30,13\n1000,24\n")
    assert read(f"antenna = {{ factor = {path} }}").setup().bands[0].chain.transducer.name == "new.csv"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ('report.instrument_calibration_due = "03/04/2030"', "could be 2030-03-04 or 2030-04-03"),
        ('report.instrument_calibration_due = "30.06.30"', "Write it like 2030-06-30"),
        ('positions = "door, window"', r'one value or several.*\["door", "window"\]'),
        ('title = "a"\nTitle = "b"', "title is given twice"),
        ('site = "outdoors"', "site: 'outdoors' is not known. Choose .*in-situ"),
        ("region = 4", "region: 4 is not known. Choose 1, 2 or 3"),
        ('magnetron = "perhaps"', "magnetron: 'perhaps' is neither true nor false"),
        ("driver = 5", "driver: 5 is not text"),
        ('antenna = "biconical"', r"is not a table. Write the heading \[antenna\]"),
        ('[[antenna]]\ngain = "0 dBi"', r"only one. Write its heading once, as \[antenna\]"),
        ('guard = "-1 dB"', "guard: .* is too small"),
        ('turntable = { resource = "sim", min = "90°", max = 45 }', "min must lie below max"),
    ],
)
def test_a_doubt_or_a_slip_is_named_with_its_remedy(read, text, remedy):
    with pytest.raises(InputError, match=remedy):
        read(text)


@pytest.mark.parametrize("value", ["true", "1.5", "nan", '"x"', "[[1]]", "{ a = 1 }", "2030-06-30", "[]"])
def test_no_key_answers_any_value_in_the_validators_own_words(read, value):
    for key in set(type(read("")).model_fields) - {"procedure", "resource", "limit"}:
        try:
            read(f"{key} = {value}")
        except InputError as error:
            assert key in str(error)
            assert not re.search("Input should|valid |Value error|function-|cannot be used here", str(error))


def test_an_escaped_quote_is_not_taken_for_the_end_of_a_path(read):
    assert read(r'visa_library = "x\" # y"').visa_library == 'x" # y'
