"""An IEEE 488.2 device: a command table, the error queue and the status registers."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from . import scpi
from .faults import Fault
from .instrument import Client, Reply, SimulatedInstrument
from .overrides import Answer, Override, OverrideFailed
from .scpi import Call, ScpiError
from .world import World

Handler = Callable[[Call], Answer]
Step = Callable[[int], float | str]
"""Gives the parameter that UP (+1) or DOWN (-1) stands for."""

SWEEPING = 8
"""In the operation register."""

_OPERATION_COMPLETE, _EXECUTION_ERROR, _COMMAND_ERROR = 1, 16, 32  # in the event status register
_ERROR_WAITING, _SERVICE_REQUEST = 4, 64  # in the status byte
_QUEUE_LENGTH = 32
_PATIENT_POLLS = 5


class _Limit(ScpiError):
    """The answer to a query such as `FREQ:STOP? MAX`. Where no setting catches it, it is an error."""

    def __init__(self, value: float) -> None:
        super().__init__(-141)
        self.value = value


@dataclass
class Register:
    condition: Callable[[], int]
    event: int = 0
    enable: int = 0

    def read(self) -> int:
        event, self.event = self.event, 0
        return event


@functools.lru_cache(maxsize=4096)
def _look_up(patterns: str, header: str) -> tuple[str, tuple[int, ...]] | None:
    # A family's own commands come last, and win over those that it inherits.
    for pattern in reversed(patterns.split()):
        if (suffixes := scpi.match(pattern, header)) is not None:
            return pattern, suffixes
    return None


class ScpiInstrument(SimulatedInstrument):
    no_error = '0,"No error"'
    clamps = False
    """Whether a number out of range is moved into it without a word, instead of being refused."""

    def __init__(self, world: World, identity: str, variants: frozenset[str] = frozenset()) -> None:
        super().__init__(world, variants)
        self.identity = identity
        self.errors: list[str] = []
        self.kept: dict[tuple[str, tuple[int, ...]], Answer] = {}
        self.events = Register(lambda: 0)
        self.operation = Register(self.operation_condition)
        self.questionable = Register(self.questionable_condition)
        self._registers = [self.events]
        self._service_enable = 0
        self._completion_armed = False
        self._polls, self._polled_s = 0, -math.inf
        self._handlers: dict[str, Handler] = {}
        self.reset()
        self.define()
        self._patterns = " ".join(self._handlers)

    def reset(self) -> None:
        self.kept.clear()

    def power_on(self) -> None:
        super().power_on()
        self.reset()
        self._clear_status()

    def leave(self, state: str) -> bool:
        taken = super().leave(state)
        self._clear_status()
        return taken

    def fresh(self) -> "ScpiInstrument":
        """Another of its kind at preset, to ask what DEF stands for."""
        raise ScpiError(-141)

    def busy_s(self) -> float:
        """How long the pending operation still takes."""
        return 0.0

    def polled(self) -> float:
        """`busy_s`, as a client asks it. If it keeps asking while virtual time stands still, time jumps."""
        self._polls = self._polls + 1 if self.world.now() == self._polled_s else 1
        self._polled_s = self.world.now()
        if self.world.virtual and self._polls > _PATIENT_POLLS and math.isfinite(self.busy_s()):
            self.world.clock.sleep(self.busy_s())
        return self.busy_s()

    def operation_condition(self) -> int:
        return SWEEPING if self.polled() else 0

    def questionable_condition(self) -> int:
        return 0

    def define(self) -> None:
        """Fill the command table."""
        self.on("*IDN?", lambda _: self.identity.format(serial=self.serial))
        self.on("*RST", lambda _: self.reset())
        self.on("*CLS", lambda _: self._clear_status())
        self.on("*TST?", lambda _: "0")
        self.on("*WAI", self._await_completion)
        self.on("*OPC?", self._answer_when_complete)
        self.on("*OPC", self._arm_completion)
        self.on("*ESR?", lambda _: self._noting_completion().read())
        self.on("*STB?", lambda _: self.status_byte())
        self.attribute("*ESE", lambda: self.events, "enable", _mask)
        self.attribute("*SRE", lambda: self, "_service_enable", _mask)
        self.on("SYSTem:ERRor:[NEXT]?", lambda _: self.errors.pop(0) if self.errors else self.no_error)
        self.on("SYSTem:ERRor:COUNt?", lambda _: len(self.errors))
        self.on("SYSTem:VERSion?", lambda _: "1999.0")
        self.ignore("STATus:PRESet")
        self.register("STATus:OPERation", self.operation)
        self.register("STATus:QUEStionable", self.questionable)

    def on(self, pattern: str, handler: Handler) -> None:
        self._handlers.pop(pattern, None)
        self._handlers[pattern] = handler

    def ignore(self, *patterns: str) -> None:
        for pattern in patterns:
            self.on(pattern, lambda _: None)

    def remove(self, *patterns: str) -> None:
        """Take away inherited commands, and their queries, that this family does not know."""
        for pattern in patterns:
            self._handlers.pop(pattern, None)
            self._handlers.pop(f"{pattern}?", None)

    def setting(
        self, pattern: str, read: Handler, write: Handler, step: Step | None = None, preset: str | None = None
    ) -> None:
        """`preset` is the parameter that DEF stands for, where a fresh instrument's answer would not do."""

        def default(call: Call) -> float:
            value = self.fresh()._handlers[f"{pattern}?"](replace(call, arguments=()))
            if not isinstance(value, int | float):
                raise ScpiError(-141)
            return value

        def change(call: Call) -> Answer:
            word = call.arguments[0].upper() if call.arguments else ""
            if scpi.spells(word, "DEFault"):
                call = replace(call, arguments=(preset or f"{default(call):.12g}",))
            elif step and word in ("UP", "DOWN"):
                call = replace(call, arguments=(str(step(1 if word == "UP" else -1)),))
            return write(call)

        def ask(call: Call) -> Answer:
            if not call.arguments:
                return read(call)
            if scpi.spells(call.word(), "DEFault"):
                return default(call)
            if not scpi.spells(call.word(), "MINimum|MAXimum"):
                raise ScpiError(-141)
            try:
                write(call)  # It stops where it looks the limit up.
            except _Limit as limit:
                return limit.value
            raise ScpiError(-141)

        self.on(f"{pattern}?", ask)
        self.on(pattern, change)

    def attribute(self, pattern: str, owner: Callable[[], object], name: str, parse: Handler) -> None:
        """A setting that is one attribute of some object."""
        self.setting(
            pattern, lambda _: getattr(owner(), name), lambda call: setattr(owner(), name, parse(call))
        )

    def choice(
        self, pattern: str, owner: Callable[[], object], name: str, choices: Mapping[str, Any]
    ) -> None:
        self.setting(
            pattern,
            lambda _: scpi.name_of(getattr(owner(), name), choices),
            lambda call: setattr(owner(), name, call.choice(choices)),
        )

    def keep(
        self, pattern: str, preset: bool | float | str, units: Mapping[str, str] | None = None
    ) -> Handler:
        """A setting that is only stored, and the way to read it. Text lists its choices, the preset first."""
        choices = preset.split() if isinstance(preset, str) else []
        initial = scpi.short(choices[0].split("|")[0]) if choices else preset

        def write(call: Call) -> None:
            value = call.keyword(*choices) if choices else None
            self.kept[pattern, call.suffixes] = value or (
                call.boolean() if isinstance(preset, bool) else call.number(units)
            )

        def read(call: Call) -> Answer:
            return self.kept.get((pattern, call.suffixes), initial)

        self.setting(pattern, read, write)
        return read

    def register(self, path: str, register: Register) -> None:
        self._registers.append(register)
        self.on(f"{path}:CONDition?", lambda _: register.condition())
        self.on(f"{path}:[EVENt]?", lambda _: register.read())
        self.attribute(f"{path}:ENABle", lambda: register, "enable", _mask)
        self.keep(f"{path}:PTRansition", 32767)
        self.keep(f"{path}:NTRansition", 0)

    def ranged(self, call: Call, low: float, high: float, units: Mapping[str, str] | None = None) -> float:
        for mnemonic, value in (("MINimum", low), ("MAXimum", high)):
            if scpi.spells(call.word(), mnemonic):
                if call.names[1].endswith("?"):
                    raise _Limit(value)
                return value
        return self.within(call.number(units), low, high)

    def within(self, value: float, low: float, high: float) -> float:
        if not self.clamps and not low <= value <= high:
            raise ScpiError(-222)
        return min(max(value, low), high)

    def status_byte(self) -> int:
        summaries = ((self.questionable, 8), (self._noting_completion(), 32), (self.operation, 128))
        byte = sum(bit for register, bit in summaries if register.event & register.enable)
        if self.errors:
            byte |= _ERROR_WAITING
        if byte & self._service_enable:
            byte |= _SERVICE_REQUEST
        return byte

    def describe(self, error: ScpiError, command: str) -> str:
        return f'{error.code},"{error}"'

    def spell(self, number: float) -> str:
        return f"{number:.12g}"

    def spell_integer(self, number: int) -> str:
        return str(number)

    def admits(self, pattern: str) -> bool:
        """Whether a command exists in the present mode."""
        return True

    def failed(self, error: ScpiError, command: str, client: Client) -> None:
        self.events.event |= _COMMAND_ERROR if error.code > -200 else _EXECUTION_ERROR
        quotable = command[:80].encode("ascii", "replace").decode().replace('"', "'")
        self.errors.append(self.describe(error, "".join(filter(str.isprintable, quotable))))
        if len(self.errors) > _QUEUE_LENGTH:
            self.errors[_QUEUE_LENGTH - 1 :] = [self.describe(ScpiError(-350), "")]

    def _respond(self, message: str, client: Client) -> Reply:
        reply, answers, path = Reply(), [], ""
        for unit in filter(None, scpi.split(message, ";")):
            self._record(unit)
            self.local, continued_from = False, "" if unit[0] in ":*&@" else path
            try:
                header, arguments, path = scpi.parse(unit, path)
                pattern, suffixes, handler = self._handler(header[:200])
                names = (unit, header, f"{scpi.canonical(pattern)} {','.join(arguments)}")
                answer = self.carry_out(handler, Call(names, suffixes, arguments, client))
            except (ScpiError, OverrideFailed) as error:
                self._record_refusal(
                    unit, f"{error}; read as {continued_from}{unit}" if continued_from else str(error)
                )
                self.failed(error if isinstance(error, ScpiError) else ScpiError(-200), unit, client)
                continue
            if not header.endswith("?"):
                self._polls = 0
            self._reboot_if_due(names, answer is not None)
            if answer is not None:
                answers.append(self._encode(answer))
                reply.fault = reply.fault or self.faults.take_for_reply(names, isinstance(answer, bytes))
            reply.hang_up |= bool(self.faults.take(Fault.DROP_IDLE, names, answer is not None))
        reply.data = b";".join(answers) + b"\n" if answers else b""
        return reply

    def carry_out(self, handler: Handler, call: Call) -> Answer:
        return handler(call)

    def _handler(self, header: str) -> tuple[str, tuple[int, ...], Handler]:
        found = _look_up(self._patterns, header)
        for override in reversed(self.overrides):
            pattern = scpi.as_pattern(override.command)
            same_command = found is not None and found == _look_up(self._patterns, scpi.canonical(pattern))
            if same_command or pattern.upper() == header or scpi.match(pattern, header) is not None:
                return pattern, (), functools.partial(_overridden, override)
        if found is None or not self.admits(found[0]):
            raise ScpiError(-113)
        return *found, self._handlers[found[0]]

    def _encode(self, answer: str | float | bytes) -> bytes:
        if isinstance(answer, bytes):
            return answer
        if isinstance(answer, bool):
            return b"%d" % answer
        if not isinstance(answer, str):
            answer = self.spell_integer(answer) if isinstance(answer, int) else self.spell(answer)
        return answer.encode("latin-1", "replace")

    def _early(self, call: Call) -> bool:
        return self.busy_s() > 0 and self.faults.take(Fault.EARLY_OPC, call.names) is not None

    def _await_completion(self, call: Call) -> None:
        if not self._early(call):
            self._wait(self.busy_s, call.client)

    def _answer_when_complete(self, call: Call) -> str:
        self._await_completion(call)
        return "1"

    def _arm_completion(self, call: Call) -> None:
        self._completion_armed = not self._early(call)
        if not self._completion_armed:
            self.events.event |= _OPERATION_COMPLETE

    def _noting_completion(self) -> Register:
        if self._completion_armed and not self.polled():
            self._completion_armed = False
            self.events.event |= _OPERATION_COMPLETE
        return self.events

    def _clear_status(self) -> None:
        self.errors.clear()
        self._completion_armed = False
        for register in self._registers:
            register.event = 0


def _overridden(override: Override, call: Call) -> Answer:
    answer = override.answer(call.arguments)
    return answer if call.names[1].endswith("?") else None


def _mask(call: Call) -> int:
    return int(call.number()) & 0xFFFF
