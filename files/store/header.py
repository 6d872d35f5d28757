"""What a run knows before its first sweep. Stored in runs: add fields, never rename them."""

from dataclasses import dataclass, field
from enum import StrEnum
from importlib import metadata
from typing import Any

from ...emc.assessment import Setup


class Status(StrEnum):
    COMPLETE = "complete"
    ABORTED = "aborted"
    ERROR = "error"


@dataclass(frozen=True)
class Header:
    procedure: str
    title: str
    started: float
    """Seconds since the Unix epoch."""
    setup: Setup
    """The limits and correction tables as used, so that their files are never needed again."""
    plan: dict[str, Any] = field(default_factory=dict)
    """As it was written, before validation."""
    plan_folder: str = ""
    instrument: dict[str, Any] | None = None
    """Maker, model, serial, firmware, driver, options and simulated; None for imported traces."""
    derived_from: str | None = None
    """The run whose sweeps were judged again to make this one."""
    software: str = field(default_factory=lambda: f"ismscope {metadata.version('ismscope')}")
    plan_class: str = ""
    """The module and name of the class that read the plan. It is never imported by this name."""
    label: str = ""
    over_time: bool = False
    own_conclusion: bool = False
    """These three are the procedure's, kept for a reader who has not installed it."""

    @property
    def simulated(self) -> bool:
        return bool(self.instrument and self.instrument.get("simulated"))
