"""SCPI syntax: program messages, headers, parameters and blocks."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from .instrument import Client

Value = TypeVar("Value")

MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -141: "Invalid character data",
    -200: "Execution error",
    -213: "Init ignored",
    -220: "Parameter error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
    -256: "File name not found",
    -350: "Queue overflow",
}

HERTZ = {"HZ": "1", "KHZ": "1e3", "MHZ": "1e6", "MAHZ": "1e6", "GHZ": "1e9"}
SECONDS = {"S": "1", "KS": "1e3", "MS": "1e-3", "US": "1e-6", "NS": "1e-9"}
DECIBELS = {"DB": "1"}

_NUMBER = re.compile(r"([-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:E[-+]?\d{1,3})?)\s*([A-Z]*)", re.ASCII)
_HEADER = re.compile(r"([*&@][A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(\??)(?:\s+(.*))?", re.I | re.S | re.ASCII)
_NODE = re.compile(r"(.*?)(\d{0,6})")


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(MESSAGES[code])
        self.code = code


def split(text: str, separator: str) -> list[str]:
    """Split at a separator that is not inside quotes, and strip the parts."""
    parts = [""]
    for piece in re.findall(rf"\"[^\"]*\"|'[^']*'|[^\"'{separator}]+|.", text, re.S):
        if piece == separator:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def parse(unit: str, path: str) -> tuple[str, tuple[str, ...], str]:
    """A command's full header in capitals, its parameters, and the path that the next one starts from."""
    match = _HEADER.fullmatch(unit)
    if match is None:
        raise ScpiError(-102)
    header = match[1].upper()
    if header[0] not in "*&@":
        header = header[1:] if header[0] == ":" else path + header
        path = header[: header.rfind(":") + 1]
    return header + match[2], tuple(split(match[3], ",")) if match[3] else (), path


@functools.cache
def short(mnemonic: str) -> str:
    return "".join(character for character in mnemonic if not character.islower())


def spells(word: str, mnemonics: str) -> bool:
    """Whether a word is the short or the long form of one of `BANDwidth|BWIDth`."""
    return word in _spellings(mnemonics)


@functools.cache
def _spellings(mnemonics: str) -> frozenset[str]:
    return frozenset(form for one in mnemonics.split("|") for form in (short(one), one.upper()))


def match(pattern: str, header: str) -> tuple[int, ...] | None:
    """The numeric suffixes of a header that fits a pattern such as `[SENSe]:DETector#:[FUNCtion]?`."""
    if pattern.endswith("?") != header.endswith("?"):
        return None
    return next(_matches(pattern.rstrip("?").split(":"), header.rstrip("?").split(":")), None)


def _matches(nodes: list[str], words: list[str]) -> Iterator[tuple[int, ...]]:
    if not nodes:
        if not words:
            yield ()
        return
    node = nodes[0].strip("[]")
    numbered = node.endswith("#")
    if words and (parts := _NODE.fullmatch(words[0])):
        name, digits = parts.groups()
        if spells(name, node.rstrip("#")) and (numbered or digits in ("", "1")):
            for rest in _matches(nodes[1:], words[1:]):
                yield (int(digits or 1), *rest) if numbered else rest
    if nodes[0].startswith("["):
        for rest in _matches(nodes[1:], words):
            yield (1, *rest) if numbered else rest


def as_pattern(command: str) -> str:
    """A header as a manual or a client writes it, such as `[:SENSe]:FREQuency?`, in the form of a pattern."""
    nodes = command.strip().replace("[:", ":[").lstrip(":").split(":")
    return ":".join(node.upper() if node.lstrip("[*")[:1].islower() else node for node in nodes)


@functools.lru_cache(maxsize=4096)
def canonical(pattern: str) -> str:
    """The shortest header that fits a pattern."""
    nodes = [node for node in pattern.rstrip("?").split(":") if not node.startswith("[")]
    return ":".join(short(node.split("|")[0]).rstrip("#") for node in nodes) + "?" * pattern.endswith("?")


@dataclass(frozen=True)
class Call:
    """One command, as its handler sees it."""

    names: tuple[str, ...]
    suffixes: tuple[int, ...]
    arguments: tuple[str, ...]
    client: Client

    def suffix(self, highest: int, position: int = -1) -> int:
        number = self.suffixes[position] if self.suffixes else 1
        if not 1 <= number <= highest:
            raise ScpiError(-114)
        return number

    def word(self, index: int = 0) -> str:
        if index >= len(self.arguments) or not self.arguments[index]:
            raise ScpiError(-109)
        return self.arguments[index].upper()

    def text(self, index: int = 0) -> str:
        self.word(index)
        text = self.arguments[index]
        if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
            raise ScpiError(-104)
        return text[1:-1].replace(text[0] * 2, text[0])

    def quantity(self, index: int = 0) -> tuple[Decimal, str]:
        found = _NUMBER.fullmatch(self.word(index))
        if found is None:
            raise ScpiError(-104)
        if not math.isfinite(float(found[1]) * 1e9):
            raise ScpiError(-222)
        return Decimal(found[1]), found[2]

    def number(self, units: Mapping[str, str] | None = None, index: int = 0) -> float:
        value, unit = self.quantity(index)
        if unit and unit not in (units or {}):
            raise ScpiError(-131)
        return float(value * Decimal((units or {}).get(unit, "1")))

    def numbers(self, units: Mapping[str, str] | None = None) -> list[float]:
        self.word()
        return [self.number(units, index) for index in range(len(self.arguments))]

    def boolean(self) -> bool:
        return self.word() == "ON" or (self.word() != "OFF" and round(self.number()) != 0)

    def choice(self, choices: Mapping[str, Value], index: int = 0) -> Value:
        for mnemonics, value in choices.items():
            if spells(self.word(index), mnemonics):
                return value
        raise ScpiError(-141)

    def keyword(self, *mnemonics: str, index: int = 0) -> str:
        """The short form of whichever mnemonic was sent."""
        return self.choice({one: short(one.split("|")[0]) for one in mnemonics}, index)


def name_of(value: Value, choices: Mapping[str, Value]) -> str:
    """The short form with which a query reports a choice."""
    return next(short(mnemonics.split("|")[0]) for mnemonics, one in choices.items() if one == value)


def block(payload: bytes, digits: int | None = None) -> bytes:
    """A definite-length block."""
    length = str(len(payload)).zfill(digits or 0)
    return f"#{len(length)}{length}".encode() + payload
