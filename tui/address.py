"""Where an instrument is, and how to reach it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..drivers import Connection, connect

EXAMPLE = "192.0.2.10, COM3, or sim:fsv:scanner to try it"


@dataclass(frozen=True)
class Address:
    resource: str
    visa_library: str | None = None
    driver: str | None = None
    base: Path = Path()
    """What a scene's or a transcript's name in the resource is relative to."""
    transcript: Path | None = None

    def connect(self, real_time: bool, on_notice: Callable[[str], None]) -> Connection:
        return connect(
            self.resource,
            real_time=real_time,
            visa_library=self.visa_library,
            driver=self.driver,
            transcript=self.transcript,
            base=self.base,
            on_notice=on_notice,
        )

    def plan_keys(self) -> dict[str, str]:
        keys = {"resource": self.resource, "visa_library": self.visa_library, "driver": self.driver}
        return {key: value for key, value in keys.items() if value}
