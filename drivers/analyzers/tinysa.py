"""tinySA and tinySA Ultra, through their serial shell. Peak readings only, and no CISPR filters."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import points_needed, step_hz
from ...instrument.scpi import SettingRefused
from ...instrument.timing import share_hold
from ...instrument.transport.faults import LinkError
from ..base import MOST_ENVELOPE_POINTS, Driver, Levels, credible, every
from ..shell import PROMPT, ask_shell, start_command

_ULTRA_WIDTHS_HZ = (200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3)
_BASIC_WIDTHS_HZ = (3e3, 10e3, 30e3, 100e3, 300e3, 600e3)
_PREFIXES = {"": 1.0, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_SWEEP_TIMES_S = (0.003, 60.0)
_READING_POINTS = 450
_POINT = np.dtype([("mark", "S1"), ("value", "<u2")])


class TinySa(Driver):
    """It cannot say how long a scan took, so the times in its traces are taken from the clock."""

    name = "tinysa"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker == "tinySA"

    @property
    def _ultra(self) -> bool:
        return self.identity.model == "Ultra"

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        return (), Capabilities(
            min_hz=100e3,
            max_hz=6e9 if self._ultra else 350e6,
            rbw_3db_hz=_ULTRA_WIDTHS_HZ if self._ultra else _BASIC_WIDTHS_HZ,
            rbw_6db_hz=(),
            detectors=frozenset({Detector.PEAK}),
            cispr_average=False,
            min_points=2,
            max_points=10001,
            attenuations_db=every(1, 31),
            preamp_gain_db=20 if self._ultra else None,
            noise_dbm_hz=-147,
            preamp_noise_dbm_hz=-167 if self._ultra else None,
            linear_mixer_dbm=-25,
            reports_overload=False,
            preamp_needs_no_attenuation=True,
            max_sweep_s=_SWEEP_TIMES_S[1],
            least_point_s=1 / 500,
        )

    def prepare(self) -> None:
        ask_shell(self.link, "pause", catch_up=True)
        for command in ("mode low input", "pause", *(["ultra on"] if self._ultra else []), "repeat 1"):
            self._tell(command)
        self._set_input(self.capabilities.protective_attenuation_db, preamp=False)
        for command in ("calc off", "ext_gain 0"):  # Older firmware lacks the second, and the offset too.
            ask_shell(self.link, command)

    def stop(self) -> None:
        self.link.write("", end="\r")  # Any line ends a scan.

    def release(self) -> None:
        ask_shell(self.link, "pause", catch_up=True)
        self._set_input(self.capabilities.protective_attenuation_db, preamp=False)
        self._tell(f"sweeptime {_SWEEP_TIMES_S[0]}")
        self._tell("resume")

    def unlock(self) -> None:
        """Its screen is never locked."""

    def take_sweep(self, sweep: Sweep) -> Trace:
        settings, zero_db = self._listen(sweep.settings)
        start_hz, span_hz = math.floor(sweep.start_hz), math.ceil(sweep.stop_hz) - math.floor(sweep.start_hz)
        if not span_hz:
            return self.take_readings(start_hz, [settings], max(sweep.dwell_s or 0, sweep.hold_s or 0))[0]
        intervals = points_needed(self.capabilities, sweep) - 1
        # Its step is a whole number of hertz, and the stop that it is given is never measured.
        step = max(1, min(math.ceil(span_hz / intervals), math.floor(step_hz(self.capabilities, sweep))))
        points = math.ceil(span_hz / step) + 1
        dwelling_s = max((sweep.dwell_s or 0.0) * points, _SWEEP_TIMES_S[0])
        passes, each_s = share_hold(sweep, max(dwelling_s, points / 500), _SWEEP_TIMES_S[1])
        each_s = each_s if sweep.hold_s or sweep.dwell_s else 0.0
        least_s = max(sweep.hold_s or 0.0, dwelling_s if sweep.dwell_s else 0.0)
        command = f"scanraw {start_hz} {start_hz + step * points} {points}"
        expected_s = step * points / (20000 * (settings.rbw_hz / 1e3) ** 2) + points / 500
        values, times = self._hold(command, points, each_s, expected_s, sweep.sweeps, least_s)
        # The last point lies less than a hertz a point past the stop, and is reported at it.
        frequency_hz = np.minimum(start_hz + step * np.arange(points, dtype=float), start_hz + span_hz)
        facts = {"stepped": False, "max_hold": passes > 1 or len(times) > 1 or bool(sweep.hold_s)}
        level = credible(values - zero_db, points)
        return self.trace(
            frequency_hz, level, settings, dwell_s=max(times) / points, instrument_s=sum(times), **facts
        )

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        used, zero_db = self._listen(settings[0])
        hertz = round(frequency_hz)
        command = f"scanraw {hertz} {hertz} {_READING_POINTS}"
        values, times = self._hold(command, _READING_POINTS, dwell_s, _READING_POINTS / 500, 1, dwell_s)
        level = credible(values - zero_db, None).max()
        facts = {"stepped": True, "max_hold": len(times) > 1}
        return [self.trace([hertz], [level], used, dwell_s=max(times), instrument_s=sum(times), **facts)]

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        """A scan's time cannot be set, so a short one shows how many points fill it."""
        used, zero_db = self._listen(settings)
        hertz, points = round(frequency_hz), _READING_POINTS
        while True:
            values, (took_s,) = self._hold(f"scanraw {hertz} {hertz} {points}", points, 0, points / 500, 1, 0)
            if took_s >= seconds:
                break
            points = math.ceil(1.02 * points * seconds / took_s)
        every_nth = math.ceil(points / MOST_ENVELOPE_POINTS)
        level = np.maximum.reduceat(credible(values - zero_db, None), np.arange(0, points, every_nth))
        facts = {"stepped": True, "max_hold": False, "dwell_s": took_s / len(level), "instrument_s": took_s}
        return self.trace(np.full(len(level), hertz), level, used, **facts)

    def _hold(
        self, command: str, points: int, each_s: float, expected_s: float, passes: int, least_s: float
    ) -> tuple[Levels, list[float]]:
        """Scan until both the passes and the time are done: it may be quicker than it was told to be."""
        each_s = min(max(each_s, _SWEEP_TIMES_S[0]), _SWEEP_TIMES_S[1])
        self._tell(f"sweeptime {math.ceil(each_s * 1000) / 1000:.3f}")
        held, times = np.zeros(points), []
        while len(times) < passes or sum(times) < least_s * (1 - 1e-4):
            began = self.link.clock.now()
            self.link.busy_until = began + 2 * each_s + 4 * expected_s
            held = np.maximum(held, self._scan(command, points))
            times.append(max(self.link.clock.now() - began, _SWEEP_TIMES_S[0]))
        self.link.busy_until = 0.0
        return held, times

    def _scan(self, command: str, points: int) -> Levels:
        start_command(self.link, command)
        if (opening := self.link.read_exactly(1)) != b"{":
            complaint = (opening + self.link.read_until(b"\n")).decode("latin-1").strip()
            raise SettingRefused(f"{command!r} was answered with {complaint[:60]!a}")
        # Read by length, since a level's bytes may look like the closing brace.
        data = self.link.read_exactly(3 * points + 1 + len(PROMPT))
        scanned = np.frombuffer(data, _POINT, points)
        if not data.endswith(b"}" + PROMPT) or (scanned["mark"] != b"x").any():
            raise LinkError("a scan was cut short or damaged")
        return scanned["value"] / 32

    def _listen(self, settings: Settings) -> tuple[Settings, float]:
        """The settings as read back, and the level that a raw value of zero lies below 0 dBm."""
        assert settings.attenuation_db is not None
        self._set_input(settings.attenuation_db, settings.preamp)
        self._tell(f"rbw {settings.rbw_hz / 1e3:g}")
        rbw_hz = self._value("rbw")
        # The basic model has many more widths, none of them round.
        if not math.isclose(rbw_hz, settings.rbw_hz, rel_tol=1e-3 if self._ultra else 0.2):
            raise SettingRefused(f"the RBW was {rbw_hz:g} Hz after asking for {settings.rbw_hz:g} Hz")
        return replace(settings, rbw_hz=rbw_hz), self._value("zero")

    def _set_input(self, attenuation_db: float, preamp: bool) -> None:
        if self._ultra and not preamp:
            self._tell("lna off")
        self._tell(f"attenuate {attenuation_db:.0f}")
        if preamp:
            self._tell("lna on")
        if (got_db := self._value("attenuate")) != attenuation_db:
            raise SettingRefused(f"the attenuation was {got_db:g} dB after asking for {attenuation_db:g} dB")

    def _tell(self, command: str) -> None:
        if complaint := ask_shell(self.link, command):
            raise SettingRefused(f"{command!r} was answered with {complaint[:60]!a}")

    def _value(self, command: str) -> float:
        """With no argument, a command prints its usage and then its value."""
        output = ask_shell(self.link, command)
        found = re.search(r"(?:^|\n)\s*([-+]?\d+(?:\.\d*)?) ?([umkM]?)(?:Hz|dBm?|s)?$", output)
        if found is None:
            raise LinkError(f"{command!r} was answered with {output[-60:]!a}")
        return round(float(found[1]) * _PREFIXES[found[2]], 6)
