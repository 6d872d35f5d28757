"""innco CO2000 and CO3000, Maturo NCD and FCU: controllers that are worked through registers."""

from abc import abstractmethod

from .controller import Axis, Controller, read_reply, to_flag, to_position

_MATURO_PAUSE_S = 0.1
"""Its users' scripts leave this long between commands."""


class _Registers(Controller):
    """Commands act on the axis that was loaded last, so every exchange loads its own."""

    position_register = "CP"

    def position(self, axis: Axis) -> float:
        return to_position(self._on(axis).ask(self.position_register))

    def is_busy(self, axis: Axis) -> bool:
        return to_flag(self._on(axis).ask("BU"))

    def seek(self, axis: Axis, target: float) -> None:
        value = f"{target:.0f} CM" if axis.is_mast else f"{target:.1f} DG"
        self._on(axis).order(f"LD {value} NP GO")

    def stop(self, axis: Axis) -> None:
        self._on(axis).order("ST")

    def polarize(self, axis: Axis, vertical: bool) -> None:
        self._on(axis).order("PV" if vertical else "PH")

    def is_vertical(self, axis: Axis) -> bool:
        return to_flag(self._on(axis).ask("P?"))

    def _on(self, axis: Axis) -> "_Registers":
        self.order(f"LD {axis.name} DV")
        return self

    def ask(self, command: str) -> str:
        self.link.write(command)
        return self._reply_to(command)

    @abstractmethod
    def order(self, command: str) -> None: ...

    def _reply_to(self, command: str) -> str:
        reply = read_reply(self.link)
        if reply.startswith("E"):
            raise self.refusal(command, reply)
        return reply


class Innco(_Registers):
    table_axis, mast_axis = "DT1", "MA1"

    def order(self, command: str) -> None:
        self.ask(command)  # Every command answers.


class Maturo(_Registers):
    table_axis, mast_axis = "1", "0"
    position_register = "RP"  # CP has no decimals.

    def ask(self, command: str) -> str:
        self._send(command)
        return self._reply_to(command)

    def order(self, command: str) -> None:
        # Only a refusal answers, so a query follows to bring one out.
        self._send(command)
        self._send("BU")
        self._reply_to(command)

    def _send(self, command: str) -> None:
        self.link.clock.sleep(_MATURO_PAUSE_S)
        self.link.write(command)
