"""Regenerate docs/images/tui.svg: the interface after a real survey of the simulated `city` scene.

Lines, blocks and braille are drawn as shapes and each letter is placed in its own cell, so the picture
needs no font to be fetched and cannot drift.
"""

import asyncio
import contextlib
import os
import re
import tempfile
import unicodedata
from collections import defaultdict
from html import escape, unescape
from pathlib import Path

from rich.cells import cell_len
from textual.app import App
from textual.pilot import Pilot

from ismscope.procedures import Session, run_plan
from ismscope.procedures.demo import demo_plan
from ismscope.report import write_report
from ismscope.tui.app import IsmscopeApp
from ismscope.tui.run_job import RunJob
from ismscope.tui.screens.run import RunScreen

IMAGE = Path(__file__).resolve().parent / "images" / "tui.svg"
SIZE = (148, 48)
WIDTH, HEIGHT, MARGIN = 9, 18, 10
"""Of a cell, and around the screen, in pixels."""
EXPORTED_WIDTH, EXPORTED_HEIGHT = 12.2, 24.4
FONTS = "ui-monospace,'SF Mono',Menlo,Consolas,'DejaVu Sans Mono','Liberation Mono',monospace"
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
"""The column and row of each bit of a braille character."""
ARMS = {"LEFT": [(-1, 0)], "RIGHT": [(1, 0)], "UP": [(0, -1)], "DOWN": [(0, 1)]}
ARMS |= {"HORIZONTAL": ARMS["LEFT"] + ARMS["RIGHT"], "VERTICAL": ARMS["UP"] + ARMS["DOWN"]}
SHADES = {"░": 0.25, "▒": 0.5, "▓": 0.75}
BLOCKS = "▁▂▃▄▅▆▇█"


def shape(char: str, x: int, y: int, colour: str) -> tuple[str, str] | None:
    """The attributes and the path of a character that is geometry."""
    if 0x2800 <= ord(char) <= 0x28FF:
        dots = (dot for bit, dot in enumerate(DOTS) if ord(char) >> bit & 1)
        path = "".join(
            f"M{x + (across + 0.5) * WIDTH / 2:g} {y + (down + 0.5) * HEIGHT / 4:g}h0"
            for across, down in dots
        )
        return f'stroke="{colour}" stroke-width="2.7" stroke-linecap="round"', path
    if char in BLOCKS or char in SHADES:
        high = HEIGHT * (BLOCKS.index(char) + 1) / 8 if char in BLOCKS else HEIGHT
        return (
            f'fill="{colour}" opacity="{SHADES.get(char, 1)}"',
            f"M{x} {y + HEIGHT}h{WIDTH}v-{high:g}h-{WIDTH}z",
        )
    if char == "╱":
        return f'stroke="{colour}"', f"M{x} {y + HEIGHT}l{WIDTH} -{HEIGHT}"
    return line(char, x + WIDTH / 2, y + HEIGHT / 2, colour) if 0x2500 <= ord(char) <= 0x257F else None


def line(char: str, x: float, y: float, colour: str) -> tuple[str, str]:
    """A box-drawing character, whose Unicode name says where its arms point from the centre."""
    words = unicodedata.name(char).split()
    ends = [
        f"{x + dx * WIDTH / 2:g} {y + dy * HEIGHT / 2:g}" for word in words for dx, dy in ARMS.get(word, ())
    ]
    look = f'fill="none" stroke="{colour}" stroke-width="{2.6 if "HEAVY" in words else 1.1}"'
    look += ' stroke-dasharray="2.5 2"' * ("DASH" in words)
    if len(ends) == 2:
        return look, f"M{ends[0]}{'Q' if 'ARC' in words else 'L'}{x:g} {y:g} {ends[1]}"
    return look, "".join(f"M{x:g} {y:g}L{end}" for end in ends)


def exported(app: App[None]) -> tuple[list[tuple[int, int, int, str]], list[tuple[int, int, str, str]]]:
    """From Textual's own screenshot: the column, row, width and colour of each stretch of background, and
    the column, row, text and CSS of each stretch of text."""
    picture = app.export_screenshot(simplify=True)
    rules = dict(re.findall(r"\.(terminal-\d+-r\d+) \{(.*?)\}", picture))
    rectangles = re.findall(
        r'<rect fill="(#\w+)" x="([\d.]+)" y="([\d.]+)" width="([\d.]+)"[^>]*crisp', picture
    )
    texts = re.findall(r'<text class="(\S+)" x="([\d.]+)"[^>]*-line-(\d+)\)">([^<]*)<', picture)

    def cells(pixels: str) -> int:
        return round(float(pixels) / EXPORTED_WIDTH)

    return (
        [(cells(x), int(float(y) / EXPORTED_HEIGHT), cells(wide), fill) for fill, x, y, wide in rectangles],
        [
            (cells(x), int(row), unescape(text).replace("\xa0", " "), rules[name])
            for name, x, row, text in texts
        ],
    )


def as_svg(app: App[None], description: str) -> str:
    """What the app shows now."""
    backgrounds, stretches = exported(app)
    usual = (app.current_theme.background or "#000000").lower()
    papers, shapes, texts = defaultdict(str), defaultdict(str), []
    for column, row, cells, paper in backgrounds:
        x = column * WIDTH
        papers[paper] += f"M{x} {row * HEIGHT}h{cells * WIDTH}v{HEIGHT}H{x}z" * (paper != usual)
    for column, row, text, css in stretches:
        x, y, words = column * WIDTH, row * HEIGHT, [{}]
        ink = css.partition("fill: ")[2][:7]
        if "underline" in css:
            shapes[f'stroke="{ink}"'] += f"M{x} {y + HEIGHT - 0.5}h{cell_len(text) * WIDTH}"
        for char in text:
            if drawn := shape(char, x, y, ink):
                shapes[drawn[0]] += drawn[1]
            if drawn or char.isspace():
                words.append({})
            else:
                words[-1][x] = char
            x += cell_len(char) * WIDTH
        look = ' font-weight="bold"' * ("bold" in css) + ' font-style="italic"' * ("italic" in css)
        for letters in filter(None, words):
            places, word = " ".join(map(str, letters)), escape("".join(letters.values()))
            texts.append(f'<text x="{places}" y="{y + 14}" fill="{ink}"{look}>{word}</text>')
    width, height = app.size.width * WIDTH + 2 * MARGIN, app.size.height * HEIGHT + 2 * MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}">',
            f"<title>{escape(description)}</title>",
            f'<rect width="{width}" height="{height}" rx="10" fill="{usual}"/>',
            f'<g transform="translate({MARGIN} {MARGIN})" font-family="{FONTS}" font-size="14.9" '
            'style="font-variant-ligatures:none">',
            *(
                f'<path fill="{colour}" shape-rendering="crispEdges" d="{path}"/>'
                for colour, path in papers.items()
                if path
            ),
            *(f'<path {look} d="{path}"/>' for look, path in shapes.items()),
            *texts,
            "</g></svg>\n",
        ]
    )


async def until_shown(pilot: Pilot[None], *texts: str) -> None:
    async with asyncio.timeout(120):
        while True:
            await pilot.pause()
            shown = "".join(text for _, _, text, _ in exported(pilot.app)[1])
            if all(text in shown for text in texts):
                return


async def photograph() -> str:
    job = RunJob(
        lambda session: run_plan(demo_plan("city"), session, "runs/city"), Session(), True, lambda _: None
    )
    app = IsmscopeApp(lambda: RunScreen(job, write_report))
    try:
        async with app.run_test(size=SIZE) as pilot:
            await pilot.pause()
            await asyncio.to_thread(job.join)
            if job.error is not None:
                raise job.error
            await until_shown(pilot, "FINISHED", "enter explains")
            await pilot.press("enter")
            await until_shown(pilot, "Reading (", "▼ On")
            return as_svg(app, "ismscope after an off/on survey of a simulated device in a city")
    finally:
        app.end_jobs()


def main(image: Path = IMAGE) -> None:
    for name in ("NO_COLOR", "TEXTUAL_THEME"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        picture = asyncio.run(photograph())
    image.parent.mkdir(exist_ok=True)
    image.write_text(picture, encoding="utf-8")
    print(f"Wrote {image}")


if __name__ == "__main__":
    main()
