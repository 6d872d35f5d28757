"""Plans that are written from typed answers, and what is remembered for next time."""

import os
import tomllib
from pathlib import Path

import pytest

from ismscope.emc import InputError, Kind, Unit
from ismscope.procedures import load_plan
from ismscope.tui import remembered, setup_form, signal_path
from ismscope.tui.address import Address
from ismscope.tui.plan_text import fill_in, free_name, new_plan_path
from ismscope.tui.tuning import Entries, EntryError

SETTING = "Class B, where it is installed (indicative)"
NEEDED = {
    "resource": "sim:fsv",
    "antenna": "2 dBi",
    "loop": "-20 dB S/m",
    "lisn": "10 dB",
    "probe": "14 dB",
    "file": "plan.toml",
}


def written(starter, **answers):
    needed = {name: text for name, text in NEEDED.items() if name in starter.defaults()}
    path = Path("plan.toml")
    path.write_text(setup_form.plan_text(starter, needed | answers, path), encoding="utf-8")
    return load_plan(path)


def mri():
    return setup_form.starters_for("MRI scanner", SETTING)[0]


@pytest.mark.parametrize(
    "equipment", ["MRI scanner", "Microwave oven", "Induction cooker", "Laboratory equipment"]
)
def test_every_test_gets_the_users_own_transducer_and_never_the_examples(equipment):
    typed = {Unit.DBUV_M: 2, Unit.DBUA_M: -20, Unit.DBUV: 10, Unit.DBUA: 14}
    for starter in setup_form.starters_for(equipment, setup_form.settings_for(equipment)[0]):
        assert setup_form.missing(dict.fromkeys(starter.defaults(), "") | {"resource": "COM3"}) in NEEDED
        for band in written(starter).setup().bands:
            assert [part.values_db for part in band.chain.corrections] == [(typed[band.limit.unit],)]


def test_the_answers_reach_the_plan_and_its_comments_stay():
    Path("cable.csv").write_text("Frequency (MHz),Loss (dB)\n30,1\n1000,1\n", encoding="utf-8")
    answers = {"cable": "1,5 dB; cable.csv", "preamplifier": "20 dB", "distance": "10 m", "cycle": "3 s"}
    plan = written(mri(), **answers, range="60-68 MHz", positions="door, window; door", field_strength="3 T")
    (band,) = plan.setup().bands
    assert (band.start_hz, band.stop_hz, band.limit.distance_m, plan.site) == (60e6, 68e6, 10, "in-situ")
    assert (plan.positions, plan.cycle, plan.data["field_strength"]) == (["door", "window"], 3, "3 T")
    # 106.99 dB to dBµV, 20 log 64 - 29.79 - 2 dB/m, 2.5 dB of cable, less the preamplifier
    assert band.chain.offset(64e6, Unit.DBM, Unit.DBUV_M) == pytest.approx(93.82, abs=0.03)
    text = Path("plan.toml").read_text(encoding="utf-8")
    assert "ismscope run plan.toml" in text and "# where the antenna stands" in text
    assert "simulator" not in text and "on a test site" not in text


def test_typed_text_stays_text():
    names = ['the "big" door', "a\\b # c", "[report]"]
    plan = written(mri(), positions=", ".join(names), resource="COM3 # y", visa_library=r"C:\new\visa.dll")
    assert (plan.positions, plan.resource, plan.visa_library) == (names, "COM3 # y", r"C:\new\visa.dll")


def test_a_table_takes_the_place_of_its_like_and_the_examples_stay():
    text = "a = 1  # one\n# b = 2\n\n[t]\nx = 1\n\n# [[u]]\n# y = 2\n\n[[v]]\nz = 1\n[[v]]\nz = 2\n"
    filled = fill_in(text, {"a": None, "b": 3, "c": "new", "t": None, "u": [{"y": 5}], "v": [{"z": 9}]})
    assert tomllib.loads(filled) == {"b": 3, "c": "new", "u": [{"y": 5}], "v": [{"z": 9}]}
    assert "# a = 1  # one" in filled and "# [[u]]\n# y = 2" in filled


@pytest.mark.parametrize(
    ("text", "ends"),
    [("60–68MHz", (60e6, 68e6)), ("150 kHz to 30 MHz", (150e3, 30e6)), ("30M..1G", (30e6, 1e9))],
)
def test_a_range_is_read_as_people_write_it(text, ends):
    (band,) = written(mri(), range=text).bands()
    assert (band.start, band.stop) == ends


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("range", "60-68", "is not a range"),
        ("range", "68-60 MHz", "must lie above"),
        ("antenna", "6", "Give the unit"),
        ("cable", "-3 dB", "negative"),
        ("cable", "absent.csv", "absent.csv"),
        ("correction", "10 dB", "like attenuator=10 dB"),
        ("correction", "atenuator=10 dB", "attenuator"),
        ("file", "nowhere/plan", "no folder"),
    ],
)
def test_a_wrong_answer_is_named(name, text, message):
    with pytest.raises(EntryError, match=message) as caught:
        setup_form.check({name: text}, None)
    assert caught.value.entry == name


def test_no_file_is_replaced_but_the_forms_own():
    Path("room.toml").touch()
    assert free_name("room") == "room-2.toml"
    with pytest.raises(InputError, match="exists already"):
        new_plan_path("room")
    assert setup_form.plan_path("room", own_file=Path("room.toml")) == Path("room.toml")


def test_the_last_view_comes_back_in_another_folder(tmp_path, monkeypatch):
    Path("af.csv").write_text("Frequency (MHz),AF (dB/m)\n30,12\n1000,12\n", encoding="utf-8")
    address = Address("COM3", visa_library="@ivi")
    remembered.remember_live_view(address, Entries(antenna="af.csv", cable="1 dB", cycle="2 s"))
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    found, entries = remembered.last_live_view()
    assert found == address == remembered.last_address() and (entries.cable, entries.cycle) == ("1 dB", "2 s")
    assert signal_path.antenna(entries.antenna).kind is Kind.ANTENNA_FACTOR
    assert signal_path.without_folders(f"{entries.antenna}; lisn={entries.antenna}") == "af.csv; lisn=af.csv"


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"resource": 5}', b"\xff\xfe"])
def test_a_damaged_memory_is_an_empty_one(content):
    folder = Path(os.environ["ISMSCOPE_CONFIG"])
    folder.mkdir()
    (folder / "last-live.json").write_bytes(content)
    assert remembered.last_live_view() is None


def test_a_config_folder_that_cannot_be_made_costs_nothing():
    Path(os.environ["ISMSCOPE_CONFIG"]).touch()
    remembered.remember_address(Address("COM3"))
    assert remembered.last_address() is None
