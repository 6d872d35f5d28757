"""Plans and scenes, as Notepad saves them and as people paste them."""

from typing import Literal

import pytest

from ismscope.emc import InputError
from ismscope.emc.documents import Section, read_toml, validate
from tests.files.helpers import saved


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("utf-8-sig", "Küche"),
        ("utf-16", "Küche"),
        ("utf-16-le", "Küche"),
        ("cp1252", "Küche"),
        ("gbk", "微波炉"),
    ],
)
def test_a_document_reads_in_any_of_notepads_encodings(tmp_path, encoding, title):
    assert read_toml(saved(tmp_path, f'title = "{title}"\r\n'.encode(encoding))) == {"title": title}


def test_the_code_page_of_this_pc_is_tried(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_toml(saved(tmp_path, 'title = "Печь"'.encode("cp1251"))) == {"title": "Печь"}


def test_text_pasted_from_a_web_page_reads(tmp_path):
    assert read_toml(saved(tmp_path, "```toml\nseed\xa0=\xa01\n```\n")) == {"seed": 1}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("title = “Oven”", "straight quotes"),
        (r'out = "C:\Users\lab"', "single quotes"),
        ("start = 30 MHz", "need quotes"),
        ("[band]\n[band]", r"\[\[band\]\]"),
    ],
)
def test_a_slip_is_named_with_its_remedy(tmp_path, line, remedy):
    with pytest.raises(InputError, match=remedy):
        read_toml(saved(tmp_path, f"cable = 'C:\\cable.csv' # “short”\n{line}\n"))


def test_a_choice_may_be_typed_in_any_case():
    class Signal(Section):
        source: Literal["device", "ambient"] | None = None
        title: str = ""

    signal = validate(Signal, {"source": "Device ", "title": "Device "}, "scene")
    assert (signal.source, signal.title) == ("device", "Device ")
