"""Put what pydantic finds wrong with a document into plain words."""

import re
from collections.abc import Mapping
from typing import Any

_REMEDIES = {
    "string_type": "is not text. Put it in quotes.",
    "bool_": "is neither true nor false.",
    "int_": "is not a whole number.",
    "float_": "is not a plain number. Write one such as 1.5, with no unit.",
    "finite_number": "is not a finite number.",
    "date_": "is not a date. Write it like 2030-06-30.",
    "list_type": "is not a list. Write it in square brackets, as in [1, 2].",
    "tuple_type": "is not a list. Write it in square brackets, as in [1, 2].",
    "greater_than_equal": "is too small. The least is {ge:g}.",
    "greater_than": "is too small. It must be more than {gt:g}.",
    "less_than_equal": "is too large. The most is {le:g}.",
    "less_than": "is too large. It must be less than {lt:g}.",
    "too_short": "holds too few. Give at least {min_length}.",
    "too_long": "holds too many. Give at most {max_length}.",
    "string_too_short": "is empty. Give it a value.",
    "string_pattern_mismatch": "holds characters that cannot be used here.",
    "literal_error": "is not known. Choose {expected}.",
    "enum": "is not known. Choose {expected}.",
    "extra_forbidden": "belongs to no known key. Take it out.",
}
_TABLE_EXPECTED = ("model_type", "model_attributes_type", "dict_type", "dataclass_type")
_NOT_A_KEY = re.compile(r".*\[.*|str|int|float|bool")
"""Pydantic names each member of a union that it tried."""
_LONGEST_SHOWN = 60


def describe_problem(problem: Mapping[str, Any]) -> str:
    path = [part for part in problem["loc"] if not _NOT_A_KEY.fullmatch(str(part))]
    where = " ".join(str(part + 1 if isinstance(part, int) else part) for part in path)
    if problem["type"] == "missing":
        return f"{where} is missing. Add it."
    words = _words(problem, ".".join(part for part in path if isinstance(part, str)))
    return f"{where}: {words}" if where else words


def _words(problem: Mapping[str, Any], heading: str) -> str:
    kind, given = problem["type"], problem["input"]
    if kind in ("value_error", "assertion_error"):
        return str(problem["ctx"]["error"])
    if kind in _TABLE_EXPECTED and isinstance(given, list):
        return f"there can be only one. Write its heading once, as [{heading}]."
    if kind in _TABLE_EXPECTED:
        return f"{_shown(given)} is not a table. Write the heading [{heading}], with its keys below it."
    remedy = next(
        (text for start, text in _REMEDIES.items() if kind.startswith(start)), "cannot be used here."
    )
    return f"{_shown(given)} {remedy.format_map(problem.get('ctx', {}))}"


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
