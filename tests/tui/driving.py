"""Drive the interface by its keys, and read what it shows."""

import asyncio
import re
import time
import tomllib
from contextlib import asynccontextmanager

from ismscope.procedures import make_plan
from ismscope.procedures.catalog import template
from ismscope.tui.app import IsmscopeApp

SMALL, LARGE = (80, 24), (200, 60)
PATIENCE_S = 60


def template_plan(name, **changes):
    return make_plan(tomllib.loads(template(name)) | changes)


class Desk:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        """The top screen, and the notifications."""
        lines = [strip.text for strip in self.app.screen._compositor.render_strips()]
        return "\n".join([*lines, *(note.message for note in self.app._notifications)])

    async def press(self, *keys):
        """The pilot's own `press` waits for an idle processor, which is slow beside a sweep."""
        for key in keys:
            self.app.simulate_key(key)
            await self.pilot.pause(0.01)

    async def type(self, text):
        await self.press("ctrl+u")
        for char in text:
            self.app.simulate_key(char)
        await self.pilot.pause(0.01)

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
        async with app.run_test(size=size) as pilot:
            await pilot.pause(0.01)
            yield Desk(pilot)
    finally:
        app.end_jobs()
