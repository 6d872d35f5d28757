"""The findings: what is still open, in the words that fit its cause."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ...quantities import format_frequency, format_level
from ...ranges import Range, intersect, merge, subtract
from ...trace import Detector
from ..findings import Action, AmbientChannel, Finding, Reason, Remedy
from ..result import Emission, Verdict
from ..rules.outcome import Judgement
from ..setup import Setup
from ..thresholds import SLIVER_HZ
from ..traces.comparability import hides_pulses
from . import remedies
from .ambients import proven_channels
from .uncounted import has_off_scan, highest_unexplained

_MOST_RANGES = 200
_MOOT_UNDER_AN_AMBIENT = (Reason.DETECTOR, Reason.BANDWIDTH, Reason.NOISE_FLOOR, Reason.GUARD_MARGIN)


def findings_and_remedies(
    judgements: Sequence[Judgement],
    emissions: Sequence[Emission],
    channels: Sequence[AmbientChannel],
    setup: Setup,
) -> tuple[list[Finding], list[Remedy]]:
    planned = merge((band.start_hz, band.stop_hz) for band in setup.bands)
    if not judgements:
        return [Finding.of(Reason.NO_LIMIT, planned)], []
    worded = [finding for item in judgements for finding in item.ruling.findings]
    lost = proven_channels(channels, judgements)
    findings, figures = [], list(remedies.for_ambients(channels, setup))
    for reason in Reason:
        explained = [span for finding in worded if finding.reason is reason for span in finding.ranges]
        moot = lost if reason in _MOOT_UNDER_AN_AMBIENT else []
        ranges = subtract(_open(reason, judgements, emissions), explained + moot)
        ranges = intersect(ranges, planned) or ranges
        if reason is Reason.AMBIENT and channels:
            findings.append(_ambient(ranges, channels, figures))
        elif reason is Reason.NOISE_FLOOR and ranges:
            figures += remedies.for_noise(judgements, _tidy(ranges), setup)
            findings.append(_noise(_tidy(ranges), judgements, figures))
        elif reason is Reason.BANDWIDTH:
            findings += _bandwidth(ranges, judgements)
        elif ranges:
            findings.append(Finding.of(reason, _tidy(ranges)))
    return findings + worded, figures


def _open(reason: Reason, judgements: Sequence[Judgement], emissions: Sequence[Emission]) -> list[Range]:
    ranges = [span for item in judgements for span in item.outcome.open.get(reason, [])]
    # Whatever the ranges say, no run passes with a listed emission left over its limit.
    left_over = [row for row in emissions if row.margin_db < 0 and row.verdict is Verdict.INCONCLUSIVE]
    return ranges + [(row.frequency_hz, row.frequency_hz) for row in left_over if reason in row.reasons]


def _tidy(ranges: list[Range]) -> list[Range]:
    """Noise that hovers at the limit leaves thousands of slivers: close the smallest gaps between them."""
    ranges = merge(ranges, SLIVER_HZ)
    if len(ranges) <= _MOST_RANGES:
        return ranges
    gaps = sorted(upper[0] - lower[1] for lower, upper in pairwise(ranges))
    return merge(ranges, gaps[-_MOST_RANGES // 4])


def _in_words(reason: Reason, figures: Sequence[Remedy]) -> list[str]:
    """The first remedy, then each other as an alternative."""
    texts = [remedy.text for remedy in figures if remedy.reason is reason]
    return texts[:1] + [f"Or {_uncapitalized(text)}" for text in texts[1:]]


def _uncapitalized(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _ambient(ranges: list[Range], channels: Sequence[AmbientChannel], figures: Sequence[Remedy]) -> Finding:
    whole = merge([*ranges, *((channel.start_hz, channel.stop_hz) for channel in channels)], SLIVER_HZ)
    words = _in_words(Reason.AMBIENT, figures)
    screening_db = remedies.needed_db(-min(channel.margin_db for channel in channels))
    shielding = f"Or screen it out by {screening_db:g} dB, with a shielded room or by turning the antenna"
    can_move = any(item.action is Action.MOVE_CLOSER and item.reason is Reason.AMBIENT for item in figures)
    words.append(f"{shielding}." if can_move else f"{shielding}, since moving closer cannot do it here.")
    return replace(Finding.of(Reason.AMBIENT, whole), remedy=" ".join(words))


def _noise(ranges: list[Range], judgements: Sequence[Judgement], figures: Sequence[Remedy]) -> Finding:
    finding = Finding.of(Reason.NOISE_FLOOR, ranges)
    finding = replace(finding, remedy=" ".join(_in_words(Reason.NOISE_FLOOR, figures)) or finding.remedy)
    worst = highest_unexplained([item for item in judgements if not has_off_scan(item)])
    if worst is None:
        return finding
    cause = (
        f"A broad level reaches {format_level(worst.level, worst.unit)} at "
        f"{format_frequency(worst.frequency_hz, 6)}, a margin of {worst.margin_db:+.1f} dB. It may be the "
        "device's own broadband noise or the instrument's: with no off trace, the two cannot be told apart."
    )
    remedy = "Take an off trace too (for check, --off). If it is as high, the noise is the instrument's:"
    return replace(finding, cause=cause, remedy=f"{remedy} {_uncapitalized(finding.remedy)}")


def _bandwidth(ranges: list[Range], judgements: Sequence[Judgement]) -> Iterator[Finding]:
    """A narrow video filter has a remedy of its own."""
    for points in (points for item in judgements for points in item.ruling.points):
        trace, span = points.trace, (float(points.bounds[0]), float(points.bounds[-1]))
        if hides_pulses(trace, points.line) and (smoothed := intersect(ranges, [span])):
            video, rbw = (format_frequency(hertz or 0.0, 4) for hertz in (trace.vbw_hz, trace.rbw_hz))
            cause = (
                f"The video filter (VBW {video}) is narrower than the RBW ({rbw}). It smooths pulses away, "
                "on a logarithmic display even to under their average, so the trace cannot clear the limit."
            )
            remedy = f"Measure again with a VBW of {rbw} or more, best three times that."
            if points.line.detector is Detector.AVG:
                remedy += " For an average, use the average detector."
            yield Finding(Reason.BANDWIDTH, tuple(_tidy(smoothed)), cause, remedy)
            ranges = subtract(ranges, [span])
    if ranges:
        yield Finding.of(Reason.BANDWIDTH, _tidy(ranges))
