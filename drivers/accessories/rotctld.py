"""Any antenna rotator behind Hamlib's rotctld, used as a turntable."""

from .controller import Axis, Controller, read_reply, to_position


class Rotctld(Controller):
    mast_axis = None

    def position(self, axis: Axis) -> float:
        return self._pointing()[0]

    def is_busy(self, axis: Axis) -> bool:
        """It cannot say. Only a position that stays the same shows that it has stopped."""
        return False

    def seek(self, axis: Axis, target: float) -> None:
        elevation = self._pointing()[1]
        self._ask(f"P {target:.1f} {elevation:.2f}")

    def stop(self, axis: Axis) -> None:
        self._ask("S")

    def _pointing(self) -> tuple[float, float]:
        return to_position(self._ask("p")), to_position(read_reply(self.link))

    def _ask(self, command: str) -> str:
        self.link.write(command)
        reply = read_reply(self.link)
        if reply.startswith("RPRT") and reply != "RPRT 0":
            raise self.refusal(command, reply)
        return reply
