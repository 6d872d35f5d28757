"""What every driver offers, whatever the make."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

from ..emc import Detector, Filter, Trace, UnsupportedError
from ..emc.trace import parse_detector, parse_filter
from .capabilities import Capabilities


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str
    driver: str
    options: tuple[str, ...] = ()
    simulated: bool = False
    """For labelling results only: nothing may measure differently because of it."""

    def __str__(self) -> str:
        return f"{self.maker} {self.model}" + (" (simulated)" if self.simulated else "")


@dataclass(frozen=True)
class Settings:
    """How the instrument listens."""

    rbw_hz: float
    filter: Filter = Filter.DB3
    detector: Detector = Detector.PEAK
    attenuation_db: float | None = None
    """None protects the input, with `Capabilities.protective_attenuation_db`."""
    preamp: bool = False
    vbw_hz: float | None = None
    """None is wide enough not to lower a peak reading."""

    def __post_init__(self) -> None:
        # Scripts may name these by their strings.
        object.__setattr__(self, "filter", parse_filter(self.filter))
        object.__setattr__(self, "detector", parse_detector(self.detector))


@dataclass(frozen=True)
class Sweep:
    """One pass over a range, or several in max hold."""

    start_hz: float
    stop_hz: float
    settings: Settings
    dwell_s: float | None = None
    """The least unbroken time on each point. None is as fast as the detector allows."""
    hold_s: float | None = None
    """Hold the maximum for at least this long, over the whole range."""
    sweeps: int = 1
    """Hold the maximum over at least this many passes."""
    step_hz: float | None = None
    """The widest spacing of points. None is half the RBW."""
    time_domain: bool = False
    """Watch many frequencies at once, on a receiver that can."""


class Closing(ABC):
    """Closes at the end of a `with` block."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Analyzer(Closing):
    """A spectrum analyzer or EMI receiver. One thread owns it; only `interrupt` may come from another.

    Traces are in dBm and carry the settings as read back. What the instrument lacks raises
    `UnsupportedError` before any sweep, and a fault that retries do not cure raises `InstrumentError`.
    """

    identity: Identity
    capabilities: Capabilities
    unconfirmed: tuple[str, ...] = ()
    """Settings that could shift a level or a frequency and that could not be read back, in plain words."""

    @abstractmethod
    def sweep(self, sweep: Sweep) -> Trace:
        """Measure one segment, which must fit the instrument's points. `scan` takes any range."""

    def sweep_together(self, sweep: Sweep, also: Sequence[Detector]) -> list[Trace]:
        """Like `sweep`: a trace for the sweep's own detector, then one for each of `also`.

        A receiver takes them in one scan, whose time is all in the first trace. Others sweep for each.
        """
        detectors = (sweep.settings.detector, *also)
        return [self.sweep(replace(sweep, settings=replace(sweep.settings, detector=d))) for d in detectors]

    @abstractmethod
    def measure(
        self, frequency_hz: float, settings: Settings, dwell_s: float, also: Sequence[Detector] = ()
    ) -> list[Trace]:
        """Dwell on one frequency: a one-point trace for `settings.detector`, then one for each of `also`.

        The detectors watch the same stretch of time where the instrument can do that.
        """

    def envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        """Level against time: one unbroken zero-span sweep of at least about `seconds`.

        Every `frequency_hz` of the trace is the same, and its `dwell_s` is the time of each point.
        The detector is peak, sample, RMS or average; the average is always a plain one.
        """
        raise UnsupportedError("This instrument's driver cannot record a level against time.")

    def protect(self) -> None:
        """Go back to the protective attenuation, before something of unknown strength is switched on."""

    @abstractmethod
    def interrupt(self) -> None:
        """Make the measurement under way, or else the next one, raise `Aborted` promptly, once."""

    def clear_interrupt(self) -> None:
        """Forget an `interrupt` that no measurement has met, so that it cannot stop the next run."""

    def wait_out_reboots(self, seconds: float) -> None:
        """From now on, wait this long for an instrument that has gone, then repeat the measurement."""

    @abstractmethod
    def close(self) -> None:
        """Hand the front panel back and free the link. Never raises."""


class Switch(Protocol):
    """Powers the device under test."""

    def switch(self, on: bool) -> None: ...


class Generator(Protocol):
    """The source for a shielding test."""

    def transmit(self, frequency_hz: float, level_dbm: float) -> None: ...

    def silence(self) -> None: ...


class Rig(Switch, Generator, Protocol):
    """A bench that does by itself what an operator would do by hand.

    Its attribute `handles` is the set of what it does: any of the conditions, "device", "source", "antenna",
    and "other" for whatever else a procedure asks. The rest is asked of the operator. It may also have
    `is_on() -> bool`, by which the device's power is read back.
    """

    def arrange(self, conditions: dict[str, str]) -> None:
        """Replace the conditions: position, polarization, azimuth, height, line, load."""
        ...
