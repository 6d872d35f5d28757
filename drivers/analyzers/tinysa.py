"""tinySA and tinySA Ultra, through their serial shell. Peak readings only, and no CISPR filters."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Filter, Trace
from ...emc.cispr16 import cispr_band
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import points_needed, step_hz
from ...instrument.scpi import SettingRefused
from ...instrument.transport.faults import BadReply, LinkError
from ..base import MOST_ENVELOPE_POINTS, Driver, Levels, credible, every
from ..shell import PROMPT, ask_shell, start_command

_ULTRA_WIDTHS_HZ = (200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3)
_BASIC_WIDTHS_HZ = (3e3, 10e3, 30e3, 100e3, 300e3, 600e3)
_PREFIXES = {"": 1.0, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_POINT = np.dtype([("mark", "S1"), ("value", "<u2")])
_POINTS_A_PACKET = 20
_STEP_S = 0.6e-3
"""The firmware's least time for a step with a wide filter, twice over for its spur removal."""
_SETTLING = 4.0
"""A narrow filter adds about this many times 1 / RBW."""
_SLOWER_AT_WORST = 4.0
_UNSTOPPABLE_S = 0.5
"""The longest scan, by the estimate, that is asked of firmware which cannot abort one."""
_ULTRA_MODE_HZ = 800e6
_TIMING_S = 0.5
_READ_AT_ONCE_S = 0.5
_SHORTEST_SCAN_S = 1e-4
_SHORTEST_STAY_S = 0.01
"""A shorter dwell is not worth a command for each point."""


class TinySa(Driver):
    """It can neither be told how long to scan nor say how long it took, so times are taken from the clock."""

    name = "tinysa"
    unconfirmed = ("the external gain",)
    _can_abort = False
    _removes_spurs = False
    _sample_rates: dict[tuple[float, bool], float]
    """Points a second at one frequency, for each RBW without and with spur removal."""

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker == "tinySA"

    @property
    def _ultra(self) -> bool:
        return self.identity.model == "Ultra"

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        self._sample_rates = {}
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
            max_sweep_s=60.0,
            least_point_s=1 / 500,
        )

    def prepare(self) -> None:
        ask_shell(self.link, "pause", catch_up=True)
        for command in ("mode low input", "pause", *(["ultra on"] if self._ultra else []), "repeat 1"):
            self._tell(command)
        self._set_input(self.capabilities.protective_attenuation_db, preamp=False)
        self._removes_spurs = False
        for command in ("calc off", "ext_gain 0", "trigger auto", "spur off"):
            if ask_shell(self.link, command):
                self.warn(f"The tinySA did not take {command!r}. If someone has changed that, reset it.")
        self._can_abort = not ask_shell(self.link, "abort on")

    def stop(self) -> None:
        """Firmware that cannot abort obeys these when its scan ends, whether or not anyone is listening."""
        protection = ["lna off"] if self._ultra else []
        protection.append(f"attenuate {self.capabilities.protective_attenuation_db:.0f}")
        for command in (["abort"] if self._can_abort else []) + protection:
            self.link.write(command, end="\r")

    def release(self) -> None:
        commands = ["abort off", "resume"] if self._can_abort else ["resume"]
        for command in commands:
            self.link.write(command, end="\r")
        ask_shell(self.link, "version", catch_up=True)  # Only a reply shows that the link is still alive.

    def unlock(self) -> None:
        """Its screen is never locked."""

    def take_sweep(self, sweep: Sweep) -> Trace:
        start_hz, span_hz = math.floor(sweep.start_hz), math.ceil(sweep.stop_hz) - math.floor(sweep.start_hz)
        if not span_hz:
            return self.take_readings(start_hz, [sweep.settings], max(sweep.dwell_s or 0, sweep.hold_s or 0))[
                0
            ]
        settings, zero_db = self._listen(sweep.settings, start_hz, start_hz + span_hz)
        intervals = points_needed(self.capabilities, sweep) - 1
        # Its step is a whole number of hertz, and the stop that it is given is never measured.
        step = max(1, min(math.ceil(span_hz / intervals), math.floor(step_hz(self.capabilities, sweep))))
        points = math.ceil(span_hz / step) + 1
        # Coarser points would leave gaps if each were watched alone. Their dwell is spent on more passes.
        stays = step <= sweep.settings.rbw_hz / 2 and (sweep.dwell_s or 0.0) >= _SHORTEST_STAY_S
        dwell_s = sweep.dwell_s if stays else None
        least_s = max(sweep.hold_s or 0.0, (sweep.dwell_s or 0.0) * points)
        held, dwells, spent_s = np.zeros(points), [], 0.0
        while len(dwells) < sweep.sweeps or spent_s < least_s * (1 - 1e-4):
            values, point_s, pass_s = self._one_pass(start_hz, step, points, settings.rbw_hz, dwell_s)
            held, spent_s = np.maximum(held, values), spent_s + pass_s
            dwells.append(point_s)
        # The last point lies less than a hertz a point past the stop, and is reported at it.
        frequency_hz = np.minimum(start_hz + step * np.arange(points, dtype=float), start_hz + span_hz)
        facts = {"stepped": False, "max_hold": len(dwells) > 1 or bool(sweep.hold_s), "instrument_s": spent_s}
        return self.trace(
            frequency_hz, credible(held - zero_db, points), settings, dwell_s=max(dwells), **facts
        )

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        used, zero_db = self._listen(settings[0], frequency_hz, frequency_hz)
        values, seconds = self._stay(round(frequency_hz), used.rbw_hz, dwell_s)
        facts = {"stepped": True, "max_hold": False, "dwell_s": seconds, "instrument_s": seconds}
        return [self.trace([round(frequency_hz)], [credible(values - zero_db, None).max()], used, **facts)]

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        used, zero_db = self._listen(settings, frequency_hz, frequency_hz)
        values, seconds = self._stay(round(frequency_hz), used.rbw_hz, seconds)
        firsts = np.arange(0, len(values), math.ceil(len(values) / MOST_ENVELOPE_POINTS))
        level = np.maximum.reduceat(credible(values - zero_db, None), firsts)
        facts = {"stepped": True, "max_hold": False, "dwell_s": seconds / len(level), "instrument_s": seconds}
        return self.trace(np.full(len(level), round(frequency_hz)), level, used, **facts)

    def _one_pass(
        self, start_hz: int, step: int, points: int, rbw_hz: float, dwell_s: float | None
    ) -> tuple[Levels, float, float]:
        """The raw values, the time on each point, and the time in all."""
        if dwell_s:
            # Nothing slows a scan, so a dwell is a scan that stands still on each point in turn.
            stays = [self._stay(start_hz + index * step, rbw_hz, dwell_s) for index in range(points)]
            times = [seconds for _, seconds in stays]
            return np.array([values.max() for values, _ in stays]), min(times), sum(times)
        at_once = points if self._can_abort else max(2, int(_UNSTOPPABLE_S / _point_s(step, rbw_hz)))
        parts = np.array_split(np.arange(points), max(1, points // at_once))
        scans = [self._scan(start_hz + int(part[0]) * step, step, len(part), rbw_hz) for part in parts]
        seconds = sum(seconds for _, seconds in scans)
        return np.concatenate([values for values, _ in scans]), seconds / points, seconds

    def _stay(self, hertz: int, rbw_hz: float, seconds: float) -> tuple[Levels, float]:
        """One unbroken scan of one frequency for at least this long, and the time that it listened."""
        key = rbw_hz, self._removes_spurs and hertz > _ULTRA_MODE_HZ
        if key not in self._sample_rates:
            # A long scan shows the rate, since the time of a short one is mostly that of the command.
            points = math.ceil(_TIMING_S / _point_s(0, rbw_hz))
            self._sample_rates[key] = points / self._scan(hertz, 0, points, rbw_hz)[1]
        while True:
            points = max(2, math.ceil(1.02 * seconds * self._sample_rates[key]))
            values, took_s = self._scan(hertz, 0, points, rbw_hz)
            # The quickest is kept, since a slow link only ever adds time.
            rate = self._sample_rates[key] = max(self._sample_rates[key], points / took_s)
            if points / rate >= seconds:
                return values, points / rate

    def _scan(self, start_hz: int, step: int, points: int, rbw_hz: float) -> tuple[Levels, float]:
        """The raw values, and the time that they took."""
        link, command = self.link, f"scanraw {start_hz} {start_hz + step * points} {points}"
        began, point_s = link.clock.now(), _point_s(step, rbw_hz)
        # A little at a time, so that the deadline is renewed as the points arrive.
        at_once = max(_POINTS_A_PACKET, math.ceil(_READ_AT_ONCE_S / point_s))
        patience_s = _SLOWER_AT_WORST * point_s * min(at_once + _POINTS_A_PACKET, points)
        link.busy_until = began + patience_s
        start_command(link, command)
        if (opening := link.read_exactly(1)) != b"{":
            complaint = (opening + link.read_until(b"\n")).decode("latin-1").strip()
            raise SettingRefused(f"{command!r} was answered with {complaint[:60]!a}")
        # Read by length, since a level's bytes may look like the closing brace.
        data, length = b"", 3 * points + 1 + len(PROMPT)
        while len(data) < length:
            link.busy_until = link.clock.now() + patience_s
            data += link.read_exactly(min(3 * at_once, length - len(data)))
        link.busy_until = 0.0
        scanned = np.frombuffer(data, _POINT, points)
        if not data.endswith(b"}" + PROMPT) or (scanned["mark"] != b"x").any():
            raise LinkError("a scan was cut short or damaged")
        return scanned["value"] / 32, max(link.clock.now() - began, _SHORTEST_SCAN_S)

    def _listen(self, settings: Settings, start_hz: float, stop_hz: float) -> tuple[Settings, float]:
        """The settings as read back, and the level that a raw value of zero lies below 0 dBm."""
        assert settings.attenuation_db is not None
        self._set_input(settings.attenuation_db, settings.preamp)
        if self._ultra and stop_hz >= _ULTRA_MODE_HZ:
            self._choose_spur_removal(settings.rbw_hz, max(start_hz, _ULTRA_MODE_HZ))
        self._tell(f"rbw {settings.rbw_hz / 1e3:g}")
        rbw_hz = self._value("rbw")
        # The basic model has many more widths, none of them round.
        if not math.isclose(rbw_hz, settings.rbw_hz, rel_tol=1e-3 if self._ultra else 0.2):
            raise SettingRefused(f"'rbw' answered {rbw_hz:g} Hz after asking for {settings.rbw_hz:g} Hz")
        return replace(settings, rbw_hz=rbw_hz), self._value("zero")

    def _choose_spur_removal(self, rbw_hz: float, lowest_hz: float) -> None:
        """It hides ultra mode's images by keeping the lower of two readings, and so loses bursts too.

        So it is off behind a filter that can clear a limit, and on behind one that can only break it.
        """
        wanted = Filter.DB3.width_at_6db(rbw_hz) < cispr_band(lowest_hz).bandwidth_hz
        if wanted != self._removes_spurs:
            self._tell("spur auto" if wanted else "spur off")
            self._removes_spurs = wanted

    def _set_input(self, attenuation_db: float, preamp: bool) -> None:
        if self._ultra and not preamp:
            self._tell("lna off")
        self._tell(f"attenuate {attenuation_db:.0f}")
        if preamp:
            self._tell("lna on")
        if (got_db := self._value("attenuate")) != attenuation_db:
            raise SettingRefused(f"'attenuate' answered {got_db:g} dB after asking for {attenuation_db:g} dB")

    def _tell(self, command: str) -> None:
        if complaint := ask_shell(self.link, command):
            raise SettingRefused(f"{command!r} was answered with {complaint[:60]!a}")

    def _value(self, command: str) -> float:
        """With no argument, a command prints its usage and then its value."""
        output = ask_shell(self.link, command)
        found = re.search(r"(?:^|\n)\s*([-+]?\d+(?:\.\d*)?) ?([umkM]?)(?:Hz|dBm?|s)?$", output)
        if found is None:
            raise BadReply(f"{command!r} was answered with {output[-60:]!a}")
        return round(float(found[1]) * _PREFIXES[found[2]], 6)


def _point_s(step: int, rbw_hz: float) -> float:
    """About how long a point takes. The firmware fills a wide one with steps of half the RBW."""
    return max(1, math.ceil(2 * step / rbw_hz)) * (_STEP_S + _SETTLING / rbw_hz)
