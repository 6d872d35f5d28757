"""Commands that a test author adds to an instrument, or answers in its place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

Answer = str | float | bytes | None
"""Bytes are measured data, which is what faults strike unless they name a command."""


class OverrideFailed(Exception):
    """The author's function raised. In a server's thread it would be lost, so it counts as a refusal."""


@dataclass(frozen=True)
class Override:
    command: str
    reply: Answer | Callable[..., object]

    def answer(self, arguments: Sequence[str]) -> Answer:
        try:
            answer = self.reply(*arguments) if callable(self.reply) else self.reply
        except Exception as error:
            raise OverrideFailed(f"its function raised {error!r}") from error
        return answer if answer is None or isinstance(answer, str | int | float | bytes) else str(answer)
