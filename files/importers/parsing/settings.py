"""The settings that a file's header states, under the many names that makers give them."""

import re
from collections.abc import Iterable
from typing import Any

from ....emc.quantities import DBM_TO_DBUV
from ....emc.trace import Detector, Filter
from .cells import number, split
from .conditions import reports_overload, seconds_in
from .text import Text
from .units import HERTZ, canonical, frequency_unit_in

_NOT_SET = {"", "off", "none", "no", "false", "0", "na", "disabled", "n", "ok", "nein"}
VBW_KEYS = ("VBW", "VBW Hz", "Video Bandwidth", "Video BW", "Vid BW", "Video Filter", "Videobandbreite")
_DWELL_KEYS = ("Dwell", "Dwell Time", "Scan Dwell Time", "Meas Time", "Measurement Time")
_AVERAGING_KEYS = (
    *("Average", "Averages", "Averaging", "Average State", "Number of Averages"),
    *("Trace Average", "Trace Averaging", "Video Average", "Video Averaging"),
)
_OFFSET_KEYS = (
    *("Level Offset", "Ref Offset", "Ref Level Offset", "Reference Offset", "Reference Level Offset"),
    *("Amplitude Offset", "Ampl Offset", "External Gain", "Ext Gain"),
)
_FREQUENCY_OFFSET_KEYS = ("Frequency Offset", "Freq Offset", "X Offset", "LO Offset", "Frequenzoffset")
_IN_PROSE = re.compile(
    r"(?<![\w/])([RV]BW|Video ?BW|SWT|Sweep time|Dwell(?: time)?) *[:= ] *"
    r"(\d[\d.,]*(?:e[-+]?\d+)? *(?:[kM]?Hz|[kM]|[mµu]?s))\b",
    re.IGNORECASE,
)
_DETECTORS = {
    Detector.PEAK: r"(cispr|max|maximum|auto|pos|positive|plus)?(peak|pk)|pos(itive)?|ape|spitzenwert",
    Detector.QP: r"(cispr)?(q|quasi)(peak|pk|p)|qpe|qpd|quasispitzenwert",
    Detector.AVG: r"(cispr|c|e|emi|video|voltage|log)?(average|avg|aver|av)(voltage|log|video)?|mittelwert",
    Detector.RMS: r"rms|(average|avg)v?rms|power(average|avg)|effektivwert",
    Detector.SAMPLE: r"samp(le)?|norm(al)?|rosenfell|(min|minimum|neg|negative|minus)(peak|pk)|neg(ative)?",
}


def squeeze(text: str) -> str:
    """Letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", text.lower())


def detector_named(name: str) -> Detector | None:
    key = squeeze(re.sub(r"^-(?=p)|(?<=k)-$", "neg", name.strip().lower())).replace("pkneg", "negpk")
    return next((kind for kind, pattern in _DETECTORS.items() if re.fullmatch(pattern, key)), None)


def is_cispr_average(name: str) -> bool:
    return squeeze(name).startswith(("c", "e"))


def _with_unit(key: str, value: str) -> str:
    """A bandwidth may be written as 120k."""
    return f"{value}Hz" if key.lower().endswith("bw") and value[-1] in "kKM" else value


class FileSettings:
    """Header lines of the form `key, value, unit`. Of a repeated key, the first counts."""

    def __init__(self, rows: Iterable[list[str]]) -> None:
        self.rows = [row for row in rows if row]
        self._by_key: dict[str, list[str]] = {}
        for row in self.rows:
            self._by_key.setdefault(squeeze(re.sub(r"[(\[].*", "", row[0])), row)

    @classmethod
    def read(cls, text: Text, start: int, end: int, separator: str) -> "FileSettings":
        return cls(split(line, separator) for _, line in text.lines(start, end))

    @classmethod
    def from_titles(cls, titles: list[str], separator: str) -> "FileSettings":
        """Lines as people write them: `RBW,120,kHz`, `# Detector: peak`, `RBW 120 kHz, VBW 300 kHz`."""
        named = [[key, _with_unit(key, value)] for title in titles for key, value in _IN_PROSE.findall(title)]
        rows = []
        for title in titles:
            key, *cells = split(title.lstrip("#!%/ "), "\t" if separator == " " else separator)
            rows.append([part.strip() for part in re.split("[:=]", key, maxsplit=1) if part.strip()] + cells)
        return cls(named + rows)

    def over(self, others: "FileSettings") -> "FileSettings":
        """These settings, with `others` for what they leave out."""
        return FileSettings(self.rows + others.rows)

    def row(self, *keys: str) -> list[str]:
        return next((self._by_key[key] for key in map(squeeze, keys) if key in self._by_key), [""])

    def word(self, *keys: str, index: int = 0) -> str:
        return next(iter(self.row(*keys)[1 + index :]), "")

    def is_set(self, *keys: str, index: int = 0) -> bool:
        return squeeze(self.word(*keys, index=index)) not in _NOT_SET

    def number(self, *keys: str) -> float | None:
        found = number(self.word(*keys))
        return found.value("," if "," in found.digits else ".") if found else None

    def unit(self, *keys: str) -> str | None:
        """The unit that a key names. One that we do not know keeps its spelling."""
        word = self.word(*keys)
        return canonical(word) or word or None

    def hertz(self, *keys: str, unit: str | None = "Hz") -> float | None:
        """A frequency in the unit written with it, or else in `unit`."""
        value, found = self.number(*keys), number(self.word(*keys))
        if value is None or found is None:
            return None
        unit = (
            found.unit
            or canonical(self.word(*keys, index=1))
            or frequency_unit_in(self.row(*keys)[0])
            or unit
        )
        return round(value * HERTZ[unit], 6) if unit in HERTZ else None

    def trace_mode(self, index: int = 0) -> str:
        """The trace mode in the file's words, or "average" where another key switches averaging on."""
        mode = self.word("Trace Mode", "Trace Type", index=index)
        # An analyzer keeps a count of averages whatever its mode.
        counts = () if mode else ("Average Count", "Avg Count")
        return "average" if self.is_averaging(*counts) else mode

    def is_averaging(self, *more_keys: str) -> bool:
        return any(self.is_set(key) and self.number(key) not in (0, 1) for key in _AVERAGING_KEYS + more_keys)

    def trace_fields(self, unit: str | None = "Hz", time_unit: str | None = None) -> dict[str, Any]:
        """The fields of a Trace that are stated. The units are those of values written without one."""
        preamp = ("Preamp State", "Preamp", "Preamplifier")
        fields = {
            "rbw_hz": self.hertz("RBW", "RBW Hz", "Resolution Bandwidth", "Res BW", unit=unit) or None,
            "vbw_hz": self.hertz(*VBW_KEYS, unit=unit) or None,
            "sweep_s": seconds_in(self.row("SWT", "Sweep Time"), time_unit),
            "dwell_s": seconds_in(self.row(*_DWELL_KEYS), None),
            "overloaded": any(map(reports_overload, self.rows)) or None,
            "filter": self._filter(),
            "attenuation_db": self.number("RF Att", "RF Attenuator", "Attenuation", "Actual RF Attenuation"),
            "preamp": (self.is_set(*preamp) and self.number(*preamp) != 0) if self.word(*preamp) else None,
            "reference_dbm": self._reference_dbm(),
            "corrections": self._corrections() or None,
            "frequency_offset": self.frequency_offset(),
        }
        return {name: value for name, value in fields.items() if value is not None}

    def frequency_offset(self) -> str | None:
        """As it is written, unless it is zero."""
        if not re.search("[1-9]", re.split("[eE]", self.word(*_FREQUENCY_OFFSET_KEYS))[0]):
            return None
        return " ".join(self.row(*_FREQUENCY_OFFSET_KEYS)[1:3]).strip()

    def _reference_dbm(self) -> float | None:
        """The top of the screen, where it is stated with its unit."""
        keys = ("Ref Level", "Reference Level", "Ref Lev", "Referenzpegel")
        value, found = self.number(*keys), number(self.word(*keys))
        if value is None or found is None:
            return None
        unit = found.unit or canonical(self.word(*keys, index=1))
        return {"dBm": value, "dBuV": value - DBM_TO_DBUV}.get(unit or "")

    def _filter(self) -> Filter | None:
        stated = squeeze(self.word("RBW Filter BW", "Filter Type", "RBW Window Type", "RBW Shape"))
        # In a user's own file, "Filter" may as well be one in the mains lead.
        if not stated and (word := squeeze(self.word("Filter"))) in ("3db", "6db"):
            stated = word
        if re.search("6db|cispr|emi|^mil", stated):
            return Filter.DB6
        return Filter.DB3 if "3db" in stated or stated == "normal" else None

    def _corrections(self) -> tuple[str, ...]:
        found = []
        for key in ("Transducer", "Primary Transducer", "Secondary Transducer"):
            if names := [name for name in self.row(key)[1:] if squeeze(name) not in _NOT_SET]:
                found.append(" ".join(["transducer", *(name for name in names if name.lower() != "on")]))
        for key in _OFFSET_KEYS:
            if decibels := self.number(key):
                found.append(f"{key.lower()} {decibels:g} dB")
        if self.is_set("Apply Corrections", "Amplitude Correction", "Corrections", "Correction"):
            tables = [f"correction {n}" for n in range(1, 9) if self.is_set(f"Correction{n}")]
            found += tables or ["amplitude corrections"]
        return tuple(found)
