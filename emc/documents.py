"""Read the TOML files that people write: plans, scenes, limits and models."""

import codecs
import contextlib
import difflib
import io
import locale
import re
import tomllib
from collections.abc import Callable, Mapping
from enum import EnumType
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from . import quantities
from .errors import InputError
from .trace import Detector, Filter, parse_detector, parse_filter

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
_WINDOWS_PATH = re.compile(
    r'^[\w ]+= *"[^"\\\n]*\\[^"\\\nu][^"\n]*\.(csv|txt|toml|xlsx|s2p|dat|cbl)"', re.M | re.I
)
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


class Section(BaseModel):
    """A table in a document. An unknown key is refused, with its likely spelling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(data, Mapping) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key not in known:
                    raise InputError(f"unknown key {key!r}. {suggest(key, known)}")
        return data

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = dict(data)
        for name, field in cls.model_fields.items():
            if isinstance(word := data.get(key := field.alias or name), str):
                choices = _choices(field.annotation)
                data[key] = next((one for one in choices if one.lower() == word.strip().lower()), word)
        return data


def _choices(annotation: object) -> list[str]:
    """The words that a Literal or an enumeration allows."""
    if isinstance(annotation, str):
        return [annotation]
    parts = list(annotation) if isinstance(annotation, EnumType) else get_args(annotation)
    return [word for part in parts for word in _choices(part)]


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
    if path := _WINDOWS_PATH.search(text):
        # TOML would read the \t of "cables\table.csv" as a tab, without complaint.
        line = text.count("\n", 0, path.start()) + 1
        raise InputError(f"{source}, line {line}: a backslash in double quotes is an escape. {_PATH_REMEDY}")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text copied from a web page brings its no-break spaces and its code fence.
            return tomllib.loads(_PASTED.sub(" ", text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} nests too deeply or holds too long a number. Check the path.") from None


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
        problems = [_describe(problem) for problem in error.errors()[:5]]
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems)) from None


def _describe(problem: Mapping[str, Any]) -> str:
    where = " ".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{where} is missing. Add it."
    if problem["type"] in ("list_type", "tuple_type") and isinstance(problem["input"], dict):
        return f"{where} is a list of tables. Write its heading as [[{problem['loc'][-1]}]]."
    message = problem["msg"].removeprefix("Value error, ")
    return f"{where}: {message}" if where else message
