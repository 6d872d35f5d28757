"""Remedies with their figures."""

import math
from collections.abc import Iterator, Sequence

from ...models import FieldRegion, field_region
from ...quantities import Unit, format_duration
from ...ranges import Range, contains, intersect, merge
from ..findings import Action, AmbientChannel, Reason, Remedy
from ..result import Watch
from ..rules.outcome import Judgement
from ..setup import Exclusion, Setup
from ..thresholds import CLOSEST_M, REMEDY_MARGIN_DB, SLOW_BURSTS_S


def for_ambients(channels: Sequence[AmbientChannel], setup: Setup) -> Iterator[Remedy]:
    if not channels:
        return
    ranges = tuple((channel.start_hz, channel.stop_hz) for channel in channels)
    entries = [item.as_plan_keys() for item in (*setup.excluded, *(Exclusion(*span) for span in ranges))]
    these = "this channel" if len(ranges) == 1 else f"these {len(ranges)} channels"
    text = f"Exclude {these} for a verdict on the rest; 'ismscope rejudge RUN --exclude ambient' does that."
    yield Remedy(Action.EXCLUDE_AMBIENT, text, Reason.AMBIENT, ranges, {"exclude": entries})
    excess_db = setup.guard_db - min(channel.margin_db for channel in channels)
    yield from _move_closer(Reason.AMBIENT, ranges, needed_db(excess_db), setup)


def for_noise(judgements: Sequence[Judgement], ranges: Sequence[Range], setup: Setup) -> Iterator[Remedy]:
    excesses = [
        float((points.level - points.threshold)[noisy].max())
        for item in judgements
        for points in item.ruling.points
        if Reason.NOISE_FLOOR in points.open
        and (
            noisy := points.open[Reason.NOISE_FLOOR] & ~points.superseded & contains(ranges, points.frequency)
        ).any()
    ]
    if not excesses:
        return
    gain_db = needed_db(max(excesses))
    text = f"Gain {gain_db:g} dB of sensitivity, by less attenuation, a preamplifier or a better antenna."
    yield Remedy(Action.ADD_GAIN, text, Reason.NOISE_FLOOR, tuple(ranges), gain_db=gain_db)
    yield from _move_closer(Reason.NOISE_FLOOR, tuple(ranges), gain_db, setup)


def for_short_watch(shortest: Watch | None) -> Iterator[Remedy]:
    if shortest and shortest.seconds is not None and round(shortest.seconds, 2) < SLOW_BURSTS_S:
        cycle = format_duration(SLOW_BURSTS_S)
        text = f'Measure again with cycle = "{cycle}" to catch bursts up to {cycle} apart everywhere.'
        yield Remedy(Action.LONGER_CYCLE, text, None, changes={"cycle": cycle})


def needed_db(excess_db: float) -> float:
    return float(math.ceil(max(excess_db, 0.0) + REMEDY_MARGIN_DB))


def _move_closer(reason: Reason, ranges: tuple[Range, ...], gain_db: float, setup: Setup) -> Iterator[Remedy]:
    """Nearer the device, its field and its limit rise by 20 dB a decade, and the background does not."""
    bands = [band for band in setup.bands if intersect(ranges, [(band.start_hz, band.stop_hz)])]
    distances = {band.limit.distance_m for band in bands}
    # A magnetic field follows no one law, and an in-situ table holds at its own distance alone.
    if len(distances) != 1 or any(band.limit.unit is not Unit.DBUV_M or band.limit.in_situ for band in bands):
        return
    distance_m = math.floor(10 * (distances.pop() or 0.0) * 10 ** (-gain_db / 20)) / 10
    lowest_hz = merge(ranges)[0][0]
    if distance_m >= CLOSEST_M and field_region(lowest_hz, distance_m, None) is not FieldRegion.REACTIVE:
        text = (
            f'Move the antenna in to {distance_m:g} m and measure again with distance = "{distance_m:g} m".'
        )
        yield Remedy(Action.MOVE_CLOSER, text, reason, ranges, {"distance": f"{distance_m:g} m"}, distance_m)
