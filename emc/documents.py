"""Read the TOML files that people write: plans, scenes, limits and models."""

import codecs
import contextlib
import difflib
import io
import locale
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from enum import EnumType
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from . import quantities
from .errors import InputError
from .spellings import match_choice, match_choices, parse_angle, parse_date
from .trace import Detector, Filter, parse_detector, parse_filter
from .validation import describe_problem

_LARGEST_DOCUMENT = 16 * 2**20
_HEADER = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The word for frequency gives away a code page that its bytes alone would not.
_TELLTALES = {
    "cp1251": ("астота", "МГц", "кГц"),
    "cp932": ("周波数",),
    "cp949": ("주파수",),
    "cp950": ("頻率",),
}
_PASTED = re.compile(r"^```\w*$|[\xa0\u202f\u200b\u3000\ufeff]", re.MULTILINE)
_QUOTED_PATH = re.compile(
    r'((?:file|factor|table|limit|resource|library|scene) *= *)"([^"\n]*\\[^"\n]*)"', re.IGNORECASE
)
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
_CAPITAL_BOOLEAN = re.compile(r"^([\w -]+= *)(True|False|TRUE|FALSE)(?= *(#|$))", re.MULTILINE)
_SEPARATOR = re.compile(r";|,(?!\d)|(?<!\d),")
"""A comma between digits is a decimal one."""
_MOST_PROBLEMS = 20
_PATH_REMEDY = "Put Windows paths in single quotes, or write them with forward slashes."


def typed(parse: Callable[[str], Any]) -> BeforeValidator:
    """Validate a field by parsing its text, so that a number without its unit is refused."""
    return BeforeValidator(lambda value: parse(str(value)))


Frequency = Annotated[float, typed(quantities.parse_frequency)]
Distance = Annotated[float, typed(quantities.parse_distance)]
Duration = Annotated[float, typed(quantities.parse_duration)]
Power = Annotated[float, typed(quantities.parse_power)]
Decibels = Annotated[float, typed(quantities.parse_db)]
Gain = Annotated[float, typed(quantities.parse_gain)]
Dbm = Annotated[float, typed(quantities.parse_dbm)]
UnitName = Annotated[quantities.Unit, typed(quantities.parse_unit)]
DetectorName = Annotated[Detector, typed(parse_detector)]
FilterName = Annotated[Filter, typed(parse_filter)]
Angle = Annotated[float, typed(parse_angle)]
Text = Annotated[str, BeforeValidator(lambda value: value if isinstance(value, list | dict) else str(value))]
"""Text, which may have been typed as a number or a date."""


class Section(BaseModel):
    """A table in a document. What has one meaning is accepted, and an unknown key is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def with_known_keys(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """The same table with each key as the model spells it."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        spelled: dict[str, Any] = {}
        for written, value in data.items():
            key = written if written in known else match_choice(written, known)
            if key is None and cls.model_config.get("extra") == "forbid":
                raise InputError(f"unknown key {written!r}. {suggest(str(written), known)}")
            if key in spelled:
                raise InputError(f"{key} is given twice, once as {written!r}. Keep one.")
            spelled[key or written] = value
        return spelled

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = cls.with_known_keys(data)
        for name, field in cls.model_fields.items():
            if (key := field.alias or name) in data:
                try:
                    data[key] = _as_meant(data[key], field.annotation)
                except InputError as error:
                    raise InputError(f"{key}: {error}") from None
        return data


def _as_meant(value: Any, annotation: Any) -> Any:
    """The value in the form that the annotation takes, where there is no doubt what was meant."""
    kinds = _alternatives(annotation)
    if value is None:
        return value
    if len(kinds) == 1 and (get_origin(kinds[0]) is list or get_args(kinds[0])[1:] == (...,)):
        item = get_args(kinds[0])[0]
        return [_as_meant(each, item) for each in _as_list(value, item)]
    if kinds == [date] and isinstance(value, str | int | datetime):
        return parse_date(str(value))
    if isinstance(value, str) and (choice := match_choice(value, _choices(annotation))) is not None:
        return choice
    return value


def _as_list(value: Any, item: Any) -> Iterable[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping | BaseModel):
        choices = _choices(item)
        return [one for each in value for one in match_choices(each, choices) or [each]]
    if isinstance(value, str) and (named := match_choices(value, _choices(item))):
        return named
    if not isinstance(value, str) or not _SEPARATOR.search(value):
        return [value]
    parts = [part.strip() for part in _SEPARATOR.split(value)]
    if not _choices(item):
        several = ", ".join(f'"{part}"' for part in parts)
        raise InputError(f'{value!r} could be one value or several. Write ["{value}"] or [{several}].')
    return parts


def _alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, besides None."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in _alternatives(part)]
    return [] if annotation is NoneType else [annotation]


def _choices(annotation: Any) -> list[Any]:
    """The values that a Literal or an enumeration allows."""
    choices = []
    for kind in _alternatives(annotation):
        if isinstance(kind, EnumType):
            choices += list(kind)
        elif get_origin(kind) is Literal:
            choices += get_args(kind)
    return choices


def suggest(word: str, known: list[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."


def detect_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark names, or else the first that fits."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for nulls, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if nulls.count(0) > 0.8 * len(nulls) > 0:
            return encoding
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    # GB 2312 needs both bytes of a pair to be high, which Western text next to ASCII seldom is.
    candidates = [*_likely_code_pages(data[:20_000]), "gb2312", "cp1252", "gb18030"]
    encoding = next((name for name in candidates if _decodes(data, name)), "latin-1")
    return "gb18030" if encoding == "gb2312" else encoding


def _likely_code_pages(head: bytes) -> list[str]:
    """Those that the text's own words point to, then that of this PC, where Notepad may have saved it."""
    if "频率".encode("gb18030") in head:
        return ["gb18030"]
    told = [name for name, words in _TELLTALES.items() if any(word.encode(name) in head for word in words)]
    local = locale.getencoding().lower()
    return told + [local] * (local.startswith("cp") and local != "cp1252")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def read_text(path: Path) -> str:
    """A small text file, however it was saved, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_DOCUMENT + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > _LARGEST_DOCUMENT:
        raise InputError(f"{path} is over 16 MiB, too large for a TOML document. Check the path.")
    return decode(data)


def decode(data: bytes) -> str:
    """The text of a file, however it was saved, with plain line ends."""
    text = _decoded(data).rstrip("\x1a").lstrip("\ufeff")
    if "\r\r\n" in text[:_HEADER]:
        text = text.replace("\r\r\n", "\n")
    return (
        io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True) if "\r" in text else text
    )


def _decoded(data: bytes) -> str:
    """A long file is decoded in one quick pass where its header shows how."""
    head = data[: data.find(b"\n", _HEADER) + 1]
    encoding = detect_encoding(head) if head else ""
    if encoding == "utf-8":
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode()
    plain_below = encoding == "cp1252" and np.frombuffer(data, np.uint8)[len(head) :].max(initial=0) < 128
    if plain_below and head.decode(encoding) == head.decode("latin-1"):
        return data.decode("latin-1")
    return data.decode(detect_encoding(data), errors="replace")


def parse_toml(text: str, source: object) -> dict[str, Any]:
    text = _QUOTED_PATH.sub(_with_literal_backslashes, text)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text copied from a web page brings its no-break spaces and its code fence.
            text = _CAPITAL_BOOLEAN.sub(lambda found: found[1] + found[2].lower(), _PASTED.sub(" ", text))
            return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} nests too deeply or holds too long a number. Check the path.") from None


def _with_literal_backslashes(found: re.Match[str]) -> str:
    """TOML would read a Windows path's backslash before a t as a tab, without complaint."""
    key, path = found[1], found[2]
    unexplained = _MEANT_ESCAPE.sub("", path)
    # One at the very end escapes the quote, and the text goes on.
    if "\\" not in unexplained or path.endswith("\\"):
        return found[0]
    return key + '"' + path.replace("\\", "\\\\") + '"'


def _toml_remedy(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if any(quote in line for quote in "“”„‘’"):
        return 'Use straight quotes ("), not curly ones.'
    if "\\" in line:
        return _PATH_REMEDY
    if "overwrite" in error or "twice" in error:
        return "Give each key once, and write a repeated heading in double brackets, as in [[band]]."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in small letters."
    return 'Text and quantities need quotes, as in start = "30 MHz".'


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: Mapping[str, Any], source: object) -> Model:
    """Check `data` against a model, naming the file and key of each problem."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = list(dict.fromkeys(map(describe_problem, error.errors())))
        if len(problems) > _MOST_PROBLEMS:
            problems[_MOST_PROBLEMS:] = [f"and {len(problems) - _MOST_PROBLEMS} more."]
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems)) from None
