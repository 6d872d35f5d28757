"""SCPI settings that count only once they have been read back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .transport.faults import LinkError
from .transport.link import Link


class SettingRefused(LinkError):
    remedy = "It may lack an option, or differ from its family: `ismscope selftest` shows what works."


@dataclass(frozen=True)
class Step:
    """A command, and the query that proves it. Either may be missing."""

    command: str | None = None
    header: str | None = None
    words: tuple[str, ...] = ()
    """The reply must start with one of these."""
    bounds: tuple[float, float] | None = None
    """Or lie between these."""

    def accepts(self, reply: str) -> bool:
        if self.bounds is not None:
            return self.bounds[0] <= to_number(reply) <= self.bounds[1]
        return not self.words or reply.strip("'\"+").upper().startswith(self.words)


def order(command: str) -> Step:
    """A command whose effect, where it matters, another step proves."""
    return Step(command)


def word(header: str, value: str, *replies: str) -> Step:
    return Step(f"{header} {value}", header, replies or (value,))


def flag(header: str, on: bool) -> Step:
    return word(header, "ON", "1", "ON") if on else word(header, "OFF", "0", "OFF")


def number(header: str, value: float, unit: str = "", under: float = 1e-6, over: float = 1e-6) -> Step:
    return Step(f"{header} {value:.12g}{unit}", header, bounds=(value - under, value + over))


def reading(header: str) -> Step:
    return Step(header=header, bounds=(-math.inf, math.inf))


def to_number(reply: str) -> float:
    try:
        value = float(reply)
    except ValueError:
        value = math.nan
    if not abs(value) < 9e37:  # SCPI writes infinity and not-a-number as 9.9E37 and 9.91E37.
        raise LinkError(f"{reply[:40]!a} came where a number was due")
    return value


class Scpi:
    def __init__(self, link: Link, compound: bool) -> None:
        """`compound` says whether several queries may share a line."""
        self._link = link
        self._compound = compound
        self._held: Sequence[Step] = ()

    def send(self, *commands: str) -> None:
        # One a line, since an instrument may drop the rest of a line after an error.
        for command in commands:
            self._link.write(command)

    def ask(self, *queries: str) -> list[str]:
        if not self._compound or len(queries) < 2:
            return [self._link.query(query) for query in queries]
        line = ";".join(query if query[0] in "*:" else f":{query}" for query in queries)
        replies = self._link.query(line).split(";")
        if len(replies) != len(queries):
            raise LinkError(f"{len(queries)} queries got {len(replies)} replies")
        return [reply.strip() for reply in replies]

    def number(self, query: str) -> float:
        return to_number(self._link.query(query))

    def apply(self, steps: Sequence[Step]) -> dict[str, str]:
        """Send the commands, then prove each. The replies are keyed by header."""
        self.send(*(step.command for step in steps if step.command))
        return self._verify(steps)

    def configure(
        self, before: Sequence[Step], held: Sequence[Step], after: Sequence[Step]
    ) -> dict[str, str]:
        """Like `apply`, but `held` is only read back, not sent again, while it stays the same."""
        unchanged, self._held = held == self._held, ()
        if unchanged:
            self.send(*(step.command for step in (*before, *after) if step.command))
            try:
                replies = self._verify([*before, *held, *after])
            except SettingRefused:
                replies = self.apply([*before, *held, *after])
        else:
            replies = self.apply([*before, *held, *after])
        self._held = held
        return replies

    def forget(self) -> None:
        self._held = ()

    def _verify(self, steps: Sequence[Step]) -> dict[str, str]:
        latest = {step.header: step for step in steps if step.header}
        replies = dict(zip(latest, self.ask(*(f"{header}?" for header in latest)), strict=True))
        for header, step in latest.items():
            if not step.accepts(replies[header]):
                sent = f" after {step.command!r}" if step.command else ""
                raise SettingRefused(f"{header}? answered {replies[header][:40]!a}{sent}")
        return replies
