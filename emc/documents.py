"""Read the TOML files that people write: plans, scenes, limits and models."""

import codecs
import difflib
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from . import quantities
from .errors import InputError
from .trace import Detector, Filter, parse_detector, parse_filter

_LARGEST_DOCUMENT = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    # GB 2312 needs both bytes of a pair to be high, which Western text next to ASCII never is.
    if _decodes(data, "gb2312"):
        return "gb18030"
    return "cp1252" if _decodes(data, "cp1252") else "gb18030" if _decodes(data, "gb18030") else "latin-1"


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
    text = data.decode(detect_encoding(data), errors="replace").rstrip("\x1a").lstrip("\ufeff")
    if "\r" not in text:
        return text
    # Where every CR belongs to a line end with LF, one quick pass does.
    if text.count("\r") == text.count("\r\n"):
        return text.replace("\r", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if any(quote in text for quote in "“”„"):
            remedy = 'Use straight quotes ("), not curly ones.'
        elif "\\" in text:
            remedy = "Put Windows paths in single quotes, or write them with forward slashes."
        else:
            remedy = 'Text and quantities need quotes, as in start = "30 MHz".'
        raise InputError(f"{source} is not valid TOML: {error}. {remedy}") from None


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
