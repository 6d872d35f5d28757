"""Attenuator, preamplifier and mixer: the noise floor, compression and distortion."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..emc.trace import Array
from .emitters import Emitter, amplitude_of

PREAMP_DB = 20.0
IF_OVERLOAD_DB = 10.0
"""How far above the reference level the IF stage reports an overload. It clips 2 dB higher."""

_FLAG_BELOW_INTERCEPT_DB = 15.0  # where compression is 0.27 dB
_MIXING_TONES = 5
_FAINTEST_DRIVE = 1e-4  # compresses by less than 0.001 dB
_FAINTEST_PRODUCT = amplitude_of(-170)


@dataclass(frozen=True)
class Hardware:
    highest_hz: float
    noise: tuple[tuple[float, float, float], ...]
    """Rows of: up to which frequency, dBm/Hz without the preamplifier, dBm/Hz with it."""
    intercept_dbm: float = 15.0
    """The mixer's third-order intercept."""


@dataclass(frozen=True)
class FrontEnd:
    hardware: Hardware
    attenuation_db: float
    preamp: bool
    reference_dbm: float = math.inf

    @property
    def ceiling(self) -> float:
        """The amplitude at which the IF stage clips."""
        return amplitude_of(self.reference_dbm + IF_OVERLOAD_DB + 2)

    @property
    def _loss_db(self) -> float:
        """From the input to the mixer."""
        return self.attenuation_db - PREAMP_DB * self.preamp

    @property
    def _intercept_mw(self) -> float:
        """Referred to the input."""
        return 10 ** ((self.hardware.intercept_dbm + self._loss_db) / 10)

    def noise_mw_per_hz(self, frequency_hz: Array) -> Array:
        rows = np.array(self.hardware.noise)
        densities = 10 ** ((rows[:, 2 if self.preamp else 1] + self.attenuation_db) / 10)
        return densities[rows[:-1, 0].searchsorted(frequency_hz)]

    def overloaded(self, emitters: list[Emitter]) -> bool:
        drive = sum(emitter.power_mw for emitter in self._admitted(emitters))
        return drive > self._intercept_mw * 10 ** (-_FLAG_BELOW_INTERCEPT_DB / 10)

    def distort(
        self,
        emitters: list[Emitter],
        start_s: float,
        length_s: float,
        second_intercept_dbm: float | None = None,
    ) -> list[Emitter]:
        """The signals as they leave the mixer during some time, referred to the input."""
        admitted = self._admitted(emitters)
        means = [emitter.power_mw * emitter.share_on(start_s, length_s) for emitter in admitted]
        total, intercept = sum(means), self._intercept_mw
        # A signal is compressed by its own full power, and by the others' as long as they are on.
        drives = (
            2 * (total - mean + one.power_mw) / intercept for one, mean in zip(admitted, means, strict=True)
        )
        compressed = [
            replace(one, amplitude=one.amplitude / math.sqrt(1 + drive)) if drive > _FAINTEST_DRIVE else one
            for one, drive in zip(admitted, drives, strict=True)
        ]
        made = list(_products(compressed, intercept))
        if second_intercept_dbm is not None:
            made += _doubled(compressed, amplitude_of(second_intercept_dbm + self._loss_db))
        return compressed + made

    def _admitted(self, emitters: list[Emitter]) -> list[Emitter]:
        return [one for one in emitters if one.frequency_hz - one.width_hz / 2 <= self.hardware.highest_hz]


def _doubled(emitters: list[Emitter], intercept: float) -> Iterator[Emitter]:
    """The square term's output. At the intercept, a second harmonic would equal its parent."""
    for one in emitters:
        strength = one.amplitude**2 / intercept
        if one.kind in ("carrier", "keyed", "magnetron") and strength >= _FAINTEST_PRODUCT:
            yield one.harmonic(2, strength)


def _products(emitters: list[Emitter], intercept_mw: float) -> Iterator[Emitter]:
    """The cubic term's output for the strongest tones: 3f, 2f ± g and f ± g ± h."""
    tones = [emitter for emitter in emitters if emitter.kind in ("carrier", "keyed")]
    tones = sorted(tones, key=lambda tone: -tone.amplitude)[:_MIXING_TONES]
    if not tones or tones[0].amplitude ** 3 / intercept_mw < _FAINTEST_PRODUCT:
        return
    for trio in itertools.combinations_with_replacement(tones, 3):
        strength = math.prod(tone.amplitude for tone in trio) / intercept_mw
        if strength < _FAINTEST_PRODUCT:
            continue
        a, b, c = (tone.frequency_hz for tone in trio)
        gate = min((tone.gate for tone in trio if tone.gate), key=lambda gate: gate.duty, default=None)
        windows = tuple(dict.fromkeys(window for tone in trio for window in tone.windows))
        ways = {1: 1 / 3, 2: 1, 3: 2}[len({a, b, c})]
        for frequency in sorted({a + b + c, abs(a + b - c), abs(a - b + c), abs(b + c - a)}):
            # What falls on a parent is the compression, which has been counted.
            if all(abs(frequency - parent) > 1e-3 for parent in (a, b, c)):
                yield Emitter(
                    "keyed" if gate else "carrier", frequency, ways * strength, gate=gate, windows=windows
                )
