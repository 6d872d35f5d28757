"""The limit file: a table as its standard prints it. Built-in limits and users' own share the format."""

import math
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from ..documents import Decibels, DetectorName, Distance, Frequency, Section, read_toml, suggest, validate
from ..errors import InputError
from ..quantities import Unit, format_range, parse_db, parse_frequency, parse_unit
from ..ranges import Range
from .lines import Evidence, Segment

_DATA = Path(__file__).parent / "data"
_ROW = '["30 MHz", "230 MHz", 40]'


class Row(NamedTuple):
    start_hz: float
    stop_hz: float
    levels: tuple[tuple[float, float] | None, ...]
    """For each column the level at the start and at the stop, or None for no limit."""


def _cell(cell: Any) -> tuple[float, float] | None:
    if isinstance(cell, str) and cell.strip().lower() == "none":
        return None
    ends = cell if isinstance(cell, list) else [cell, cell]
    if len(ends) != 2:
        raise InputError(f"{cell} is not a level. A slope has two ends, as in [66, 56].")
    return parse_db(str(ends[0])), parse_db(str(ends[1]))


def _row(row: Any) -> Row:
    if not isinstance(row, list) or len(row) < 3:
        raise InputError(f"a row holds a start, a stop and a level for each column, as in {_ROW}.")
    start, stop = parse_frequency(str(row[0])), parse_frequency(str(row[1]))
    if not 0 < start < stop:
        raise InputError(f"{row[0]} to {row[1]} is not a range. Start above 0 Hz, and stop above the start.")
    return Row(start, stop, tuple(map(_cell, row[2:])))


def _is_microvolts(unit: Any) -> bool:
    return str(unit).strip().lower() in ("uv/m", "µv/m", "μv/m")


class Column(Section):
    detector: DetectorName
    distance: Distance | None = None
    bandwidth: Annotated[Frequency, Field(gt=0)] | None = None
    """At 6 dB. Left out, it is the CISPR 16-1-1 bandwidth of each frequency."""
    evidence: Evidence = Evidence.USER
    second_chance: bool = False
    """Meeting this column makes up for missing the last ordinary column before it."""
    magnetron_only: bool = False
    spot_ranges: tuple[tuple[Frequency, Frequency], ...] = ()
    note: str = ""


class LimitTable(Section):
    """All the columns of a limit, before one distance and kind of equipment is chosen."""

    title: str = ""
    use: str = ""
    """The equipment that the table is for."""
    edition: str = ""
    sources: tuple[str, ...] = ()
    unit: Annotated[Unit, BeforeValidator(lambda u: Unit.DBUV_M if _is_microvolts(u) else parse_unit(str(u)))]
    microvolts: bool = False
    """The levels are in µV/m, which `unit = "uV/m"` declares."""
    ism_bands: Literal["cispr", "fcc", "none"] = "none"
    in_situ: bool = False
    prescribed_scaling: Decibels | None = None
    """The decibels a decade of distance that the standard itself lays down."""
    rule: Literal["boundary-distance", "fcc-power", "fcc-ultrasonic"] | None = None
    u_cispr: Decibels | None = None
    notes: tuple[str, ...] = ()
    columns: tuple[Column, ...]
    rows: tuple[Annotated[Row, BeforeValidator(_row)], ...]

    @model_validator(mode="before")
    @classmethod
    def _note_microvolts(cls, data: Any) -> Any:
        return {**data, "microvolts": _is_microvolts(data.get("unit"))} if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        if not (self.rows and self.columns):
            raise InputError(f"a limit needs a column and a row, such as {_ROW}.")
        for row in self.rows:
            span = format_range(row.start_hz, row.stop_hz)
            if len(row.levels) != len(self.columns):
                raise InputError(
                    f"the row for {span} needs one level for each of the {len(self.columns)} columns. "
                    'Write a slope as [66, 56], and no limit as "none".'
                )
            if self.microvolts and any(min(ends) <= 0 for ends in row.levels if ends):
                raise InputError(f"the row for {span} needs levels above 0 µV/m.")
        for low, high in pairwise(sorted(self.rows, key=lambda row: row.start_hz)):
            if high.start_hz < low.stop_hz:
                shared = format_range(high.start_hz, min(low.stop_hz, high.stop_hz))
                raise InputError(f"two rows both cover {shared}. Give each frequency one row.")
        return self

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        seen = set()
        for index, column in enumerate(self.columns):
            name = f"column {index + 1}"
            if self.radiated and column.distance is None:
                raise InputError(f'{name} needs its measuring distance, as in distance = "3 m".')
            if column.distance not in seen and (column.second_chance or column.magnetron_only):
                raise InputError(f"{name} needs an ordinary column for the same distance before it.")
            if not self.segments(index):
                raise InputError(f"{name} has no level in any row. Remove it.")
            seen.add(column.distance)
        if None in seen and len(seen) > 1:
            raise InputError("only some columns have a distance. Give it for all or for none.")
        return self

    @property
    def radiated(self) -> bool:
        return self.unit in (Unit.DBUV_M, Unit.DBUA_M)

    @property
    def distances(self) -> list[float]:
        """The listed distances, the main one first."""
        return list(dict.fromkeys(column.distance for column in self.columns if column.distance))

    @property
    def span(self) -> Range:
        return min(row.start_hz for row in self.rows), max(row.stop_hz for row in self.rows)

    @property
    def unverified(self) -> list[Column]:
        return [column for column in self.columns if column.evidence is Evidence.UNVERIFIED]

    def segments(self, column: int) -> tuple[Segment, ...]:
        """One column in decibels, by ascending frequency."""
        return tuple(
            Segment(row.start_hz, row.stop_hz, *(20 * math.log10(e) if self.microvolts else e for e in ends))
            for row in sorted(self.rows, key=lambda row: row.start_hz)
            if (ends := row.levels[column])
        )


def _builtin_ids() -> list[str]:
    return sorted(path.stem for path in _DATA.glob("*.toml"))


@cache
def _builtin(limit_id: str) -> LimitTable:
    return validate(LimitTable, read_toml(_DATA / f"{limit_id}.toml"), limit_id)


def limit_tables() -> dict[str, LimitTable]:
    """Every built-in table, by its id."""
    return {limit_id: _builtin(limit_id) for limit_id in _builtin_ids()}


def find_table(id_or_path: str | Path, base: Path = Path()) -> tuple[str, LimitTable]:
    """A built-in table or a user's file, with the id that results will carry."""
    text = str(id_or_path).strip()
    if text.lower() in _builtin_ids():
        return text.lower(), _builtin(text.lower())
    path = base / text
    if not (path.is_file() or Path(text).suffix or len(Path(text).parts) > 1):
        hint = suggest(text, _builtin_ids())
        hint = f"{hint} " if hint.endswith("?") else ""
        raise InputError(f"There is no limit {text!r}. {hint}'ismscope limits list' shows them all.")
    if path.suffix.lower() in (".csv", ".xlsx", ".ods"):
        raise InputError(
            f"{path} is not a TOML limit file. See its points with 'ismscope inspect --as limit'."
        )
    table = validate(LimitTable, read_toml(path), path)
    if table.rule:
        raise InputError(f"{path}: 'rule' is for built-in tables. Remove it, and write the levels out.")
    # Nobody has checked a user's figures, whatever the file that they copied says.
    columns = tuple(
        column
        if column.evidence is Evidence.UNVERIFIED
        else column.model_copy(update={"evidence": Evidence.USER})
        for column in table.columns
    )
    return path.name, table.model_copy(update={"columns": columns, "title": table.title or path.stem})
