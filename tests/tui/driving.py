"""Drive the interface by its keys, and read what it shows."""

import asyncio
import re
import time
import tomllib
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key
from textual.pilot import Pilot

from ismscope.procedures import make_plan
from ismscope.procedures.catalog import template
from ismscope.tui.app import IsmscopeApp

SMALL, LARGE = (80, 24), (200, 60)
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


def template_plan(name, **changes):
    return make_plan(tomllib.loads(template(name)) | changes)


class SteadyPilot(Pilot):
    """Textual's own pilot takes an idle processor for an idle app, which is untrue on a loaded machine."""

    def __init__(self, app):
        super().__init__(app)
        self._stirred = 0

    @property
    def _is_running(self):
        return self.app.return_code is None and self.app._exception is None

    def hear(self, message):
        is_a_widgets_own = not type(message).__module__.startswith(("textual.events", "textual.messages"))
        self._stirred += is_a_widgets_own or isinstance(message, STIRRING)

    async def pause(self, delay=None):
        """Empty every queue, over and over, until no input and nothing that follows from it is left."""
        calm, deadline = 0, time.monotonic() + PATIENCE_S
        while calm < 3 and self._is_running:
            assert time.monotonic() < deadline, "The app never came to rest."
            before = self._stirred
            await self._empty_queues()
            calm = calm + 1 if self._stirred == before else 0

    async def _empty_queues(self):
        waiting = set()
        for node in (self.app, *self.app.screen.walk_children(with_self=True)):
            if node.call_later(lambda done: waiting.discard(done), node):
                waiting.add(node)
        # A node that is removed meanwhile never gets to its queue.
        while self._is_running and any(not node._closed for node in waiting):
            await asyncio.sleep(0.001)
        if self.app.screen_stack:
            self.app.screen._on_timer_update()

    async def press(self, *keys):
        await self.pause()
        for key in keys:
            self.app.post_message(
                events.Key(*((_character_to_key(key), key) if len(key) == 1 else (key, None)))
            )
            await self.pause()

    async def resize_terminal(self, width, height):
        await super().resize_terminal(width, height)
        deadline = time.monotonic() + PATIENCE_S
        while self.app.screen.outer_size != (width, height):
            assert time.monotonic() < deadline, "The screen kept its size."
            await self.pause()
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
        """The top screen, and the notifications."""
        lines = [strip.text for strip in self.app.screen._compositor.render_strips()]
        return "\n".join([*lines, *(note.message for note in self.app._notifications)])

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def type(self, text):
        await self.press("ctrl+u")
        for char in text:
            self.app.simulate_key(char)
        await self.pilot.pause()

    async def until(self, condition, what="a condition"):
        deadline = time.monotonic() + PATIENCE_S
        while not (met := condition()):
            assert time.monotonic() < deadline, f"Waited in vain for {what}:\n{self.text}"
            assert self.app._exception is None, self.app._exception
            await asyncio.sleep(0.03)
        return met

    async def sees(self, pattern):
        return await self.until(lambda: re.search(pattern, self.text), pattern)

    async def loses(self, pattern):
        await self.until(lambda: not re.search(pattern, self.text), f"the end of {pattern}")

    async def number(self, pattern):
        return float((await self.sees(pattern))[1])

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
