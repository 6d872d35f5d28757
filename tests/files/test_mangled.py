"""Whatever has happened to a file, reading it ends in a result or in our own error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ismscope.emc import InputError
from ismscope.files import read_table, read_traces, write_traces
from tests.files.helpers import FORMATS, saved

pytestmark = pytest.mark.slow

PIECES = st.sampled_from(
    [
        b"",
        b"\n",
        b",",
        b";",
        b"\t",
        b" ",
        b'"',
        b"-",
        b".",
        b"0",
        b"e999",
        b"nan",
        b"\0",
        b"\xb5",
        b"#",
        b"[",
        b"MHz",
    ]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 5000), st.integers(0, 40), PIECES | st.binary(max_size=3)), max_size=4
)


def mangled(content, edits):
    for place, length, piece in edits:
        start = place % (len(content) + 1)
        content = content[:start] + piece + content[start + length :]
    return content


def read_both_ways(path):
    with suppress(InputError):
        traces = read_traces(path).traces
        assert traces and all(len(trace) == len(trace.frequency_hz) for trace in traces)
    with suppress(InputError):
        table = read_table(path)
        assert np.isfinite(table.values).all() and (np.diff(table.frequency_hz) >= 0).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("original", sorted(FORMATS.iterdir()), ids=lambda path: path.name)
@settings(max_examples=30)
@given(edits=EDITS)
def test_a_mangled_export(tmp_path, original, edits):
    read_both_ways(saved(tmp_path, mangled(original.read_bytes(), edits)))


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@given(edits=EDITS)
def test_a_mangled_export_of_our_own(tmp_path, suffix, edits):
    path = tmp_path / f"ours.{suffix}"
    write_traces(path, read_traces(FORMATS / "rs-ascii.receiver.dat").traces)
    read_both_ways(saved(tmp_path, mangled(path.read_bytes(), edits)))


@given(content=st.binary() | st.text('0123456789,;.-e \t\n"#MHzdB').map(str.encode))
def test_any_bytes(tmp_path, content):
    read_both_ways(saved(tmp_path, content))
