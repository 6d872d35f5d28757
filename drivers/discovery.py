"""List the instruments that VISA can find. This broadcasts on the network, so it runs only when asked."""

import warnings

from ..emc import InstrumentError
from ..instrument.transport.opening import resource_manager


def discover(visa_library: str | None = None) -> list[str]:
    """Resource names only. Nothing is opened, since a stray query can upset an unknown device."""
    manager = resource_manager(visa_library)
    try:
        with warnings.catch_warnings(action="ignore"):
            return sorted(set(manager.list_resources("?*::INSTR")))
    except Exception as error:
        raise InstrumentError(
            f"The search failed: {error}. Give the instrument's address instead."
        ) from error
