"""How a tinySA's shell reads its arguments and prints its numbers."""

import re

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "k": 1e3, "M": 1e6, "G": 1e9}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)([mukMG]?)", re.ASCII)
_LARGEST = 1e11


class Refusal(Exception):
    """Carries the line to print, or nothing for the command's usage."""


def number(word: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
    found = _NUMBER.fullmatch(word)
    if found is None or not low <= (value := float(found[1]) * _PREFIXES[found[2]]) <= high:
        raise Refusal
    return value


def only(words: list[str]) -> str:
    if len(words) != 1:
        raise Refusal
    return words[0]


def one_of(words: list[str], choices: str) -> str:
    if only(words) not in choices.split("|"):
        raise Refusal
    return words[0]


def prefixed(value: float) -> str:
    prefix = "k" if value >= 1e3 else "m" if 0 < value < 1 else ""
    return f"{value / _PREFIXES[prefix]:.4g}{prefix}"
