"""The worksheet of CISPR 23: from what each radio service needs to a limit at 30 m.

The report prints the columns but not their arithmetic, which is read from their headings.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from ..documents import Decibels, Distance, Frequency, Section, read_toml, validate
from ..errors import InputError
from ..quantities import format_frequency, format_range
from ..services import CISPR23_BANDS
from .budget import path_loss
from .model_files import Exponent, FieldStrength

REFERENCE_M = 30.0


class _Figures(Section):
    """What a band may take from the top of the file."""

    protection_ratio: Decibels | None = None
    distance: Distance | None = None
    exponent: Exponent = 1
    building_loss: Decibels = 10
    allowance: Decibels = 0


class _Band(_Figures):
    start: Frequency
    stop: Frequency
    wanted: FieldStrength | None = None
    proposed: FieldStrength | None = None


class _Sheet(_Figures):
    title: str = "CISPR 23 worksheet"
    band: tuple[_Band, ...]


@dataclass(frozen=True)
class WorksheetRow:
    """Columns 1 to 13 of the report's table 1."""

    start_hz: float
    stop_hz: float
    services: str
    wanted_dbuv_m: float
    protection_ratio_db: float
    tolerable_dbuv_m: float
    distance_m: float
    exponent: float
    at_30m_dbuv_m: float
    building_loss_db: float
    allowance_db: float
    in_situ_dbuv_m: float
    test_site_dbuv_m: float
    proposed_dbuv_m: float


@dataclass(frozen=True)
class Worksheet:
    title: str
    rows: tuple[WorksheetRow, ...]
    """The bands for which figures were given."""

    @property
    def blank(self) -> list[tuple[float, float]]:
        filled = {row.start_hz for row in self.rows}
        return [(start, stop) for start, stop, _ in CISPR23_BANDS if start not in filled]

    def limit_file(self, *, in_situ: bool = False) -> str:
        """The text of a limit file: column 13, or column 11 for `in_situ`."""
        levels = (row.in_situ_dbuv_m if in_situ else row.proposed_dbuv_m for row in self.rows)
        rows = "".join(
            f'    ["{format_frequency(row.start_hz)}", "{format_frequency(row.stop_hz)}", {level:.2f}],\n'
            for row, level in zip(self.rows, levels, strict=True)
        )
        # A JSON string is a TOML string too, once DEL is escaped.
        title = json.dumps(self.title, ensure_ascii=False).replace("\x7f", "\\u007f")
        return (
            f'title = {title}\nunit = "dBuV/m"\nism_bands = "cispr"\nin_situ = {str(in_situ).lower()}\n'
            'notes = ["Derived with the CISPR 23 worksheet. It is not the limit of any standard."]\n\n'
            f'rows = [\n{rows}]\n\n[[columns]]\ndetector = "qp"\ndistance = "{REFERENCE_M:g} m"\n'
        )


def blank_worksheet() -> str:
    """The text of a worksheet with all 18 bands, ready for the user's figures."""
    head = (
        "# Fill in the bands to protect. A band without a wanted field gets no limit.\n"
        'title = "CISPR 23 worksheet"\n\n'
        "# These hold for every band that does not state its own.\n"
        'distance = "30 m"          # from the source to the victim\n'
        "exponent = 1               # the field falls as 1/distance^exponent\n"
        'building_loss = "10 dB"\n'
        'allowance = "0 dB"         # for the odds against interference; 0 is the worst case\n'
    )
    return head + "".join(
        f'\n[[band]]  # {services}\nstart = "{format_frequency(start)}"\nstop = "{format_frequency(stop)}"\n'
        '# wanted = "? dBuV/m"\n# protection_ratio = "? dB"\n'
        for start, stop, services in CISPR23_BANDS
    )


def load_worksheet(path: Path | str) -> Worksheet:
    """Each of the 18 bands takes the strictest of the entries that reach into it."""
    sheet = validate(_Sheet, read_toml(Path(path)), path)
    shared = {key: getattr(sheet, key) for key in _Figures.model_fields}
    rows: dict[float, WorksheetRow] = {}
    for entry in sheet.band:
        if entry.model_fields_set == {"start", "stop"}:
            continue
        own = {key: getattr(entry, key) for key in entry.model_fields_set}
        for row in _rows(entry.model_copy(update=shared | own), path):
            rows[row.start_hz] = min(rows.get(row.start_hz, row), row, key=lambda r: r.proposed_dbuv_m)
    if not rows:
        raise InputError(f"{path}: no band has figures. Give wanted and protection_ratio for at least one.")
    return Worksheet(sheet.title, tuple(rows[start] for start in sorted(rows)))


def _rows(entry: _Band, source: object) -> list[WorksheetRow]:
    name = f"{source}: the band {format_range(entry.start, entry.stop)}"
    if not CISPR23_BANDS[0][0] <= entry.start < entry.stop <= CISPR23_BANDS[-1][1]:
        raise InputError(f"{name} is not a range within the worksheet's 150 kHz–960 MHz.")
    if entry.wanted is None or entry.protection_ratio is None or entry.distance is None:
        missing = [key for key in ("wanted", "protection_ratio", "distance") if getattr(entry, key) is None]
        raise InputError(f"{name} needs {' and '.join(missing)}.")
    tolerable = entry.wanted - entry.protection_ratio
    at_30m = tolerable + float(path_loss(entry.distance, REFERENCE_M, entry.exponent))
    in_situ = at_30m + entry.allowance
    test_site = in_situ + entry.building_loss
    return [
        WorksheetRow(
            start,
            stop,
            services,
            wanted_dbuv_m=entry.wanted,
            protection_ratio_db=entry.protection_ratio,
            tolerable_dbuv_m=tolerable,
            distance_m=entry.distance,
            exponent=entry.exponent,
            at_30m_dbuv_m=at_30m,
            building_loss_db=entry.building_loss,
            allowance_db=entry.allowance,
            in_situ_dbuv_m=in_situ,
            test_site_dbuv_m=test_site,
            proposed_dbuv_m=test_site if entry.proposed is None else entry.proposed,
        )
        for start, stop, services in CISPR23_BANDS
        if start < entry.stop and entry.start < stop
    ]
