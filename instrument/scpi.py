"""SCPI settings that count only once they have been read back."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from .transport.faults import BadReply, LinkError
from .transport.link import Link

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")
_UNITS = {"": 1.0, "DB": 1.0, "DBM": 1.0, "OHM": 1.0, "S": 1.0, "MS": 1e-3, "US": 1e-6, "NS": 1e-9}
_UNITS |= {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
NOT_FITTED = "N/A"
"""How some firmware answers for an option that the unit lacks."""
_HELD_FOR_S = 2.0
"""How long a read-back serves a scan's next segments. The front panel is locked meanwhile."""


class SettingRefused(BadReply):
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
        plain = re.sub(r"""[\s'"+]""", "", reply).upper()
        if self.words == ("DBM",):
            return plain == "DBM"  # DBMV starts alike.
        return not self.words or plain.startswith(self.words)

    def prove(self, reply: str) -> None:
        """Raise unless the reply shows that the command took effect."""
        answer = f"{self.header}? answered {reply[:40]!a}"
        try:
            accepted = self.accepts(reply)
        except LinkError:
            raise BadReply(f"{answer}, where a number was due") from None
        if not accepted:
            raise SettingRefused(f"{answer} after {self.command!r}" if self.command else answer)


def order(command: str) -> Step:
    """A command whose effect, where it matters, another step proves."""
    return Step(command)


def word(header: str, value: str, *replies: str) -> Step:
    return Step(f"{header} {value}", header, replies or (value,))


def flag(header: str, on: bool) -> Step:
    return word(header, "ON", "1", "ON") if on else word(header, "OFF", "0", "OFF", NOT_FITTED)


def number(header: str, value: float, unit: str = "", under: float = 1e-6, over: float = 1e-6) -> Step:
    return Step(f"{header} {value:.12g}{unit}", header, bounds=(value - under, value + over))


def reading(header: str) -> Step:
    return Step(header=header, bounds=(-math.inf, math.inf))


def to_number(reply: str) -> float:
    """In hertz, seconds or decibels, whether or not the reply adds quotes, blanks or its unit."""
    found = _NUMBER.fullmatch(reply.strip(" \t'\";,").upper())
    value = float(found[1]) * _UNITS.get(found[2], math.nan) if found else math.nan
    if not abs(value) < 9e37:  # SCPI writes infinity and not-a-number as 9.9E37 and 9.91E37.
        raise LinkError(f"{reply[:40]!a} came where a number was due")
    return value


def _rooted(query: str) -> str:
    return query if query[0] in "*:" else f":{query}"


class Scpi:
    def __init__(self, link: Link, compound: bool) -> None:
        """`compound` says whether several queries may share a line."""
        self._link = link
        self._compound = compound
        self._held: Sequence[Step] = ()
        self._held_replies: dict[str, str] = {}
        self._held_read_at = -math.inf

    def send(self, *commands: str) -> None:
        # One a line, since an instrument may drop the rest of a line after an error.
        for command in commands:
            self._link.write(command)

    def ask(self, *queries: str) -> list[str]:
        if not self._compound or len(queries) < 2:
            return [self._link.query(query) for query in queries]
        line = ";".join(map(_rooted, queries))
        answer = self._link.query(line)
        replies = answer.split(";")
        if len(replies) == len(queries):
            return [reply.strip() for reply in replies]
        for query in queries:
            if self.ask_if_known(query) is None:
                raise SettingRefused(f"{query} got no reply, though other queries do")
        raise BadReply(f"the {len(queries)} queries from {queries[0]} on were answered with {answer[:40]!a}")

    def ask_if_known(self, query: str) -> str | None:
        """Behind a query that is sure of a reply, so that an unknown one gives None and not silence."""
        status, answered, reply = self._link.query(f"*STB?;{_rooted(query)}").partition(";")
        to_number(status)
        return reply.strip() if answered else None

    def number(self, query: str) -> float:
        return to_number(self._link.query(query))

    def apply(self, steps: Sequence[Step]) -> dict[str, str]:
        """Send the commands, then prove each. The replies are keyed by header."""
        self.send(*(step.command for step in steps if step.command))
        return self._verify(steps)

    def configure(
        self, before: Sequence[Step], held: Sequence[Step], after: Sequence[Step], next_segment: bool = False
    ) -> dict[str, str]:
        """Like `apply`, but `held` is only read back, not sent again, while it stays the same.

        Where each query costs a round trip, the `next_segment` of a scan relies on a recent read-back of it.
        """
        unchanged, self._held = held == self._held, ()
        now = self._link.clock.now()
        recent = next_segment and not self._compound and now - self._held_read_at < _HELD_FOR_S
        replies = None
        if unchanged:
            self.send(*(step.command for step in (*before, *after) if step.command))
            with suppress(SettingRefused):
                if recent:
                    replies = self._held_replies | self._verify([*before, *after])
                    self._held = held
                    return replies
                replies = self._verify([*before, *held, *after])
        if replies is None:
            replies = self.apply([*before, *held, *after])
        self._held, self._held_read_at = held, now
        self._held_replies = {step.header: replies[step.header] for step in held if step.header}
        return replies

    def forget(self) -> None:
        self._held = ()

    def _verify(self, steps: Sequence[Step]) -> dict[str, str]:
        latest = {step.header: step for step in steps if step.header}
        replies = dict(zip(latest, self.ask(*(f"{header}?" for header in latest)), strict=True))
        for header, step in latest.items():
            step.prove(replies[header])
        return replies
