"""What each emission may be, and whom it may disturb."""

from collections.abc import Sequence
from dataclasses import replace

from ..models import intermodulation_suspects, victim_impact
from ..quantities import Unit
from ..services import ISM_BANDS, likely_sources, safety_service, services
from .result import Emission, Harmonic, Origin
from .setup import Setup

RECEIVER_IP3_DBM = 15.0
RECEIVER_NOISE_FIGURE_DB = 10.0
"""ITU-R SM.575's typical receiver, since an analyzer does not report its own figures."""
_HIGHEST_ORDER = 10
_STRONGEST_CONSIDERED = 40


def annotate(emissions: Sequence[Emission], setup: Setup, suspects_hz: Sequence[float]) -> list[Emission]:
    own = [emission for emission in emissions if emission.origin is not Origin.AMBIENT]
    lines = sorted(own, key=lambda emission: -emission.level)[:_STRONGEST_CONSIDERED]
    annotated = []
    for emission in emissions:
        frequency = emission.frequency_hz
        emission = replace(
            emission,
            safety_service=safety_service(frequency),
            intermodulation_suspect=frequency in suspects_hz,
        )
        if emission.origin is not Origin.AMBIENT:
            distance = setup.bands[emission.band].limit.distance_m
            victims = [victim for victim in setup.victims if victim.covers(frequency)]
            emission = replace(
                emission,
                harmonic=_harmonic(emission, lines),
                services=services(frequency),
                likely_sources=likely_sources(frequency),
                impacts=tuple(
                    victim_impact(victim, frequency, emission.level, distance)
                    for victim in victims
                    if distance and emission.unit is Unit.DBUV_M
                ),
            )
        annotated.append(emission)
    return annotated


def _harmonic(emission: Emission, lines: Sequence[Emission]) -> Harmonic | None:
    frequency, tolerance = emission.frequency_hz, (emission.rbw_hz or 0.0) / 2
    for line in sorted(lines, key=lambda line: line.frequency_hz):
        order = round(frequency / line.frequency_hz)
        if 2 <= order <= _HIGHEST_ORDER and abs(frequency / order - line.frequency_hz) <= tolerance:
            return Harmonic(line.frequency_hz, order)
    # The highest band first: a multiple of 27.12 MHz is one of 13.56 MHz too.
    for band in sorted(ISM_BANDS, key=lambda band: -band.centre_hz):
        order = round(frequency / band.centre_hz)
        if 2 <= order <= _HIGHEST_ORDER and band.start_hz <= frequency / order <= band.stop_hz:
            return Harmonic(band.centre_hz, order)
    return None


def suspect_products(emissions: Sequence[Emission], attenuation_db: float) -> list[float]:
    """Lines that our own receiver may have made from the strong ones, by the ITU-R SM.575 bound."""
    read = [emission for emission in emissions if emission.reading_dbm is not None and emission.rbw_hz]
    if len(read) < 3:
        return []
    suspects = intermodulation_suspects(
        [(emission.frequency_hz, emission.reading_dbm or 0.0) for emission in read],
        ip3_dbm=RECEIVER_IP3_DBM + attenuation_db,
        noise_figure_db=RECEIVER_NOISE_FIGURE_DB + max(attenuation_db, 0.0),
        bandwidth_hz=max(emission.rbw_hz or 0.0 for emission in read),
    )
    return [suspect.frequency_hz for suspect in suspects]
