"""What a user's own table says of its measurement in other words or places than the usual header keys.

People write settings above the rows, below them, in comments and in columns of words.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....emc.errors import InputError
from ....emc.quantities import parse_distance
from ....emc.trace import Detector
from .cells import COMMENT, shown, split
from .conditions import reports_overload
from .layout import Layout
from .series import Series
from .settings import FileSettings, detector_named

_WIDTH = r"[ _.-]*(?:b/?w|band ?width|bandbreite)"
_VBW = rf"(?<![a-z])(?:v\.?b\.?w|vid(?:eo)?(?:[ _]?filter)?{_WIDTH}|video[ _]?filter)"
_RBW = rf"(?<![a-z])(?:r\.?b\.?w|(?:res|resolution|if|meas|measurement|mess){_WIDTH})"
_BARE_WIDTH = (
    r"(?:^|[,;\t|] *)(?:(?:filter|receiver|cispr|emi|[36] ?db)[ _-]*)?(?:b/?w|band ?width|bandbreite)"
)
_WIDEST_BARE_HZ = 1e6
"""CISPR 16's widest filter. A wider "bandwidth" may be a span, and would hide gaps between the points."""
_NUMBER = r"\d+(?:\.\d+|,\d+)?(?:e[-+]?\d+)?"
_FILLER = r"(?:[\W_]|manual|auto|coupled)*?"
_FREQUENCY = rf"{_FILLER}(?:([kmg]?hz){_FILLER})?({_NUMBER})(?:[ ,;\t]*([kmg]?hz|[km])\b|(?=[ ,;\t]*$))"
_BOTH_WIDTHS = re.compile(
    rf"{_RBW} ?/ ?{_VBW}\W*({_NUMBER} ?[km]?hz) ?/ ?({_NUMBER} ?[km]?hz)", re.IGNORECASE
)
_VBW_OVER_RBW = re.compile(
    rf"{_VBW}\W*(?:{_RBW}(?:\W*ratio)?\W*({_NUMBER})|({_NUMBER}) ?[x×*] ?{_RBW})", re.IGNORECASE
)
_RBW_OVER_VBW = re.compile(rf"{_RBW} ?[:/] ?{_VBW}(?:\W*ratio)?\W*({_NUMBER})\W*$", re.IGNORECASE)

_DETECTOR_KEY = r"(?<![a-z])det(?:e[ck]tor|ection)?(?:[ _]?(?:mode|type|function|\d))?(?![a-z])"
_DETECTOR = re.compile(rf"{_DETECTOR_KEY}[ .:=,;\t]+([^,;\t|(]+)", re.IGNORECASE)
_SWITCHED_ON = r"\W+(?:on|yes|true|enabled|0*[1-9][\d.]* ?%?)(?!\w)"
_LOWERING_MODE = re.compile(
    rf"^(?:trace ?\w?|mode|display)\W+(average|avg|min\W?hold)\b|(smoothing)(?: state)?{_SWITCHED_ON}",
    re.IGNORECASE,
)
_NOT_ABSOLUTE = re.compile(
    rf"(?<!no )\buncal\b(?!\W+(?:no|off|false|0)\b)|normali[sz](?:e|ed|ation){_SWITCHED_ON}"
    r"|\bmaths?\b\W+\w+ ?[-−] ?\w",
    re.IGNORECASE,
)
_DENSITY = re.compile(r"db.*(?:/|per) ?[km]?hz", re.IGNORECASE)
_OFFSET = re.compile(
    r"^(offset|ext(?:ernal)?\W+(?:pre)?amp(?:lifier)?\W+gain)(?:\W+db)?[ )\]:=,;\t]+"
    rf"([-+]?{_NUMBER})(?:\W*db)?\W*$",
    re.IGNORECASE,
)
_FREQUENCY_OFFSET = re.compile(
    rf"(?<![a-z])freq(?:uency)?[ ._-]*offset(?:\W+[kmg]?hz)?(?: of)?[ )\]:=,;\t]+"
    rf"([-+−]?{_NUMBER} ?(?:[kmg]?hz)?)"
    rf"|^offset[ :=,;\t]+([-+−]?{_NUMBER}[ ,;\t]*[kmg]?hz)",
    re.IGNORECASE,
)
_CORRECTED = re.compile(r"^corr\w* (?:applied|included)\W+(?!no|off|false|0)(\w.*)", re.IGNORECASE)
_DISTANCE = re.compile(
    r"^(?:(?:test|meas\w*|antenna)\W+)?distance(?:\W+(m|met(?:er|re)s)\b)?"
    rf"\W+({_NUMBER})[ ,;\t]*([a-z]*)\W*$",
    re.IGNORECASE,
)
_TWO_LETTERS = re.compile(r"[^\W\d_]\.?[^\W\d_]")
_LONGEST_REMARK = 500
"""Characters. Searching a longer line would take long."""
_STATUS_HEADING = re.compile(r"status|state|flag|remark|comment|note|warning", re.IGNORECASE)


def apply_remarks(series: list[Series], layout: Layout) -> None:
    """Add to each trace what its headings and the usual keys have left out."""
    lines = _lines(layout)
    _apply_bandwidths(series, lines, layout)
    add_distance(series, layout)
    detector = _detector(lines, layout)
    mode = next((found[1] or found[2] for line in lines if (found := _LOWERING_MODE.search(line))), "")
    not_absolute = next(filter(_NOT_ABSOLUTE.search, lines), None)
    if not_absolute:
        layout.notes.append(f"The file says {shown(not_absolute)}.")
    # Each line alone, since only the first of a repeated key counts.
    others = [FileSettings.from_titles([line], layout.block.separator) for line in lines]
    is_overloaded = any(reports_overload(row) for stated in others for row in stated.rows)
    mode = mode or next(("average" for stated in others if stated.is_averaging()), "")
    offsets = ((found[1] or found[2]).strip() for found in map(_FREQUENCY_OFFSET.search, lines) if found)
    offset = next((text for text in offsets if re.match(r"\D*[0.,]*[1-9]", text)), None)
    for one in series:
        if offset:
            one.settings.setdefault("frequency_offset", offset)
        one.detector = one.detector or detector
        # Over the readings of an average detector, "Trace: Average" only names it.
        if mode and not (detector_named(mode) is detector_named(one.detector) is Detector.AVG):
            one.mode = mode
        one.uncalibrated |= bool(not_absolute or _DENSITY.search(one.name))
        if is_overloaded:
            one.settings["overloaded"] = True
        if not one.settings.get("corrections") and (held := tuple(_corrections(lines, one))):
            one.settings["corrections"] = held


def add_distance(series: list[Series], layout: Layout) -> None:
    """From a remark, or from a column that is the same in every row."""
    columns = (one for one in series if one.spare and np.ptp(one.values.values) == 0)
    lines = _lines(layout) + [f"{one.name} {one.values.values[0]:g}" for one in columns]
    distances: set[float] = set()
    for found in filter(None, map(_DISTANCE.search, lines)):
        with suppress(InputError):
            distances.add(parse_distance(f"{found[2]} {found[3] or found[1] or ''}"))
    for one in series if len(distances) == 1 else ():
        one.distance_m = min(distances)


def _lines(layout: Layout) -> list[str]:
    in_words = dict.fromkeys(filter(_TWO_LETTERS.search, _remarks(layout)))
    return [line.strip('#!%/ "').replace('"', "")[:_LONGEST_REMARK] for line in in_words]


def _remarks(layout: Layout) -> Iterator[str]:
    """The titles, then the comments among the rows, the text below them and the words of a status column."""
    block, content = layout.block, layout.block.text.content
    yield from layout.titles
    # One character is found many times quicker than two, and most files hold none of these.
    for mark in (mark for mark in COMMENT if content.find(mark[0], block.start, block.end) >= 0):
        start = block.start
        while start := content.find(f"\n{mark}", start, block.end) + 1:
            yield next(block.text.lines(start, block.end))[1]
    yield from (line for _, line in block.text.lines(block.end, len(content)))
    yield from _words_under(_STATUS_HEADING, layout)


def _words_under(heading: re.Pattern[str], layout: Layout) -> list[str]:
    block = layout.block
    places = [p for p, name in enumerate(layout.headings) if heading.search(name) and p not in block.places]
    rows = (split(line, block.separator) for _, line in block.rows()) if places else ()
    return sorted({row[place] for row in rows for place in places if place < len(row)} - {""})


def _apply_bandwidths(series: list[Series], lines: list[str], layout: Layout) -> None:
    lines = [_BOTH_WIDTHS.sub(r"RBW \1, VBW \2", line) for line in lines]
    ratios = {line: ratio for line in lines if (ratio := _vbw_over_rbw(line)) is not None}
    plain = [line for line in lines if line not in ratios]
    rbws, vbws = _widths(_RBW, plain), _widths(_VBW, plain)
    bare = {hertz for hertz in _widths(_BARE_WIDTH, plain) if hertz <= _WIDEST_BARE_HZ}
    for one in series:
        rbw = {one.settings.get("rbw_hz"), *rbws} - {None} or set(bare)
        if len(rbw) > 1 and not one.mixed_rbw:
            layout.notes.append("The file states several RBWs. Save each band as a file of its own.")
            one.mixed_rbw, one.settings["rbw_hz"] = True, None
        elif rbw and not one.mixed_rbw:
            one.settings["rbw_hz"] = rbw.pop()
        vbw = {one.settings.get("vbw_hz") or math.inf, *vbws} - {math.inf}
        if not vbw and (rbw_hz := one.settings.get("rbw_hz")):
            vbw = {rbw_hz * ratio for ratio in ratios.values()}
        if vbw:
            one.settings["vbw_hz"] = min(vbw)
            continue
        for line in lines:
            if re.search(rf"{_VBW}.*[1-9]", line, re.IGNORECASE) and ratios.get(line, 0) < 1:
                raise InputError(
                    f"{layout.block.text.source}: the video bandwidth in {shown(line)} is not understood, "
                    "and a narrow one hides pulses. Write it like 'VBW: 300 kHz'."
                )


def _widths(name: str, lines: list[str]) -> set[float]:
    """In hertz. A number without a unit is left to the usual keys, which know each format's rule."""
    found = (one for line in lines for one in re.finditer(name + _FREQUENCY, line, re.IGNORECASE))
    rows = (
        [one[2], (one[3] or one[1] or "").lower().removesuffix("hz") + "Hz"]
        for one in found
        if one[3] or one[1]
    )
    return {hertz for row in rows if (hertz := FileSettings([["width", *row]]).hertz("width"))}


def _vbw_over_rbw(line: str) -> float | None:
    if found := _VBW_OVER_RBW.search(line):
        return _value(found[1] or found[2]) or None
    found = _RBW_OVER_VBW.search(line)
    return 1 / _value(found[1]) if found and _value(found[1]) else None


def _detector(lines: list[str], layout: Layout) -> str:
    """Where titles name several, it is not known which is whose."""
    in_rows = _words_under(re.compile(f"^{_DETECTOR_KEY}$", re.IGNORECASE), layout)
    if len(set(map(detector_named, in_rows))) > 1:
        raise InputError(
            f"{layout.block.text.source} has rows of several detectors: {', '.join(in_rows[:4])}. "
            "Give each detector a column or a file of its own."
        )
    words = in_rows or [word.strip() for line in lines for word in _DETECTOR.findall(line)]
    named = {kind: word for word in words if (kind := detector_named(word))}
    return next(iter(named.values())) if len(named) == 1 else ""


def _corrections(lines: list[str], series: Series) -> Iterator[str]:
    for line in lines:
        if (found := _OFFSET.search(line)) and _value(found[2]):
            yield f"{found[1].lower()} {_value(found[2]):g} dB"
        elif found := _CORRECTED.search(line):
            yield f"corrections: {found[1]}"
    if re.search(r"(?<![a-z])corrected", series.name, re.IGNORECASE):
        yield "corrections, as its heading says"


def _value(digits: str) -> float:
    return float(digits.replace(",", "."))
