"""What SCPI instruments share: running one sweep to its end, and fetching a trace."""

import re
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ..instrument import Identity, Settings
from ..instrument.scpi import Scpi, SettingRefused, Step, flag, number, order, to_number
from ..instrument.transport.faults import LinkError
from ..instrument.transport.link import Link
from .base import Driver, Levels, credible

SWEEPING = 0b1000
"""In the operation status register."""
_OPERATION_COMPLETE = 1
_COMMAND_OR_EXECUTION_ERROR = 0b110000
_GRACE_S = 30.0
_AHEAD_S = 0.3


class ScpiDriver(Driver):
    compound_queries: ClassVar[bool] = True
    attenuation_header: str = "INP:ATT"
    preamp_header: str = "INP:GAIN:STAT"
    abort_command: ClassVar[str | None] = "ABOR"

    def __init__(self, link: Link, greeting: Identity) -> None:
        self.scpi = Scpi(link, self.compound_queries)
        super().__init__(link, greeting)

    def options(self, query: str = "*OPT?") -> tuple[str, ...]:
        reply = self.link.query(query)
        if not re.fullmatch(r"""[\w ,"'./+-]*""", reply, re.ASCII):
            raise LinkError(f"{query} answered {reply[:40]!a}")
        names = (name.strip(" \"'") for name in reply.split(","))
        return tuple(name for name in names if name not in ("", "0"))

    def protection(self) -> list[Step]:
        return self.input_steps(Settings(0, attenuation_db=self.capabilities.protective_attenuation_db))

    def input_steps(self, settings: Settings, *level: Step) -> list[Step]:
        """In an order that never passes through a more sensitive state."""
        assert settings.attenuation_db is not None
        steps = [
            order(f"{self.attenuation_header}:AUTO OFF"),
            number(self.attenuation_header, settings.attenuation_db),
            *level,
        ]
        if self.capabilities.preamp_gain_db is None:
            return steps
        preamp = flag(self.preamp_header, settings.preamp)
        return [*steps, preamp] if settings.preamp else [preamp, *steps]

    def stop(self) -> None:
        if self.abort_command:
            self.link.write(self.abort_command)
            self.link.busy_until = 0.0

    def release(self) -> None:
        commands = [*(step.command for step in self.protection() if step.command), "INIT:CONT ON"]
        try:
            self.scpi.send(*commands)
            self.link.query("*IDN?")  # Only a reply shows that a socket is still alive.
        except LinkError:
            self.link.open()
            self.stop()
            self.scpi.send(*commands)
        self.unlock()

    def run(self, seconds: float, trigger: str = "INIT") -> None:
        """Start one sweep and return when it is over: the time has passed and the instrument agrees."""
        events = 0

        def note_events(reply: str) -> None:
            nonlocal events
            events |= int(to_number(reply))
            if events & _COMMAND_OR_EXECUTION_ERROR:
                raise SettingRefused(f"the sweep was refused with {self.link.query('SYST:ERR?')[:80]!a}")

        def finished() -> bool:
            latched, condition = self.scpi.ask("*ESR?", "STAT:OPER:COND?")
            note_events(latched)
            return bool(events & _OPERATION_COMPLETE) and not int(to_number(condition)) & SWEEPING

        self.wait_out(seconds, lambda: note_events(self.link.query(f"*CLS;:{trigger};*OPC;*ESR?")), finished)

    def wait_out(self, seconds: float, start: Callable[[], object], finished: Callable[[], bool]) -> None:
        """`start` must end in a reply, so that the sweep has surely begun before the clock moves on."""
        link, clock = self.link, self.link.clock
        began = clock.now()
        link.busy_until = began + 2 * seconds
        start()
        link.sleep(began + seconds - clock.now())
        self.poll(finished, 2 * seconds + _GRACE_S, "the sweep did not end")
        link.busy_until = 0.0

    def wait_on_opc(self, seconds: float) -> None:
        """For a family with only *OPC?. It is asked a little too soon, to see whether it really waits."""
        link, clock = self.link, self.link.clock
        began, ahead_s = clock.now(), min(seconds / 2, _AHEAD_S)
        link.busy_until = began + 2 * seconds + _GRACE_S
        self.scpi.number("*ESR?")
        # An instrument that answered nothing until the sweep was over has been waited for.
        end = clock.now() + (seconds if clock.now() - began < seconds else 0.0)
        link.sleep(end - ahead_s - clock.now())
        trusted = self.operation_complete() and clock.now() - began >= seconds - ahead_s / 2
        link.sleep(end - clock.now() + (0.0 if trusted else seconds / 4 + _AHEAD_S))
        self.poll(self.operation_complete, 2 * seconds + _GRACE_S, "the sweep did not end")
        link.busy_until = 0.0

    def poll(self, done: Callable[[], bool], patience_s: float, problem: str) -> None:
        waited_s = 0.0
        while not done():
            if waited_s > patience_s:
                raise LinkError(problem)
            pause_s = max(waited_s / 4, 1e-3)
            self.link.sleep(pause_s)
            waited_s += pause_s

    def switch_mode(self, header: str, names: tuple[str, ...], seconds: float) -> None:
        """Select a mode by the first of its names. *OPC? may answer before the switch is over."""
        if self.link.query(f"{header}?") not in names:
            self.scpi.send(f"{header} {names[0]}")
            self.link.busy_until = self.link.clock.now() + 2 * seconds
            self.operation_complete()
            self.link.sleep(seconds)
            self.scpi.apply([Step(header=header, words=names)])

    def operation_complete(self) -> bool:
        return self.scpi.number("*OPC?") == 1

    def check_errors(self) -> None:
        """A rejected trigger would leave the last trace in place. Other codes are only messages."""
        reply = self.link.query("SYST:ERR?")
        if -300 < to_number(reply.split(",")[0]) <= -100:
            raise SettingRefused(f"the sweep was refused with {reply[:80]!a}")

    def binary_trace(self, query: str, count: int | None) -> Levels:
        block = self.link.query_block(query)
        if len(block) % 4:
            raise LinkError("a trace was not made of 32-bit numbers")
        return credible(np.frombuffer(block, "<f4"), count)

    def text_trace(self, query: str, count: int | None) -> Levels:
        """A list of numbers, bare or inside a block, with or without a last comma."""
        text = self.link.query(query)
        if header := re.match(r"#([1-9])", text):
            text = text[2 + int(header[1]) :]
        try:
            levels = np.array(text.rstrip(", ").split(","), dtype=np.float64)
        except ValueError:
            raise LinkError(f"{text[:40]!a} came where a trace was due") from None
        return credible(levels, count)
