"""How a procedure reaches people."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from ...emc import Aborted, Emission, InputError


@dataclass(frozen=True)
class Prompt:
    text: str
    needs_person: bool = True
    """False for a warning, and for work that the bench does itself once it is confirmed."""


@dataclass(frozen=True)
class Candidate:
    """A frequency proposed for a final measurement."""

    frequency_hz: float
    emission: Emission | None = None
    """What the scan showed; None for one that the operator added."""


class Operator(Protocol):
    """Any method raises `Aborted` to end the run.

    An operator may also have `offer(text) -> bool`, for questions of yes or no. Without it the answer is no.
    """

    def confirm(self, prompt: Prompt) -> None:
        """Return once what was asked is done."""
        ...

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        """The candidates to measure. One that is left out stays unsettled."""
        ...


class AutomaticOperator:
    """Agrees to everything, but never pretends that a person did something."""

    attended = False
    """Nobody is waited for, so the prompts can be tried before the run begins."""

    def confirm(self, prompt: Prompt) -> None:
        if prompt.needs_person:
            raise InputError(
                f'This plan needs a person for the step "{prompt.text}", which --yes cannot do. '
                "Run it in a terminal without --yes. To run unattended, give the plan a [switch] resource "
                "or device_stays_on = true, and a [turntable], [mast] or [lisn] for whatever must change."
            )

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        return candidates


class Control:
    """Pauses or aborts a run from another thread. A pause takes hold between sweeps, an abort at once."""

    def __init__(self) -> None:
        self._going = threading.Event()
        self._going.set()
        self.aborted = False
        self.on_abort: Callable[[], None] = lambda: None
        self._is_spent = False

    @property
    def paused(self) -> bool:
        return not self._going.is_set()

    def pause(self) -> None:
        if not self.aborted:
            self._going.clear()

    def resume(self) -> None:
        self._going.set()

    def abort(self) -> None:
        self.aborted, self._is_spent = True, False
        self._going.set()
        self.on_abort()

    def checkpoint(self) -> None:
        self._going.wait()
        self.raise_if_aborted()

    def raise_if_aborted(self) -> None:
        if self.aborted:
            raise Aborted("The run was stopped by the operator.")

    @contextmanager
    def one_run(self) -> Iterator[None]:
        """An abort ends one run: that under way, or else the next. It does not reach the one after."""
        if self._is_spent:
            self.aborted = self._is_spent = False
        try:
            yield
        finally:
            self._is_spent = self.aborted

    @contextmanager
    def interrupting(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """Within this, an abort calls `interrupt`. Outside, the instrument would keep it for the next run."""
        self.on_abort = interrupt
        try:
            self.raise_if_aborted()
            yield
        finally:
            self.on_abort = lambda: None
