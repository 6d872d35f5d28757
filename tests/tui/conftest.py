import pytest

from ismscope.emc.clock import VirtualClock
from ismscope.simulator import Simulator
from ismscope.tui.screens import dialogs, page


@pytest.fixture(autouse=True)
def plain_surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.delenv("TEXTUAL_THEME", raising=False)
    monkeypatch.setattr(dialogs, "DEAF_S", 0.0)
    monkeypatch.setattr(page, "NOTICE_S", 1e6)


@pytest.fixture
def simulator():
    """MRI B: a line of -34.36 dBm at 63.848 MHz, which is 78.96 dBµV/m through 0 dBi."""
    with Simulator("fsv", "mri-b", clock=VirtualClock()) as running:
        yield running
