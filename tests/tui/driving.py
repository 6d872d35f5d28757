"""Drive the interface by its keys, and read what it shows, through Textual's public API alone."""

import asyncio
import html
import re
import time
import tomllib
from contextlib import asynccontextmanager

from rich.cells import cell_len
from textual import events
from textual.pilot import Pilot

from ismscope.procedures import make_plan
from ismscope.procedures.catalog import template
from ismscope.tui.app import IsmscopeApp

SMALL, LARGE = (80, 24), (160, 48)
PATIENCE_S = 60
STIRRING = (
    events.InputEvent,
    events.Focus,
    events.Blur,
    events.Mount,
    events.Resize,
    events.Show,
    events.ScreenResume,
)
KEY_NAMES = {"+": "plus", "=": "equals_sign", "-": "minus", ",": "comma", ".": "full_stop", " ": "space"}
SVG_TEXT = re.compile(r'<text [^>]*? x="([\d.]+)" [^>]*?-line-(\d+)\)">([^<]*)</text>')
SVG_CELL_WIDTH = 12.2


def template_plan(name, **changes):
    return make_plan(tomllib.loads(template(name)) | changes)


def shown_lines(app):
    """The screenshot leaves blanks out, and says where each stretch of text begins."""
    lines = [""] * app.size.height
    for x, row, text in SVG_TEXT.findall(app.export_screenshot(simplify=True)):
        gap = round(float(x) / SVG_CELL_WIDTH) - cell_len(lines[int(row)])
        lines[int(row)] += " " * gap + html.unescape(text).replace("\xa0", " ").rstrip("\n")
    return lines


class SteadyPilot(Pilot):
    """Textual's own pilot takes an idle processor for an idle app, which is untrue on a loaded machine.

    It also waits 30 s for any widget that is removed before its turn, as all are when a key quits.
    """

    def __init__(self, app):
        super().__init__(app)
        self._stirred = 0

    def hear(self, message):
        is_a_widgets_own = not type(message).__module__.startswith(("textual.events", "textual.messages"))
        self._stirred += is_a_widgets_own or isinstance(message, STIRRING)

    async def pause(self, delay=None):
        """Empty every queue, over and over, until no input and nothing that follows from it is left."""
        calm, deadline = 0, time.monotonic() + PATIENCE_S
        while calm < 2 and self.app.return_code is None:
            before = self._stirred
            await self._until_drawn(deadline)
            calm = calm + 1 if self._stirred == before else 0

    async def _until_drawn(self, deadline):
        screen = self.app.screen
        waiting = set()
        for node in (self.app, *screen.walk_children(with_self=True)):
            if node.call_later(lambda done: waiting.discard(done), node):
                waiting.add(node)
        await self._wait(lambda: not any(node.is_running for node in waiting), deadline)
        drawn = []
        screen.call_after_refresh(lambda: drawn.append(True))
        await self._wait(lambda: drawn or self.app.screen is not screen, deadline)

    async def _wait(self, condition, deadline):
        assert time.monotonic() < deadline, "The app never came to rest."
        while self.app.return_code is None and not condition():
            assert time.monotonic() < deadline, "The app never came to rest."
            await asyncio.sleep(0.002)

    async def press(self, *keys):
        await self.pause()
        for key in keys:
            self.app.post_message(events.Key(KEY_NAMES.get(key, key), key if len(key) == 1 else None))
            await self.pause()

    async def resize_terminal(self, width, height):
        await super().resize_terminal(width, height)
        await self._wait(lambda: self.app.screen.outer_size == (width, height), time.monotonic() + PATIENCE_S)
        await self.pause()


@asynccontextmanager
async def piloting(app, size):
    pilot = SteadyPilot(app)
    async with app.run_test(size=size, message_hook=pilot.hear):
        await pilot.pause()
        yield pilot


class Desk:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        return "\n".join(shown_lines(self.app))

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def type(self, text):
        """In place of what the field holds."""
        await self.press("ctrl+shift+a", "delete")
        for char in text:
            self.app.simulate_key(char)
        await self.pilot.pause()

    async def until(self, condition, what="a condition"):
        deadline = time.monotonic() + PATIENCE_S
        while not (met := condition()):
            assert self.app.return_code is None, f"The app ended while waiting for {what}."
            assert time.monotonic() < deadline, f"Waited in vain for {what}:\n{self.text}"
            await asyncio.sleep(0.1)
        return met

    async def sees(self, pattern):
        return await self.until(lambda: re.search(pattern, self.text), pattern)

    async def loses(self, pattern):
        await self.until(lambda: not re.search(pattern, self.text), f"the end of {pattern}")

    async def number(self, pattern):
        return float((await self.sees(pattern))[1])

    async def agrees_until(self, pattern):
        """Give each of the run's prompts its first answer."""
        while not re.search(pattern, (await self.sees(f"(?s).*({pattern}|─ Operator|─ Candidates).*"))[0]):
            await self.press("enter")

    async def ends(self):
        await self.until(lambda: self.app.return_code is not None, "the end of the app")


@asynccontextmanager
async def showing(screen, size=SMALL):
    app = IsmscopeApp(screen)
    try:
        async with piloting(app, size) as pilot:
            yield Desk(pilot)
    finally:
        app.end_jobs()
