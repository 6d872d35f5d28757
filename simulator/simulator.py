"""A simulated instrument on loopback, with its mains switch and signal generator."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from ..emc.clock import Clock, RealClock
from ..emc.documents import suggest, validate
from ..emc.errors import InputError
from .accessories.lisn import Lisn
from .accessories.positioners import BenchSwitch, Positioners
from .controls import Generator
from .dialects import build, model_of
from .faults import Fault, Injection
from .instrument import SimulatedInstrument
from .overrides import Answer, Override
from .scene import Scene, load_scene
from .servers import serial
from .servers.hislip import HislipServer
from .servers.hub import HOST, Hub
from .servers.raw import LineSession, SocketSession
from .servers.vxi11 import Vxi11Session
from .world import CONDITIONS, World

TRANSPORTS = ("socket", "vxi11", "hislip", "serial")

SceneLike = Scene | str | Path | Mapping[str, Any]


class Simulator:
    """Serves one of `MODELS` from `start()` to `close()`, or within a `with` block.

    Words after the model choose a variant or a left-over state, as in `fsv+no-options+log-axis`.
    Reading or changing it first lets it finish the commands that clients have already sent.
    """

    def __init__(
        self,
        model: str = "fsv",
        scene: SceneLike = "mri-b",
        *,
        clock: Clock | None = None,
        transport: str | None = None,
        port: int = 0,
        options: Iterable[str] | None = None,
    ) -> None:
        self.model = model_of(model)
        if not 0 <= port <= 65535:
            raise InputError(f"{port} is not a port. Give 1 to 65535, or 0 for any free one.")
        self.transport = _transport(self.model, transport, port)
        self.clock = clock or RealClock()
        self._port = self._bound = port
        self._world = World(_scene(scene), self.clock)
        self._device = build(model, self._world, options)
        self._device.on_reboot = self._go_down
        self._positioners = Positioners(self._world)
        self.turntable, self.mast = self._positioners.turntable, self._positioners.mast
        self.lisn: Lisn | None = getattr(self._device, "lisn", None)
        self._hub: Hub | None = None
        self._resources: tuple[str, str, str] | None = None

    def start(self) -> Self:
        if self._hub is None:
            hub = Hub()
            try:
                switch = _listen(hub, BenchSwitch(self._world, self._positioners), 0)
                generator = _listen(hub, Generator(self._world), 0)
                self._positioners.listen(hub)
                self._device.serial = f"SIMULATED-{switch}-{generator}"
                self._resources = self._serve(hub), _socket_resource(switch), _socket_resource(generator)
                hub.start()
            except BaseException:
                hub.close()
                raise
            self._hub = hub
        return self

    def close(self) -> None:
        self._settle()
        hub, self._hub = self._hub, None
        if hub:
            hub.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def resource(self) -> str:
        """The instrument's VISA resource."""
        return self._resource(0)

    @property
    def switch_resource(self) -> str:
        return self._resource(1)

    @property
    def generator_resource(self) -> str:
        return self._resource(2)

    @property
    def turntable_resource(self) -> str:
        return self._positioners.resource("turntable")

    @property
    def mast_resource(self) -> str:
        return self._positioners.resource("mast")

    @property
    def scene(self) -> Scene:
        return self._world.scene

    @scene.setter
    def scene(self, scene: SceneLike) -> None:
        self._change("scene", _scene(scene))

    @property
    def device_on(self) -> bool:
        self._settle()
        return self._world.device_on

    @device_on.setter
    def device_on(self, on: bool) -> None:
        self._change("device_on", on)

    @property
    def conditions(self) -> dict[str, str]:
        """A copy of the set-up that scenes can depend on, such as `{"polarization": "vertical"}`."""
        self._settle()
        with self._world.lock:
            self._positioners.show()
            return dict(self._world.conditions)

    @conditions.setter
    def conditions(self, conditions: Mapping[str, object]) -> None:
        for key in conditions:
            if key not in CONDITIONS:
                raise InputError(f"{key!r} is not a condition. {suggest(key, list(CONDITIONS))}")
        self._change("conditions", {key: str(value) for key, value in conditions.items()})

    @property
    def generator_on(self) -> bool:
        """Whether the signal generator, or an output of the instrument itself, is on."""
        self._settle()
        return self._world.generator_on or self._device.radiating

    @property
    def commands(self) -> list[str]:
        """The last 10,000 commands as the instrument received them, compound lines split."""
        self._settle()
        return self._device.log

    @property
    def refused(self) -> list[str]:
        """The commands that the instrument did not carry out, each with the reason in brackets."""
        self._settle()
        return list(self._device.refused)

    @property
    def local(self) -> bool:
        """Whether the front panel is in the user's hands."""
        self._settle()
        return self._device.local

    @property
    def faults_fired(self) -> list[Fault]:
        """The injected faults that have struck so far."""
        self._settle()
        return list(self._device.faults.fired)

    def on(self, command: str, reply: Answer | Callable[..., object] = None) -> None:
        """Add a command, or take over one of the instrument's in all of its spellings.

        `reply` is a query's answer, or a function that is called with the parameters as text.
        """
        if len(command.split()) != 1 or ";" in command:
            raise InputError(
                f"{command!r} is not one command's name. Leave its parameters out, as in 'FREQ?'."
            )
        if command.strip().endswith("?") and reply is None:
            raise InputError(f"{command!r} is a query. Give its reply, or a function that returns one.")
        self._settle()
        self._device.overrides.append(Override(command.strip(), reply))

    def inject(
        self,
        fault: Fault | str,
        on: str | None = None,
        times: int = 1,
        after: int = 0,
        delay: float | None = None,
    ) -> None:
        """Let a fault strike on `times` occasions, once `after` occasions have passed.

        `on` is how the command to strike begins. `delay` is how many seconds a reply or a sweep is late,
        or a reboot takes.
        """
        if fault not in list(Fault):
            raise InputError(f"{fault!r} is not a fault. {suggest(fault, [one.value for one in Fault])}")
        if times < 1 or after < 0 or (delay is not None and not 0 <= delay < 1e6):
            raise InputError("A fault needs times of 1 or more, and after and delay of 0 or more.")
        self._settle()
        faults = self._device.faults
        with self._world.lock:
            faults.waiting.append(Injection(Fault(fault), on, times, after, delay))
            if fault == Fault.DROP_IDLE and on is None and not after:
                self._drop_clients()
            elif fault == Fault.REBOOT and on is None and not after and (due := faults.take(Fault.REBOOT)):
                self._device.reboot(due)

    def _drop_clients(self) -> None:
        clients = self._hub.clients(self._bound) if self._hub else []
        if clients and self._device.faults.take(Fault.DROP_IDLE):
            for stream in clients:
                stream.hang_up()

    def _go_down(self, seconds: float) -> None:
        if self._hub:
            # No port can reopen the instant that virtual time is up, so there each new link is closed.
            if self._bound and isinstance(self.clock, RealClock):
                self._hub.pause(self._bound, seconds)
            for stream in self._hub.clients(self._bound):
                stream.hang_up()

    def _serve(self, hub: Hub) -> str:
        device = self._device
        if self.transport == "serial":
            terminal, self._bound = serial.Terminal(device.greeting), 0
            hub.attend(terminal, lambda stream: LineSession(hub, device, stream).serve())
            return f"ASRL{terminal.path}::INSTR"
        if self.transport == "vxi11":
            self._bound = hub.listen(lambda stream: Vxi11Session(hub, device, stream).serve(), self._port)
            return f"TCPIP::{HOST},{self._bound}::inst0::INSTR"
        if self.transport == "hislip":
            self._bound = hub.listen(HislipServer(hub, device).serve, self._port)
            return f"TCPIP::{HOST}::hislip0,{self._bound}::INSTR"
        self._bound = _listen(hub, device, self._port)
        return _socket_resource(self._bound)

    def _resource(self, index: int) -> str:
        if self._resources is None:
            raise InputError("The simulator has no resource yet. Call start(), or use it in a with block.")
        return self._resources[index]

    def _settle(self) -> None:
        if self._hub:
            self._hub.settle()

    def _change(self, name: str, value: object) -> None:
        self._settle()
        with self._world.changing():
            setattr(self._world, name, value)


def _scene(scene: SceneLike) -> Scene:
    if isinstance(scene, Mapping):
        return validate(Scene, scene, "scene")
    return scene if isinstance(scene, Scene) else load_scene(scene)


def _transport(model: str, asked: str | None, port: int) -> str:
    if asked is None:
        return "serial" if model == "tinysa" and serial.AVAILABLE and not port else "socket"
    name = asked.lower().replace("-", "")
    if name not in TRANSPORTS:
        raise InputError(f"{asked!r} is not a transport. {suggest(asked, list(TRANSPORTS))}")
    if model == "tinysa" and name in ("vxi11", "hislip"):
        raise InputError(f"The tinysa has no {asked}. Use serial or socket.")
    if name == "serial" and not serial.AVAILABLE:
        raise InputError("This system has no pseudo-terminals for a serial port. Use the socket transport.")
    if name == "serial" and port:
        raise InputError("A serial link has no TCP port. Leave the port out, or use the socket transport.")
    return name


def _listen(hub: Hub, device: SimulatedInstrument, port: int) -> int:
    return hub.listen(lambda stream: SocketSession(hub, device, stream).serve(), port)


def _socket_resource(port: int) -> str:
    return f"TCPIP::{HOST}::{port}::SOCKET"
