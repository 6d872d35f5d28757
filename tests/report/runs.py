"""Stored runs made of known figures, and readers for what is written of them."""

import io
from contextlib import closing
from html.parser import HTMLParser

import numpy as np
from pypdf import PdfReader

from ismscope.emc import Device, Observation, Trace
from ismscope.files.store import Header, RunWriter, Status
from ismscope.procedures import make_plan, open_result

STARTED = 1_750_000_000.0  # 2025-06-15 15:06 UTC
SIMULATOR = {"maker": "Maker", "model": "M1", "serial": "S-77", "firmware": "1.2", "simulated": True}
PLAN = {
    "procedure": "survey",
    "limit": "cispr11-g2b-radiated",
    "distance": "3 m",
    "site": "test-site",
    "antenna": {"factor": "10 dB/m"},
    "band": [{"start": "60 MHz", "stop": "68 MHz"}],
}


def sweep(lines=(), floor=-100.0, device=Device.ON, conditions=(), **settings):
    """A flat floor with lines of one point each, given as {MHz: dBm}. Add 116.99 for dBµV/m under PLAN."""
    frequency = np.linspace(60e6, 68e6, 401)
    level = np.full(len(frequency), floor)
    for megahertz, dbm in dict(lines).items():
        level[np.abs(frequency - megahertz * 1e6).argmin()] = dbm
    settings = {"unit": "dBm", "detector": "qp", "rbw_hz": 120e3, "filter": "6db"} | settings
    return Observation(Trace(frequency, level, **settings), device, conditions=dict(conditions))


def store(folder, observations, status=Status.COMPLETE, instrument=None, attachments=(), **keys):
    folder.mkdir(exist_ok=True)
    plan = make_plan(PLAN | keys, folder.parent)
    header = Header(plan.procedure, plan.title or "Heater", STARTED, plan.setup(), plan.data, "", instrument)
    with closing(RunWriter.create(folder, header, dict(attachments))) as writer:
        writer.record(observations)
        writer.finish(status, STARTED + 600, None if status is Status.COMPLETE else "The link was lost.")
    return open_result(folder)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.rows, self._open = [], [], [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._open = tag
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open != "style" and data.strip():
            self.texts.append(data)
            if self._open == "td":
                self.rows[-1].append(data)

    def count(self, tag):
        return sum(name == tag for name, _ in self.tags)


def pdf_pages(path):
    return [page.extract_text() for page in PdfReader(io.BytesIO(path.read_bytes())).pages]


def squeezed(text):
    """Without the spaces and breaks that a layout is free to choose."""
    return "".join(text.replace("\u200b", "").split())
