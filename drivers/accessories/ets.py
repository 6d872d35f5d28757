"""ETS-Lindgren's Model 2090, and the EMControl card of an EMCenter.

Neither is ever sent `CP` with a number, which would rename the present position and move nothing.
"""

from .controller import Axis, Controller, read_reply, to_flag, to_position


class Ets2090(Controller):
    """Each axis has a GPIB address of its own, and so no name."""

    def position(self, axis: Axis) -> float:
        self.link.write("N2")  # Otherwise decimals are dropped, from targets too.
        return to_position(self._ask(axis, "CP?"))

    def is_busy(self, axis: Axis) -> bool:
        # Unlike an analyzer's, this *OPC? answers at once: 0 while moving.
        return not to_flag(self._ask(axis, "*OPC?"))

    def seek(self, axis: Axis, target: float) -> None:
        # With the direction given, a table that can turn endlessly takes no short cut past an end stop.
        direction = "SKP" if target > self.position(axis) else "SKN"
        self._order(axis, f"{direction} {target:.1f}")

    def stop(self, axis: Axis) -> None:
        self._order(axis, "ST")

    def polarize(self, axis: Axis, vertical: bool) -> None:
        self._order(axis, "PV" if vertical else "PH")

    def is_vertical(self, axis: Axis) -> bool:
        return not to_flag(self._ask(axis, "P?"))  # 1 is horizontal here.

    def _ask(self, axis: Axis, query: str) -> str:
        self.link.write(axis.name + query)
        return self._reply_to(query)

    def _order(self, axis: Axis, command: str) -> None:
        # An EMCenter answers OK on some links only, and a 2090 never. A query follows, which both answer.
        self.link.write(axis.name + command)
        self.link.write(f"{axis.name}*OPC?")
        if self._reply_to(command) == "OK":
            self._reply_to(command)

    def _reply_to(self, command: str) -> str:
        reply = read_reply(self.link)
        if reply.upper().startswith("ERROR"):
            raise self.refusal(command, reply)
        return reply


class EmCenter(Ets2090):
    """Each command begins with the card's slot and the axis."""

    table_axis, mast_axis = "1B", "1A"
    baud = 115200

    def position(self, axis: Axis) -> float:
        return to_position(self._ask(axis, "CP?"))
