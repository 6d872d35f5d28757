import shutil
import sqlite3
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from ismscope.emc import Device, InputError, Observation, Role, Trace
from ismscope.files.store import Header, RunWriter, Status, new_run_folder, open_run
from ismscope.procedures import open_result, resume_run
from tests.emc.synthetic import setup, trace

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


@pytest.fixture
def writer(tmp_path):
    with closing(RunWriter.create(tmp_path, Header("check", "título 测试", 1.0, setup()))) as writer:
        yield writer


def test_everything_comes_back_as_it_went_in(writer):
    stored = trace(attenuation_db=np.float64(10), overloaded=False, corrections=("LISN",), time=5.0, name="a")
    writer.record([Observation(stored, Device.OFF, Role.ZOOM, 0, {"position": "door'); --"})])
    writer.finish(Status.COMPLETE, 9.0)
    record = open_run(writer.folder)
    (item,) = record.observations()
    assert (record.header.title, record.header.setup, record.status) == ("título 测试", setup(), "complete")
    assert (item.device, item.role, item.band, item.conditions) == (
        "off",
        "zoom",
        0,
        {"position": "door'); --"},
    )
    for field in fields(Trace):
        assert np.array_equal(getattr(item.trace, field.name), getattr(stored, field.name)), field.name


def test_a_long_run_is_read_in_order_while_it_is_still_written(writer):
    for seed in range(40):
        writer.record([Observation(trace(seed=seed, time=float(seed)))])
    record = open_run(writer.folder)
    sweeps = record.observations()
    next(sweeps)
    writer.record([Observation(trace(time=40.0))])
    assert [item.trace.time for item in sweeps] == list(range(1, 41))
    assert record.status == "aborted"


def test_a_run_has_one_writer_and_is_never_overwritten(writer):
    with pytest.raises(InputError, match="Another process"):
        RunWriter.reopen(writer.folder)
    writer.close()
    with pytest.raises(InputError, match="never overwritten"):
        new_run_folder("again", writer.folder)


def test_runs_begun_together_get_their_own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {new_run_folder("../Room: 2?") for _ in range(3)}
    assert len(folders) == 3
    assert {folder.parent.name for folder in folders} == {"runs"}


def test_a_newer_format_is_refused_by_name(writer):
    with closing(sqlite3.connect(writer.folder / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 7")
    with pytest.raises(InputError, match=r"format version 7.*Upgrade"):
        open_run(writer.folder)


@pytest.mark.parametrize(
    ("content", "message"), [(None, "not a run"), (b"", "not written by"), (b"x" * 999, "damaged")]
)
def test_what_is_not_a_run_is_named(content, message, tmp_path):
    if content is not None:
        (tmp_path / "run.sqlite").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_run(tmp_path)


def test_a_stored_run_of_format_1_opens_whole_and_resumes(tmp_path):
    """The fixture was stopped after its finals on lines 4 dB over and 4 dB under the limit."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    result = open_result(folder)
    band = result.record.header.setup.bands[0]
    assert (result.status, result.verdict, result.report.customer) == (
        "aborted",
        "fail",
        "Cliente de ejemplo",
    )
    assert [row.margin_db for row in result.emissions] == pytest.approx([-4, 4], abs=0.3)
    assert [str(part.kind) for part in band.chain.corrections] == ["antenna-factor", "cable"]
    assert result.emissions[0].impacts[0].victim == "radio"
    assert {item.role for item in result.record.observations()} == {"ranging", "scan", "zoom", "final"}
    assert resume_run(folder, resource="sim:fsv:empty").status == "complete"
