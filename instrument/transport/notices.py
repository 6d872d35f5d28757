"""What a link tells whoever opened it."""

from enum import StrEnum
from typing import Self


class LinkState(StrEnum):
    FAULT = "fault"
    """Something went wrong, and the work will be repeated."""
    DOWN = "down"
    """The instrument is gone, and is being waited for."""
    RESTORED = "restored"
    WARNING = "warning"
    """The link is well, but the user should know something about the instrument."""


class LinkNotice(str):
    """A sentence for the user, with its meaning attached for a program."""

    state: LinkState
    gap: tuple[float, float] | None
    """When `RESTORED`: when the attempt that failed first began, and when the one that worked did."""

    def __new__(cls, text: str, state: LinkState, gap: tuple[float, float] | None = None) -> Self:
        notice = super().__new__(cls, text)
        notice.state, notice.gap = state, gap
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, LinkState, tuple[float, float] | None]]:
        return type(self), (str(self), self.state, self.gap)
