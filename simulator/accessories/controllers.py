"""The command sets of positioner controllers, from their manuals and from scripts written for them."""

import re
import time
from abc import abstractmethod

from ..instrument import Client, Reply, SimulatedInstrument
from .mechanics import Axis, Mast, Turntable

_NUMBER = r"([+-]?\d+(?:\.\d*)?)"
_LOGGED_CHARACTERS = 100
_VIRTUAL_GLANCE_S = 0.25
"""Virtual time passes only while someone waits. Watching an axis move is waiting."""


class Controller(SimulatedInstrument):
    reply_end = b"\n"

    def __init__(self, own: Axis, table: Turntable, mast: Mast) -> None:
        """`own` is the axis whose port was called."""
        super().__init__(own.world)
        self.axis, self.table, self.mast = own, table, mast
        self._own = own

    @abstractmethod
    def answer(self, command: str) -> str | None: ...

    def _respond(self, message: str, client: Client) -> Reply:
        command = message.strip()
        self._own.commands.append(command[:_LOGGED_CHARACTERS])
        if self.world.virtual and (self.axis.moving or self.axis.busy):
            self.world.clock.sleep(_VIRTUAL_GLANCE_S)
        answer = self.answer(command)
        return Reply(b"" if answer is None else answer.encode() + self.reply_end)


class Innco(Controller):
    """The CO3000 answers every command. Its ST stops every axis."""

    identity = "innco GmbH,CO3000,SIMULATED,1.02.62"
    table_names, mast_names = ("DT1", "DS1", "1"), ("MA1", "0")
    done: str | None = "1"

    def answer(self, command: str) -> str | None:
        axis, is_mast = self.axis, self.axis is self.mast
        if found := re.fullmatch(r"LD (\w+) DV", command):
            if found[1] not in self.table_names + self.mast_names:
                return "E - D"
            self.axis = self.mast if found[1] in self.mast_names else self.table
            return self.done
        if found := re.fullmatch(rf"LD {_NUMBER} (DG|CM) NP GO", command):
            if (found[2] == "CM") != is_mast or not axis.allows(float(found[1])):
                return "E - V"
            axis.seek(float(found[1]))
            return self.done
        if command in ("PH", "PV", "P?") and not is_mast:
            return "E - V"
        if command in ("PH", "PV"):
            self.mast.polarize(command == "PV")
            return self.done
        if command == "ST":
            self.table.stop()
            self.mast.stop()
            return self.done
        return self.registers().get(command, "E - S")

    def registers(self) -> dict[str, str]:
        low, high = self.axis.limits
        limits = {"LL": low, "UL": high} if self.axis is self.mast else {"CL": low, "WL": high}
        return {
            "*IDN?": self.identity,
            "*OPT?": "MA1,DT1",
            "CP": f"{self.axis.reading:.1f}",
            "BU": str(int(self.axis.busy)),
            "P?": str(int(self.mast.vertical)),
            **{name: f"{value:g}" for name, value in limits.items()},
        }


class Maturo(Innco):
    """The NCD answers only queries and faults, ends replies in a NUL, and misses a hasty command."""

    identity = "Maturo,NCD_266"
    table_names, mast_names = ("1",), ("0",)
    done = None
    reply_end = b"\0"
    _DEAF_S = 0.09
    _answered_at = (-1.0, -1.0)

    def answer(self, command: str) -> str | None:
        # A client may keep the simulator's time or the real one.
        times = self.world.now(), time.monotonic()
        if max(now - then for now, then in zip(times, self._answered_at, strict=True)) < self._DEAF_S:
            return None
        answer = super().answer(command)
        if answer is not None:
            self._answered_at = times
        return answer

    def registers(self) -> dict[str, str]:
        return super().registers() | {"CP": f"{self.axis.reading:.0f}", "RP": f"{self.axis.reading:.2f}"}


class Ets2090(Controller):
    """One address for each axis. It starts without decimals, and ignores what it cannot do."""

    identity = "EMCO,2090,SIMULATED,REV 3.12"
    decimals = 0

    def answer(self, command: str) -> str | None:
        if command.endswith("?"):
            return self.query(command)
        self.carry_out(command)
        return None

    def query(self, command: str) -> str | None:
        return {
            "*IDN?": self.identity,
            "*OPC?": str(int(not self.axis.busy)),
            "CP?": f"{self.axis.reading:.{self.decimals}f}",
            "P?": str(int(not self.mast.vertical)) if self.axis is self.mast else None,
        }.get(command)

    def carry_out(self, command: str) -> int:
        """0, or the number of the error."""
        axis = self.axis
        if found := re.fullmatch(rf"SK([PN]?) *{_NUMBER}", command):
            target = float(found[2]) if self.decimals else int(float(found[2]))
            if not axis.allows(target):
                return 2 if target > axis.limits[1] else 3
            is_wrong_way = {"P": target < axis.reading, "N": target > axis.reading}.get(found[1], False)
            if not is_wrong_way:
                axis.seek(target)
        elif found := re.fullmatch(rf"CP *{_NUMBER}", command):
            axis.label_error = float(found[1]) - axis.position
        elif command in ("N1", "N2"):
            self.decimals = int(command == "N2")
        elif command in ("PH", "PV") and axis is self.mast:
            self.mast.polarize(command == "PV")
        elif command == "ST":
            axis.stop()
        else:
            return 1
        return 0


class EmCenter(Ets2090):
    """An EMControl card in slot 1, with the mast as its device A. Every setting answers."""

    identity = "ETS-Lindgren, EMControl 7006-001, 1.5.0"
    decimals = 1

    def answer(self, command: str) -> str | None:
        if command == "*IDN?":
            return "ETS-Lindgren, EMCenter 7000-001, SIMULATED"
        address, rest = command[:2], command[2:]
        if address not in ("1A", "1B"):
            return "ERROR 305"
        self.axis = self.mast if address == "1A" else self.table
        if rest.endswith("?"):
            return self.query(rest) or "ERROR 1"
        error = self.carry_out(rest)
        return f"ERROR {error}" if error else "OK"


class Rotctld(Controller):
    """Hamlib's daemon, which has no way to say that it is busy."""

    def answer(self, command: str) -> str | None:
        if command == "p":
            return f"{self.table.reading:.2f}\n0.00"
        if command == "S":
            self.table.stop()
            return "RPRT 0"
        found = re.fullmatch(rf"P {_NUMBER} {_NUMBER}", command)
        if found is None or not self.table.allows(float(found[1])):
            return "RPRT -1"
        self.table.seek(float(found[1]))
        return "RPRT 0"


MAKES: dict[str, type[Controller]] = {
    "innco": Innco,
    "maturo": Maturo,
    "ets-2090": Ets2090,
    "emcenter": EmCenter,
    "rotctld": Rotctld,
}
