"""The rig that comes with a simulated analyzer, and does all that an operator would."""

from .generator import ScpiGenerator
from .switch import ScpiSwitch


class SimulatedRig:
    """A simulator's switch and generator, reached on loopback when they are first needed."""

    handles = frozenset(
        {
            "device",
            "source",
            "antenna",
            "position",
            "polarization",
            "azimuth",
            "height",
            "line",
            "load",
            "axis",
            "other",
        }
    )

    def __init__(self, switch_port: int, generator_port: int, timeout_s: float) -> None:
        self._switch = ScpiSwitch(_loopback(switch_port), "OUTP ON", "OUTP OFF", "OUTP?", None, timeout_s)
        self._generator = ScpiGenerator(_loopback(generator_port), None, timeout_s)

    def switch(self, on: bool) -> None:
        self._switch.switch(on)

    def is_on(self) -> bool:
        return self._switch.is_on()

    def arrange(self, conditions: dict[str, str]) -> None:
        lines = [f"SIM:COND {_quoted(key)},{_quoted(value)}" for key, value in conditions.items()]

        def work() -> None:
            self._switch.scpi.send("SIM:COND:CLE", *lines)
            self._switch.state("OUTP?")  # The reply shows that the lines before it were acted on.

        self._switch.reliably(work)

    def controller_resource(self, axis: str, driver: str) -> str:
        """Where the simulated "turntable" or "mast" answers, as that driver's controller would."""
        query = f"SIM:CONT? {_quoted(axis)},{_quoted(driver)}"
        return _loopback(self._switch.reliably(lambda: int(self._switch.scpi.number(query))))

    def transmit(self, frequency_hz: float, level_dbm: float) -> None:
        self._generator.transmit(frequency_hz, level_dbm)

    def silence(self) -> None:
        self._generator.silence()

    def close(self) -> None:
        self._generator.close()
        self._switch.close()


def _loopback(port: int) -> str:
    return f"TCPIP::127.0.0.1::{port}::SOCKET"


def _quoted(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace('"', '""') + '"'
