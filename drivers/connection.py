"""From a resource name to an analyzer that is ready to measure."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..emc import InputError, InstrumentError
from ..emc.clock import Clock, RealClock, VirtualClock
from ..instrument import Analyzer, Identity, LinkNotice, Rig
from ..instrument.contract import Closing
from ..instrument.transport.channel import VisaChannel
from ..instrument.transport.link import TIMEOUT_S, Link
from ..instrument.transport.opening import PYVISA_PY
from ..instrument.transport.transcript import Recorder, Replay
from .accessories.simulated_rig import SimulatedRig
from .base import Driver
from .greeting import greet, rig_ports
from .registry import driver_for, driver_named

_DEFAULT_SCENE = "mri-b"


@dataclass
class Connection(Closing):
    analyzer: Analyzer
    clock: Clock
    rig: Rig | None = None
    _owned: ExitStack = field(default_factory=ExitStack, repr=False, compare=False)
    _recorder: Recorder | None = field(default=None, repr=False, compare=False)

    def save_traffic(self, path: Path | str) -> bool:
        """Write the last commands and replies as a transcript, even after closing. False if that fails."""
        if self._recorder is None:
            return False
        try:
            self._recorder.save(Path(path))
        except OSError:
            return False
        return True

    def close(self) -> None:
        """Hand the front panel back, and free all that `connect` opened."""
        with self._owned:
            self.analyzer.close()


def connect(
    resource: str,
    *,
    real_time: bool = False,
    clock: Clock | None = None,
    visa_library: str | None = None,
    driver: str | type[Driver] | None = None,
    transcript: Path | str | None = None,
    base: Path = Path(),
    on_notice: Callable[[LinkNotice], None] | None = None,
    timeout_s: float = TIMEOUT_S,
    protect: bool = True,
) -> Connection:
    """Open a VISA resource, `host`, `host:port`, `COM3`, `sim:MODEL:SCENE` or `replay:TRANSCRIPT`.

    The files of the last two are relative to `base`.
    A simulator runs on virtual time unless `real_time`. `on_notice` hears of lost links and recovery.
    The input is protected at once; with `protect` off, nothing is changed until the first measurement.
    """
    resource = resource.strip()
    scheme, _, rest = resource.partition(":")
    scheme = scheme.lower()
    if clock is None:
        clock = VirtualClock() if scheme in ("sim", "replay") and not real_time else RealClock()
    chosen = driver_named(driver) if isinstance(driver, str) else driver
    with ExitStack() as owned:
        replay = Replay(base / rest, clock) if scheme == "replay" else None
        if replay:
            open_channel = replay.open
        elif scheme == "sim":
            library = visa_library or PYVISA_PY  # PYVISA_LIBRARY is meant for the user's instruments.
            open_channel = partial(VisaChannel, _start_simulator(rest, base, clock, owned), library)
        else:
            open_channel = partial(VisaChannel, resource, visa_library)
        recorder = Recorder(None if transcript is None else Path(transcript), clock)
        owned.callback(recorder.close)
        link = Link(resource, recorder.opening(open_channel), clock, timeout_s, on_notice)
        if replay:
            link.heartbeat_s = replay.heartbeat_s
        else:
            link.save_traffic = recorder.save_somewhere
        recorder.heartbeat_s = link.heartbeat_s
        owned.callback(link.close)
        greeting = link.contact(lambda: greet(link))
        analyzer = owned.enter_context(_drive(link, greeting, chosen))
        if protect:
            analyzer.protect()
        rig = None
        if not replay and (ports := rig_ports(greeting)):
            rig = SimulatedRig(*ports, timeout_s)
            owned.callback(rig.close)
        return Connection(analyzer, clock, rig, owned.pop_all(), recorder)


def _drive(link: Link, greeting: Identity, chosen: type[Driver] | None) -> Driver:
    try:
        return (chosen or driver_for(greeting))(link, greeting)
    except BaseException:
        with suppress(InstrumentError):  # Even the greeting locked the front panel.
            link.go_to_local()
        raise


def _start_simulator(name: str, base: Path, clock: Clock, owned: ExitStack) -> str:
    from ..simulator import Simulator

    model, _, scene = name.partition(":")
    if not model:
        raise InputError("A simulated instrument needs a model. Write it like sim:fsv:mri-b.")
    is_file = (
        scene.lower().endswith(".toml") or Path(scene).name != scene or (scene and (base / scene).is_file())
    )
    simulator = Simulator(model.lower(), base / scene if is_file else scene or _DEFAULT_SCENE, clock=clock)
    simulator.start()
    owned.callback(simulator.close)
    return simulator.resource
