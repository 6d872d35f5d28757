"""What a verdict covers, in frequency and in time."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...quantities import format_duration, format_frequency
from ...ranges import Range, format_ranges, format_share, intersect, merge, subtract, total_hz
from ..result import DEVICE_NOT_SEEN, Assessment, Watch
from ..rules.outcome import Judgement
from ..rules.points import Points
from ..rules.scan_times import watched_s
from ..setup import Role, Setup
from ..thresholds import DISTINCT_DB, MAINS_CYCLE_S, SLIVER_HZ
from ..traces.background import Background
from .bursts import bursts

_WORTH_NAMING = 4
"""A range is named on the verdict line once it was watched this many times longer than the rest."""


def unplanned(setup: Setup) -> list[Range]:
    return subtract(_limited(setup), _planned(setup))


def excluded(setup: Setup, judged: Sequence[Range]) -> list[Range]:
    chosen = [(item.start_hz, item.stop_hz) for item in setup.excluded]
    return subtract(intersect(intersect(_limited(setup), _planned(setup)), chosen), judged)


def _planned(setup: Setup) -> list[Range]:
    return merge((band.start_hz, band.stop_hz) for band in setup.bands)


def _limited(setup: Setup) -> list[Range]:
    return merge(
        span for band in setup.bands for need in band.limit.requirements for span in need.line.ranges
    )


def device_seen(judgements: Sequence[Judgement]) -> bool | None:
    """Whether any signal rose distinctly above the off trace, in an ISM band or out of it."""
    compared = [item for item in judgements if any(off.role is Role.SCAN for off in item.case.off)]
    if not any(item.ruling.points for item in compared):
        return None
    return any(
        item.outcome.broken
        or any(_rose(points, item.case.background) for points in item.ruling.points)
        or bursts(item.case)
        for item in compared
    )


def _rose(points: Points, background: Background) -> bool:
    index = np.flatnonzero(points.signal)
    if not len(index):
        return False
    off = background.ambient(points.trace, points.bounds[index], points.bounds[index + 1])
    return bool((off.bounded & (points.reading[index] >= off.level + DISTINCT_DB)).any())


def watches(judgements: Sequence[Judgement]) -> list[Watch]:
    """At each frequency, the longest watch of the view that was watched least."""
    longest = []
    for item in judgements:
        longest += _first_come(sorted(item.ruling.watches, key=_seconds, reverse=True), item.case.needed)
    if not longest:
        # No scan could clear anything. What they state of their time is still worth saying.
        scans = [points for item in judgements for points in item.ruling.points if points.role is Role.SCAN]
        longest = [Watch(scan.bounds[0], scan.bounds[-1], watched_s(scan.trace)) for scan in scans]
    needed = merge(span for item in judgements for span in item.case.needed)
    return sorted(_first_come(sorted(longest, key=_seconds), needed), key=lambda watch: watch.start_hz)


def _seconds(watch: Watch) -> float:
    return watch.seconds or 0.0


def _first_come(ordered: Iterable[Watch], ranges: list[Range]) -> list[Watch]:
    """Share the ranges out: each frequency goes to the first watch that holds it."""
    spans: dict[float | None, list[Range]] = {}
    for watch in ordered:
        spans.setdefault(watch.seconds, []).append((watch.start_hz, watch.stop_hz))
    shared = []
    for seconds, held in spans.items():
        taken = intersect(merge(held, SLIVER_HZ), ranges)
        shared += [Watch(start, stop, seconds) for start, stop in taken if stop - start > SLIVER_HZ]
        ranges = subtract(ranges, taken)
    return shared


def shortest_watch(assessment: Assessment) -> Watch | None:
    return min(assessment.watches, key=_seconds, default=None)


def clauses(assessment: Assessment, setup: Setup) -> Iterator[str]:
    """For the verdict line."""
    if assessment.judged and total_hz(assessment.unplanned) > SLIVER_HZ:
        lines = [need.line for band in setup.bands for need in band.limit.requirements]
        table = merge((part.start_hz, part.stop_hz) for line in lines for part in line.segments)
        # The gaps of a table are ISM bands, which a reader does not need to have listed twice.
        covered = intersect(_planned(setup), whole := [(table[0][0], table[-1][1])])
        yield f"only {format_ranges(covered, 3)} of {format_ranges(whole)} judged"
    if assessment.excluded and (unjudged := assessment.unjudged):
        share = format_share(unjudged.excluded_hz / unjudged.limit_hz)
        yield f"{format_frequency(unjudged.excluded_hz, 3)} ({share}) excluded"
    # A trace that has settled nothing is sure of no burst, however slow it was.
    if assessment.watches and total_hz(subtract(assessment.judged, assessment.open_ranges())) > SLIVER_HZ:
        yield _time_clause(assessment.watches, _planned(setup))
    if any(row.exempt for row in assessment.emissions):
        yield "an excess in an ISM band not counted"
    if assessment.device_seen is False:
        yield DEVICE_NOT_SEEN


def _time_clause(watched: Sequence[Watch], planned: list[Range]) -> str:
    shortest = min(watched, key=_seconds).seconds
    if shortest is None:
        return "time watched unknown"
    tiers, least = [], shortest
    # Upwards from the shortest: the next time that is much longer, and everywhere that had as much.
    while longer := [
        watch for watch in watched if _seconds(watch) >= max(_WORTH_NAMING * least, MAINS_CYCLE_S)
    ]:
        least = min(map(_seconds, longer))
        tiers.append((least, longer))
    if not tiers:
        return f"catches bursts up to {format_duration(shortest)} apart"
    (best_s, best), *lesser = reversed(tiers[-2:])
    parts = [f"{format_duration(best_s)} apart at {format_ranges(_across_holes(best, watched, planned), 2)}"]
    for seconds, chosen in lesser:
        named = set(best)
        spans = _across_holes([watch for watch in chosen if watch not in named], watched, planned)
        parts.append(f"{format_duration(seconds)} at {format_ranges(spans, 2)}")
    return f"catches bursts up to {', '.join(parts)}, {format_duration(shortest)} elsewhere"


def _across_holes(chosen: Sequence[Watch], watched: Sequence[Watch], planned: list[Range]) -> list[Range]:
    """The ranges of the chosen watches, joined across the parts of a band that were not judged at all."""
    hull = (chosen[0].start_hz, chosen[-1].stop_hz)
    named = set(chosen)
    others = [(watch.start_hz, watch.stop_hz) for watch in watched if watch not in named]
    spans = [(watch.start_hz, watch.stop_hz) for watch in chosen]
    joined = subtract(intersect([hull], planned), merge(others, SLIVER_HZ))
    return [_rounded_in(span) for span in joined if intersect([span], spans)]


def _rounded_in(span: Range) -> Range:
    """To a hundredth of its width or so, and never wider than it is."""
    step = 10.0 ** math.floor(math.log10((span[1] - span[0]) / 100))
    return math.ceil(span[0] / step) * step, math.floor(span[1] / step) * step


def notes(assessment: Assessment) -> Iterator[str]:
    if watch := shortest_watch(assessment):
        yield _time_note(watch.seconds)
    if assessment.device_seen is False:
        yield (
            "Nothing changed when the device came on. Either it is quiet here, or it was not running, or the "
            "antenna is not connected: check that before relying on this result."
        )


def _time_note(seconds: float | None) -> str:
    if seconds is None:
        return (
            "How long each frequency was watched is unknown. The trace holds a pulsed or intermittent "
            "emission only if it was swept slowly enough, or held long enough, to meet it."
        )
    mains = ", even one that pulses with the mains" if seconds < MAINS_CYCLE_S else ""
    return (
        f"Each frequency was watched for at least {format_duration(seconds)} at a stretch. A line that "
        f"pauses for longer could have been missed{mains}. A slower sweep, or the plan's cycle, "
        "lengthens this."
    )
