"""The simulator's turntable and mast, each on a loopback port of its own."""

from functools import partial

from ...emc.errors import InputError
from ..controls import Switch
from ..scpi import Call, ScpiError
from ..servers.hub import HOST, Hub, Stream
from ..servers.raw import SocketSession
from ..world import World
from .controllers import MAKES
from .mechanics import Axis, Mast, Turntable


class Positioners:
    def __init__(self, world: World) -> None:
        self.turntable, self.mast = Turntable(world), Mast(world)
        self.axes: dict[str, Axis] = {"turntable": self.turntable, "mast": self.mast}
        self.ports: dict[str, int] = {}
        world.catch_up = self.show

    def show(self) -> None:
        for axis in self.axes.values():
            axis.show()

    def listen(self, hub: Hub) -> None:
        self.ports = {name: hub.listen(partial(self._serve, hub, axis)) for name, axis in self.axes.items()}

    def resource(self, name: str) -> str:
        if not self.ports:
            raise InputError("The simulator has no resource yet. Call start(), or use it in a with block.")
        return f"TCPIP::{HOST}::{self.ports[name]}::SOCKET"

    def _serve(self, hub: Hub, axis: Axis, stream: Stream) -> None:
        controller = MAKES[axis.controller](axis, self.turntable, self.mast)
        SocketSession(hub, controller, stream).serve()


class BenchSwitch(Switch):
    """The mains switch, which also tells a plan where the turntable and the mast answer."""

    def __init__(self, world: World, positioners: Positioners) -> None:
        self._positioners = positioners
        super().__init__(world)

    def define(self) -> None:
        super().define()
        self.on("SIMulation:CONTroller?", self._port_of)

    def _port_of(self, call: Call) -> int:
        """`SIM:CONT? "mast","maturo"` puts that make on the mast's port. An empty make changes nothing."""
        name, make = call.text(0), call.text(1)
        if name not in self._positioners.axes or (make and make not in MAKES):
            raise ScpiError(-224)
        axis = self._positioners.axes[name]
        axis.controller = make or axis.controller
        return self._positioners.ports[name]
