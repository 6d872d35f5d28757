"""What SCPI instruments share: running one sweep to its end, and fetching a trace."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar

import numpy as np

from ..instrument import Identity, Settings
from ..instrument.scpi import NOT_FITTED, Scpi, SettingRefused, Step, flag, number, order, to_number
from ..instrument.transport.faults import BadReply, LinkError, NoReply
from ..instrument.transport.link import Link
from .base import Driver, Levels, credible
from .greeting import greet
from .left_overs import LeftOver

SWEEPING = 0b1000
"""In the operation status register."""
_OPERATION_COMPLETE = 1
_COMMAND_OR_EXECUTION_ERROR = 0b110000
GRACE_S = 30.0
"""How long past twice its time a sweep is waited for, while the instrument says that it is still running."""
_AHEAD_S = 0.3
_SEEN_WAITING_S = 0.1
"""A reply that takes this long was held back, and not merely slow on the wire."""
_PROBE_S = 1.0
_LAST_HEARTBEAT_S = 0.35
"""How long before a sweep's end the heartbeat stops."""


class ScpiDriver(Driver):
    compound_queries: ClassVar[bool] = True
    attenuation_header: str = "INP:ATT"
    preamp_header: str = "INP:GAIN:STAT"
    abort_command: ClassVar[str | None] = "ABOR"
    heartbeat_query: ClassVar[str] = "*STB?"
    """Harmless during a sweep, and does not wait for its end."""
    answers_in_a_sweep: bool = False
    """Where no source says so, the instrument's first long sweep shows it."""

    def __init__(self, link: Link, greeting: Identity) -> None:
        self.scpi = Scpi(link, self.compound_queries)
        self._unanswered: set[str] = set()
        super().__init__(link, greeting)

    def options(self, query: str = "*OPT?") -> tuple[str, ...]:
        reply = self.link.query(query)
        if not re.fullmatch(r"""[\w ,"'./+-]*""", reply, re.ASCII):
            raise BadReply(f"{query} answered {reply[:40]!a}")
        return tuple(name for name in re.split(r"""[\s,"']+""", reply) if name not in ("", "0", NOT_FITTED))

    def ask_if_known(self, query: str) -> str | None:
        """None where this model lacks the query. Without compound queries that costs a second, once."""
        if self.compound_queries:
            return self.scpi.ask_if_known(query)
        if query not in self._unanswered:
            try:
                with self.link.briefly(_PROBE_S):
                    return self.link.query(query)
            except NoReply:
                greet(self.link, again=True)
                self._unanswered.add(query)
        return None

    def try_step(self, step: Step) -> str | None:
        """Send a command that the instrument may not know, and give its query's reply if there is one."""
        if step.command:
            self.scpi.send(step.command)
        return self.ask_if_known(f"{step.header}?") if step.header else None

    def undo(self, left_overs: Sequence[LeftOver]) -> list[Step]:
        """Undo each, and say what could not be confirmed. Gives the steps to repeat with every sweep."""
        repeated = []
        for left in left_overs:
            replies = [(step, self.try_step(step)) for step in left.steps]
            known = [(step, reply) for step, reply in replies if reply not in (None, "", NOT_FITTED)]
            for step, reply in known:
                if left.every_sweep:
                    repeated.append(step)
                else:
                    step.prove(reply or "")
            if not known:
                self._not_undone(left)
        return repeated

    def _not_undone(self, left: LeftOver) -> None:
        if left.shifts_results:
            self.not_read_back(left.name)
        asked = next((step for step in left.steps if step.header), None)
        if asked and not left.optional:
            self.warn(
                f"The {self.identity.model} did not confirm {asked.command!r}. "
                f"If someone has changed {left.name}, preset the instrument."
            )

    def has_preamp(self) -> bool:
        """Where the option list does not tell: try it once, behind at least 30 dB, and leave it off."""
        attenuator = self.attenuation_header
        before_db, coupled = (self.scpi.number(f"{attenuator}{node}?") for node in ("", ":AUTO"))
        self.scpi.apply([order(f"{attenuator}:AUTO OFF"), number(attenuator, max(before_db, 30))])
        switch_on = flag(self.preamp_header, True)
        present = switch_on.accepts(self.try_step(switch_on) or "0")
        restore = f"{attenuator}:AUTO ON" if coupled else f"{attenuator} {before_db:g}"
        self.scpi.send(f"{self.preamp_header} OFF", restore, "*CLS")
        return present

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
        with self._expecting_answers():
            start()
            self.keep_watch(began + seconds)
            link.sleep(began + seconds - clock.now())
        with self._expecting_answers():  # The watch may just have shown that it answers.
            self.poll(finished, 2 * seconds + GRACE_S, "the sweep did not end")
        link.busy_until = 0.0

    def keep_watch(self, end: float) -> None:
        """Until shortly before a sweep's end, ask now and then whether the instrument is still there."""
        link, clock = self.link, self.link.clock
        while link.heartbeat_s and end - clock.now() > link.heartbeat_s + _LAST_HEARTBEAT_S:
            link.sleep(link.heartbeat_s)
            with self._expecting_answers():
                link.query(self.heartbeat_query)
            self.answers_in_a_sweep |= end - clock.now() > _LAST_HEARTBEAT_S / 2

    @contextmanager
    def _expecting_answers(self) -> Iterator[None]:
        """A sweep is no excuse for silence from an instrument that is known to answer during one."""
        link, busy_until = self.link, self.link.busy_until
        if self.answers_in_a_sweep:
            link.busy_until = 0.0
        try:
            yield
        except NoReply:
            # It may have been busy after all. The repeat is patient, and finds a dead one on reconnecting.
            self.answers_in_a_sweep, busy_until = False, link.busy_until
            raise
        finally:
            link.busy_until = busy_until

    def wait_on_opc(self, seconds: float) -> bool:
        """For a family with only *OPC?. It is asked a little too soon; the result says whether it waited."""
        link, clock = self.link, self.link.clock
        began, ahead_s = clock.now(), min(seconds / 2, _AHEAD_S)
        link.busy_until = began + 2 * seconds
        with self._expecting_answers():
            self.scpi.number("*ESR?")
        # An instrument that answered nothing until the sweep was over has been waited for.
        end = clock.now() + (seconds if clock.now() - began < seconds else 0.0)
        self.keep_watch(end)
        link.sleep(end - ahead_s - clock.now())
        asked = clock.now()
        trusted = self.operation_complete() and clock.now() - began >= seconds - ahead_s / 2
        seen_waiting = trusted and clock.now() - asked >= _SEEN_WAITING_S
        link.sleep(end - clock.now() + (0.0 if trusted else seconds / 4 + _AHEAD_S))
        if not trusted:
            self.poll(self.operation_complete, 2 * seconds + GRACE_S, "the sweep did not end")
        link.busy_until = 0.0
        return seen_waiting

    def poll(self, done: Callable[[], bool], patience_s: float, problem: str) -> None:
        waited_s = 0.0
        while not done():
            if waited_s > patience_s:
                raise LinkError(problem)
            pause_s = min(max(waited_s / 4, 1e-3), self.link.heartbeat_s or math.inf)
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
        return credible(self.text_numbers(query), count)

    def text_numbers(self, query: str) -> Levels:
        """A list of numbers, bare or inside a block, with or without a last comma."""
        text = self.link.query(query)
        if header := re.match(r"#([1-9])", text):
            text = text[2 + int(header[1]) :]
        try:
            return np.array(text.rstrip(", ").split(",") if text else [], dtype=np.float64)
        except ValueError:
            raise LinkError(f"{text[:40]!a} came where a trace was due") from None
