"""A LISN on the control port of a Rohde & Schwarz receiver."""

from ..scpi import Call, ScpiError
from ..scpi_instrument import ScpiInstrument
from ..world import World

_LINES = {"OFF": 0, "ENV216": 2, "ESH3Z5": 2, "AMN6500": 2, "ENV432": 4, "ENV4200": 4, "ESH2Z5": 4}
_OLDER_NAMES = {"TWOP": "ESH3Z5", "TWOPHASE": "ESH3Z5", "FOUR": "ESH2Z5", "FOURPHASE": "ESH2Z5"}


class Lisn:
    def __init__(self, world: World) -> None:
        self._world = world
        self.cable_connected = True
        """Without its control cable the LISN stays on its first line, whatever the receiver reports."""
        self.network, self.phase, self.high_pass = "OFF", "L1", False

    def preset(self) -> None:
        if self.phase != "L1":
            self._switch_to("L1")
        self.network, self.high_pass = "OFF", False

    def define(self, receiver: ScpiInstrument) -> None:
        receiver.setting("INPut#:LISN:[TYPE]", lambda _: self.network, self._set_network)
        receiver.setting("INPut#:LISN:PHASe", lambda _: self.phase, self._set_phase)
        receiver.attribute("INPut#:LISN:FILTer:HPASs:[STATe]", lambda: self, "high_pass", Call.boolean)

    def _set_network(self, call: Call) -> None:
        word = call.word().upper()
        network = _OLDER_NAMES.get(word, word)
        if network not in _LINES:
            raise ScpiError(-141)
        self.network = network

    def _set_phase(self, call: Call) -> None:
        phase, lines = call.word().upper(), _LINES[self.network]
        if phase not in ("L1", "L2", "L3", "N"):
            raise ScpiError(-141)
        if not lines or (lines == 2 and phase in ("L2", "L3")):
            raise ScpiError(-221)
        self._switch_to(phase)

    def _switch_to(self, phase: str) -> None:
        self.phase = phase
        relay = phase if self.cable_connected else "L1"
        is_single_phase = _LINES[self.network] == 2
        with self._world.changing():
            self._world.conditions["line"] = "L" if relay == "L1" and is_single_phase else relay
