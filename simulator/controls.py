"""The bench's other two instruments: the device's mains switch and a signal generator."""

from . import scpi
from .scpi import Call, ScpiError
from .scpi_instrument import Handler, ScpiInstrument
from .world import CONDITIONS, World


class _Control(ScpiInstrument):
    def control(self, pattern: str, name: str, parse: Handler) -> None:
        def write(call: Call) -> None:
            value = parse(call)
            with self.world.changing():
                setattr(self.world, name, value)

        self.setting(pattern, lambda _: getattr(self.world, name), write)


class Switch(_Control):
    """Works the device, and is told how the antenna, the turntable and the load are set."""

    def __init__(self, world: World) -> None:
        super().__init__(world, "ismscope,Mains switch,SIMULATED,1.0")

    def define(self) -> None:
        super().define()
        self.control("OUTPut:[STATe]", "device_on", Call.boolean)
        self.on("SIMulation:CONDition:CLEar", self._clear)
        self.setting("SIMulation:CONDition", self._condition, self._set_condition)

    def _clear(self, _: Call) -> None:
        with self.world.changing():
            self.world.conditions.clear()

    def _condition(self, call: Call) -> str:
        value = self.world.conditions.get(_key(call), "").replace('"', '""')
        return f'"{value}"'.encode().decode("latin-1")

    def _set_condition(self, call: Call) -> None:
        key, value = _key(call), call.text(1)
        try:
            value = value.encode("latin-1").decode()
        except UnicodeDecodeError:
            value = value.strip()
        with self.world.changing():
            self.world.conditions[key] = value


def _key(call: Call) -> str:
    if call.text().lower() not in CONDITIONS:
        raise ScpiError(-224)
    return call.text().lower()


class Generator(_Control):
    def __init__(self, world: World) -> None:
        super().__init__(world, "ismscope,Signal generator,SIMULATED,1.0")

    def reset(self) -> None:
        super().reset()
        self.world.generator_on = False

    def define(self) -> None:
        super().define()
        self.control("OUTPut:[STATe]", "generator_on", Call.boolean)
        self.control(
            "[SOURce]:FREQuency:[CW|FIXed]",
            "generator_hz",
            lambda call: self.ranged(call, 9e3, 40e9, scpi.HERTZ),
        )
        self.control(
            "[SOURce]:POWer:[LEVel]:[IMMediate]:[AMPLitude]",
            "generator_dbm",
            lambda call: self.ranged(call, -140, 30, {"DBM": "1"}),
        )
