"""What each emission may be, and whom it may disturb."""

from collections.abc import Sequence
from dataclasses import replace

from ...models import intermodulation_suspects, victim_impact
from ...quantities import Unit
from ...ranges import Range
from ...services import ISM_BANDS, likely_sources, safety_service, services
from ..result import Emission, Harmonic, Origin, Verdict
from ..setup import Setup

RECEIVER_IP3_DBM = 15.0
RECEIVER_NOISE_FIGURE_DB = 10.0
"""ITU-R SM.575's typical receiver, since an analyzer does not report its own figures."""
_HIGHEST_ORDER = 10
_MAGNETRON_BANDS_HZ = (915e6, 2450e6)
_STRONGEST_CONSIDERED = 40


def annotate(emissions: Sequence[Emission], setup: Setup, suspects_hz: Sequence[float]) -> list[Emission]:
    own = [emission for emission in emissions if emission.origin is not Origin.AMBIENT]
    lines = [emission for emission in own if emission.frequency_hz > 0]
    families = _families(sorted(lines, key=lambda line: -line.level)[:_STRONGEST_CONSIDERED])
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
            harmonic = _harmonic(emission, families)
            emission = replace(
                emission,
                harmonic=harmonic,
                services=services(frequency, setup.bands[emission.band].limit.region),
                likely_sources=likely_sources(frequency, harmonic.fundamental_hz if harmonic else None),
                impacts=tuple(
                    victim_impact(victim, frequency, emission.level, distance)
                    for victim in victims
                    if distance and emission.unit is Unit.DBUV_M
                ),
            )
        annotated.append(emission)
    return _one_row_a_magnetron_harmonic(annotated)


def _one_row_a_magnetron_harmonic(emissions: list[Emission]) -> list[Emission]:
    """A magnetron drifts, so that each sweep catches its harmonics somewhere else."""
    kept, seen = [], set()
    for emission in emissions:
        harmonic = emission.harmonic
        drifts = harmonic is not None and harmonic.fundamental_hz in _MAGNETRON_BANDS_HZ
        if not (drifts and harmonic in seen and emission.verdict is Verdict.PASS):
            kept.append(emission)
        seen.add(harmonic)
    return kept


def _families(lines: Sequence[Emission]) -> list[tuple[float, Range]]:
    """Each possible fundamental with the range it may lie in; the one that explains most lines first."""
    families = [(band.centre_hz, (band.start_hz, band.stop_hz)) for band in reversed(ISM_BANDS)]
    for line in sorted(lines, key=lambda line: line.frequency_hz):
        tolerance = (line.rbw_hz or 0.0) / 2
        families.append((line.frequency_hz, (line.frequency_hz - tolerance, line.frequency_hz + tolerance)))
    # In a tie the higher ISM band wins: a multiple of 27.12 MHz is one of 13.56 MHz too.
    return sorted(families, key=lambda family: -sum(bool(_harmonic(line, [family])) for line in lines))


def _harmonic(emission: Emission, families: Sequence[tuple[float, Range]]) -> Harmonic | None:
    for fundamental, (lowest, highest) in families:
        order = round(emission.frequency_hz / fundamental)
        if 2 <= order <= _HIGHEST_ORDER and lowest <= emission.frequency_hz / order <= highest:
            return Harmonic(fundamental, order)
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
