"""What the live and leak-hunting screens both say about the instrument."""

import time

from textual.content import Content

from ...emc import Trace
from ...emc.quantities import format_frequency
from ..live_job import LiveJob
from ..signal_path import is_given, without_folders
from ..tuning import Entries
from ..widgets.alert import Trouble, link_trouble
from ..widgets.settings_panel import describe_detector, describe_input
from ..widgets.text import BAD, GOOD, WARNING, dotted
from ..widgets.title_bar import TitleBar

_OVERLOAD_SHOWN_S = 3.0
"""Long enough to be seen, even where one sweep was enough to range it away."""


def interruption(job: LiveJob) -> Trouble | None:
    """Why no data is coming."""
    return link_trouble(job.link) or (("REFUSED", job.refusal) if job.refusal else None)


def overload(job: LiveJob, last: Trace | None) -> Trouble | None:
    if last and last.overloaded:
        return "OVERLOAD", "Levels cannot be trusted. Add attenuation, or move away."
    if job.meter and time.monotonic() - job.meter.overloaded_at < _OVERLOAD_SHOWN_S:
        return "OVERLOAD", "The input was overloaded a moment ago."
    return None


def show_title(bar: TitleBar, title: str, job: LiveJob, paused: bool = False) -> None:
    assert job.connection is not None
    identity, trouble = job.connection.analyzer.identity, interruption(job)
    state = (trouble[0], BAD) if trouble else ("PAUSED", WARNING) if paused else ("LIVE", GOOD)
    bar.show(title, f"{identity.maker} {identity.model}", identity.simulated, state)


def describe_path(entries: Entries) -> Content:
    """What shifts the levels or lengthens the readings, and would be out of sight in the settings."""
    names = {
        "antenna": "antenna ",
        "cable": "cable ",
        "preamplifier": "preamp ",
        "correction": "",
        "cycle": "cycle ",
    }
    texts = entries.texts()
    return dotted(
        *(name + without_folders(texts[entry]) for entry, name in names.items() if is_given(texts[entry]))
    )


def describe_settings(trace: Trace) -> Content:
    """As the instrument read them back."""
    rbw = f"RBW {format_frequency(trace.rbw_hz)}" if trace.rbw_hz else ""
    rbw += f" ({trace.filter.label})" if trace.filter else ""
    return dotted(rbw, describe_detector(trace), f"atten. {describe_input(trace)}")
