"""A tinySA's two scan commands: how their points go out, and what can end them."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ...emc.trace import Array
from ..faults import Fault
from ..instrument import Client, Interrupted, SimulatedInstrument
from .tinysa_display import Display
from .tinysa_radio import Board, Radio, Scan
from .tinysa_words import Refusal, number

_LONGEST_LINE = 47
_MOST_RAW_POINTS = 1_000_000
_BUFFERED_POINTS = 20
_UNBUFFERED, _REPEATED = 1, 2
_SHELL_WAKES_S = 5.0
"""From v1.4-222 the shell reads again when a command has taken this long."""
_HARMLESS = (
    "",
    "version",
    "info",
    "help",
    "status",
    "frequencies",
    "marker",
    "trigger",
    "ext_gain",
    "repeat",
)
"""The shell runs these itself, so they do not end a scan."""


class Output:
    """What the shell prints, held back or sent as it comes."""

    def __init__(self, client: Client, at_once: bool) -> None:
        self.client, self._at_once = client, at_once
        self.held = bytearray()

    def flush(self, always: bool = False) -> None:
        if self.held and (always or self._at_once):
            self.client.send_ahead(bytes(self.held))
            self.held.clear()


class Scanner(SimulatedInstrument):
    board: ClassVar[Board]
    _radio: Radio
    _display: Display
    _zero_db: int
    _can_abort: bool
    _old: bool

    def _range(self, words: list[str], least: int, most: int) -> tuple[float, float, int, int]:
        if len(words) < 2:
            raise Refusal
        start, stop, points, flags = (*map(number, words), *(self._display.points, 0)[len(words) - 2 :])
        if not 0 <= start <= stop:
            raise Refusal("frequency range is invalid")
        if not least <= points <= most:
            raise Refusal(f"sweep points exceeds range {most}")
        return start, stop, int(points), int(flags)

    def _scan(self, words: list[str], names: tuple[str, ...], output: Output) -> bool:
        """One sweep of the display, which stays paused on it."""
        start, stop, points, mask = self._range(words, 2, self.board.most_points)
        display, self.local = self._display, False
        display.set_range(start, stop, points)
        scan = display.sweep_once()
        display.paused = True
        *_, done = self._progress(scan, names, output, self.world.now())
        levels = display.in_unit(scan.dbm[:done]).tolist()
        rows = [
            _row(hertz, level, mask) for hertz, level in zip(scan.frequency_hz.tolist(), levels, strict=False)
        ]
        table = b"".join(map(lines, rows))
        # Before v1.4-230 an exact power of ten is printed with a colon for its first digit.
        output.held += table.replace(b"-1.000000e+02", b"-:.000000e+01") if self._old else table
        return done == points

    def _scan_raw(self, words: list[str], names: tuple[str, ...], output: Output) -> bool:
        """It calls the receiver directly, so `sweeptime` and `calc` play no part."""
        start, stop, points, flags = self._range(words, 1, _MOST_RAW_POINTS)
        # The step is a whole number of hertz in float32, and the stop is never reached.
        step = np.float32((stop - start) // points)
        frequency = start + (step * np.arange(points, dtype=np.float32)).astype(float)
        began_s, repeated = self.world.now(), flags & _REPEATED and not self._old
        while True:
            scan, sent = self._radio.scan(frequency, float(step)), 0
            packed = _packed(scan.dbm + self._zero_db)
            output.held += b"{"
            for done in self._progress(scan, names, output, began_s):
                output.held += packed[3 * sent : 3 * done]
                if flags & _UNBUFFERED or done // _BUFFERED_POINTS > sent // _BUFFERED_POINTS:
                    output.flush()
                sent = done
            output.held += b"}"
            if sent < points or not repeated:
                return sent == points
            output.flush(always=True)
            self._glance(math.inf if self.world.virtual else 0.0, output.client)
            if self._is_ended_by(output.client, began_s):
                return False

    def _progress(self, scan: Scan, names: tuple[str, ...], output: Output, began_s: float) -> Iterator[int]:
        """How many points are done, from time to time, until all are or the scan is interrupted."""
        display, client, points = self._display, output.client, len(scan.dbm)
        output.flush()
        yield 0
        if self.faults.take(Fault.EARLY_OPC, names):
            yield points // 2
            return
        if display.trigger != "auto" and not self._radio.step_hz and scan.dbm.max() < display.trigger_dbm:
            output.flush(always=True)
            while not self._is_ended_by(client, began_s):  # In zero span it waits for the trigger.
                self._glance(math.inf, client)
            return
        whole_s = float(scan.done_s[-1])
        done_s = self.world.now() + scan.done_s * (1 + self.faults.slowed_s(names, whole_s) / whole_s)
        if self.world.virtual:
            self.world.clock.sleep(self.world.until(done_s[-1]))
        while left_s := self.world.until(done_s[-1]):
            if self._is_ended_by(client, began_s):
                return
            self._glance(left_s, client)
            yield int(done_s.searchsorted(self.world.now(), "right"))
        yield points

    def _is_ended_by(self, client: Client, began_s: float) -> bool:
        """The shell reads nothing during a scan, unless `abort on` was sent or it has waited long enough."""
        if self.booting:
            raise Interrupted
        listening = self._can_abort or (not self._old and self.world.now() - began_s >= _SHELL_WAKES_S)
        commands = [typed(line.decode("latin-1")).strip().partition(" ")[0] for line in client.queued()]
        return listening and any(name not in _HARMLESS for name in commands)


def typed(message: str) -> str:
    return "".join(character for character in message if character >= " ")[:_LONGEST_LINE]


def lines(text: str) -> bytes:
    return (text and f"{text}\r\n").encode("latin-1", "replace")


def _packed(above_zero_db: Array) -> bytes:
    points = np.empty(len(above_zero_db), dtype=[("mark", "S1"), ("level", "<u2")])
    points["mark"], points["level"] = b"x", np.clip(np.round(32 * above_zero_db), 0, 0xFFFF)
    return points.tobytes()


def _row(hertz: float, level: float, mask: int) -> str:
    columns = (f"{hertz:.0f} ", f"{level:e} 0.000000000 ", *["0.000000e+00 0.000000000 "] * 2)
    return "".join(column for bit, column in enumerate(columns) if mask >> bit & 1)
