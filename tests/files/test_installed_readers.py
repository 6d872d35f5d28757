import struct
from types import SimpleNamespace

import pytest

from ismscope.emc import InputError, Trace
from ismscope.files import read_trace, read_traces
from ismscope.files.importers import installed


def read_acme(path):
    data = path.read_bytes()
    if not data.startswith(b"ACME\0"):
        return None
    if len(data) != 21:
        raise InputError(f"{path} is cut off.")
    return [Trace([30e6, 40e6], struct.unpack("<2d", data[5:]), None, rbw_hz=120e3)]


def broken(path):
    raise KeyError("span")


@pytest.fixture(autouse=True)
def readers(monkeypatch):
    entries = [SimpleNamespace(name="broken", load=lambda: broken)]
    entries += [SimpleNamespace(name="acme", load=lambda: read_acme)]
    monkeypatch.setattr(installed.metadata, "entry_points", lambda group: entries)


def test_an_installed_reader_gets_a_binary_file_and_flags_fill_its_gaps(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(b"ACME\0" + struct.pack("<2d", -80, -34.5))
    trace = read_trace(path, unit="dBm", detector="qp")
    assert (trace.peak(), trace.unit, trace.detector, trace.rbw_hz) == ((40e6, -34.5), "dBm", "qp", 120e3)
    assert read_traces(path).format == "acme"
    with pytest.raises(InputError, match="states an RBW of 120 kHz"):
        read_trace(path, unit="dBm", rbw_hz=9e3)


def test_its_refusal_reaches_the_user(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(b"ACME\0")
    with pytest.raises(InputError, match="is cut off"):
        read_traces(path)


def test_a_broken_reader_is_named_and_harms_no_other_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("Frequency (MHz),Level (dBm)\n30,-80\n40,-70\n")
    file = read_traces(path)
    assert file.traces[0].peak() == (40e6, -70)
    assert "'broken' failed: KeyError" in file.notes[0]
