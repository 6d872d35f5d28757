"""The picture in the README."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest


@pytest.mark.slow
def test_the_screenshot_is_of_a_real_run_and_needs_no_font_for_its_traces(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "screenshot.py"))
    script["main"](tmp_path / "tui.svg")
    picture = ElementTree.parse(tmp_path / "tui.svg").getroot()
    text = " ".join("".join(picture.itertext()).split())
    assert all(word in text for word in ("SIMULATED", "INCONCLUSIVE", "QP limit", "E excludes the ambients"))
    assert not any(0x2800 <= ord(char) <= 0x28FF for char in text)
    assert sum(part.get("d", "").count("h0") for part in picture.iter()) > 1000
    assert "url(" not in ElementTree.tostring(picture, "unicode")
