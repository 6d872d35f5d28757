"""The transmitter of a shielding test: set by the operator, or a SCPI generator."""

from ...drivers import open_generator
from ...emc import Device, IsmscopeError
from ...emc.quantities import format_frequency
from ...instrument import Generator
from ..running.bench import Bench
from .plan import ShieldingPlan


class Source:
    """Changes only when a sweep is really made, so the steps that a resumed run recalls radiate nothing."""

    def __init__(self, bench: Bench, plan: ShieldingPlan, rehearsal: bool) -> None:
        self._bench, self._level_dbm, self.by_hand = bench, plan.source.level, not plan.source.resource
        self._generator: Generator | None = bench.generator if self.by_hand else None
        if plan.source.resource:
            # Opening only asks how it stands, so a dry run does that too.
            opened = open_generator(plan.source.resource, visa_library=plan.visa_library)
            bench.cleanup.enter_context(opened)
            self._generator = None if rehearsal else opened
        self._wanted_hz: float | None = None
        self._actual_hz: float | None = None
        self._is_known = self._may_be_on = False
        self._preface = ""
        bench.before_measuring = self._apply
        bench.cleanup.callback(self._leave_off)

    def tune(self, frequency_hz: float | None) -> None:
        """None is off. A sweep records the source's state in place of a device's."""
        self._wanted_hz, self._preface = frequency_hz, ""
        self._bench.switch(Device.OFF if frequency_hz is None else Device.ON)

    def retune(self, frequency_hz: float, why: str) -> None:
        """Have the operator look at the source before it is set again."""
        self.tune(frequency_hz)
        self._preface, self._is_known = why, False

    def _apply(self) -> None:
        wanted = self._wanted_hz
        if self._is_known and wanted == self._actual_hz:
            return
        if self.by_hand or self._preface:
            text = f"{self._preface} {self._instruction()}" if self.by_hand else self._preface
            # Once asked, the operator may have switched it on, even if the run stops before the answer.
            self._may_be_on |= wanted is not None
            self._bench.ask(text.strip(), "source")
            self._may_be_on = wanted is not None
        if self._generator and wanted is None:
            self._generator.silence()
        elif self._generator and wanted is not None:
            self._generator.transmit(wanted, self._level_dbm)
        self._actual_hz, self._is_known, self._preface = wanted, True, ""

    def _instruction(self) -> str:
        if self._wanted_hz is None:
            return "Switch the source off."
        where = format_frequency(self._wanted_hz, 9)
        return f"Switch the source on, unmodulated, at {where} and {self._level_dbm:g} dBm."

    def _leave_off(self) -> None:
        if self._generator is None:
            if self._may_be_on:
                self._bench.left_on("The source may still be on: switch it off by hand.")
            return
        try:
            self._generator.silence()
        except IsmscopeError as error:
            self._bench.left_on(f"The generator may still be on: switch it off by hand. {error}")
