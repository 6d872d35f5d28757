"""What the CISPR 16-1-1 quasi-peak and average detectors would read of a known envelope."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from .cispr16 import CisprBand
from .trace import Array

IMPULSE_BANDWIDTH = 1.05
"""A CISPR filter's impulse bandwidth over its 6 dB width. An impulse leaves it one over that long."""
_CHARGE_TIME_OVER_SC = {"A": 2.81, "B": 3.95, "C": 4.07, "D": 4.07}
"""The charge time over the product of the diode's forward resistance and the capacitor, by band."""
_FULLY_CHARGED = 12
"""In charge times. A longer burst adds nothing."""
_STEPS_A_CHARGE_TIME = 8
_IMPULSE_SHAPE = (0.96, 0.7, 0.37, 0.14, 0.04)
"""Half of the bell that a filter makes of an impulse. Its flanks charge less than a rectangle would."""
_METER_MEMORY = 20
"""In meter time constants. What is older no longer moves the needle."""
_MOST_REMEMBERED = 4096
_quasi_peaks: dict[tuple[bytes, CisprBand], float] = {}
"""Each takes a tenth of a second, and a run's envelopes are judged again whenever its record is read."""


@dataclass(frozen=True)
class Envelope:
    """Voltages in equal steps of time. Each step is at `height` for `lit_s`, and at `base` for the rest."""

    step_s: float
    base: Array
    height: Array
    lit_s: Array

    def digest(self) -> bytes:
        return hashlib.sha256(
            np.concatenate([[self.step_s], self.base, self.height, self.lit_s]).data
        ).digest()

    def repeated(self) -> "Envelope":
        """Twice over, so that the detector meets the second time already charged."""
        return Envelope(self.step_s, *(np.tile(part, 2) for part in (self.base, self.height, self.lit_s)))


def highest_swing(drive: Array, step_s: float, meter_s: float) -> float:
    """The highest deflection of a critically damped meter that starts from rest."""
    ticks = np.arange(min(len(drive), math.ceil(_METER_MEMORY * meter_s / step_s)) + 1) * step_s / meter_s
    response = np.diff(1 - (1 + ticks) * np.exp(-ticks))
    size = 1 << (len(drive) + len(response)).bit_length()
    return float(np.fft.irfft(np.fft.rfft(drive, size) * np.fft.rfft(response, size))[: len(drive)].max())


def average(envelope: Envelope, band: CisprBand) -> float:
    share = envelope.lit_s / envelope.step_s
    return highest_swing(share * envelope.height + (1 - share) * envelope.base, envelope.step_s, band.meter_s)


def quasi_peak(envelope: Envelope, band: CisprBand) -> float:
    """Scaled so that a steady carrier reads its own voltage."""
    key = envelope.digest(), band
    if (reading := _quasi_peaks.get(key)) is None:
        if len(_quasi_peaks) >= _MOST_REMEMBERED:
            _quasi_peaks.clear()
        reading = _quasi_peaks[key] = _quasi_peak(envelope, band)
    return reading


def _quasi_peak(envelope: Envelope, band: CisprBand) -> float:
    diode, impulse_s = _Diode(band), 1 / band.bandwidth_hz
    held, drive, kept = 0.0, [], diode.kept_after(envelope.step_s)
    steps = zip(envelope.base.tolist(), envelope.height.tolist(), envelope.lit_s.tolist(), strict=True)
    for base, height, lit_s in steps:
        if base <= held * kept and height <= held * kept:
            # Most steps are too low to open the diode.
            held *= kept
        elif 0 < lit_s < min(impulse_s, envelope.step_s):
            for volts in _IMPULSE_SHAPE:
                held = diode.after(held, height * volts, lit_s / sum(_IMPULSE_SHAPE))
            held = diode.after(held, base, envelope.step_s - lit_s)
        elif not lit_s:
            held = diode.after(held, base, envelope.step_s)
        else:
            held = diode.after(diode.after(held, height, lit_s), base, envelope.step_s - lit_s)
        drive.append(held)
    return highest_swing(np.array(drive), envelope.step_s, band.meter_s) / diode.held_of_a_carrier()


class _Diode:
    """A diode that charges a capacitor on the crests of the carrier, and a resistor that drains it."""

    def __init__(self, band: CisprBand) -> None:
        assert band.charge_s and band.discharge_s, "this band has no quasi-peak detector"
        self._charge_s, self._discharge_s = band.charge_s, band.discharge_s
        self._rate = _CHARGE_TIME_OVER_SC[band.name] / (math.pi * band.charge_s)

    def kept_after(self, seconds: float) -> float:
        """The share of its voltage that the capacitor keeps while nothing charges it."""
        return math.exp(-seconds / self._discharge_s)

    def after(self, held: float, volts: float, seconds: float) -> float:
        """The capacitor's voltage after a carrier of `volts` has lasted for `seconds`."""
        if seconds <= 0:
            return held
        if volts <= (drained := held * self.kept_after(seconds)):
            return drained
        seconds = min(seconds, _FULLY_CHARGED * self._charge_s)
        steps = math.ceil(seconds / self._charge_s * _STEPS_A_CHARGE_TIME)
        gain, loss = seconds / steps * self._rate * volts, seconds / steps / self._discharge_s
        for _ in range(steps):
            cosine = held / volts
            current = math.sqrt(1 - cosine * cosine) - cosine * math.acos(cosine) if cosine < 1 else 0.0
            held += gain * current - loss * held
        return held

    def held_of_a_carrier(self) -> float:
        held = 0.0
        for _ in range(10):
            held = self.after(held, 1.0, _FULLY_CHARGED * self._charge_s)
        return held
