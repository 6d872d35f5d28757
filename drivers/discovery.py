"""List the instruments that VISA can find. This broadcasts on the network, so it runs only when asked."""

import warnings

from ..emc import InstrumentError
from ..instrument.transport.opening import MAKERS_VISA, has_makers_visa, named_library, resource_manager


def discover(visa_library: str | None = None) -> list[str]:
    """Resource names only. Nothing is opened, since a stray query can upset an unknown device."""
    searches = [(resource_manager(visa_library), "?*::INSTR")]
    if named_library(visa_library) is None and has_makers_visa():
        searches += [(resource_manager(MAKERS_VISA), f"{bus}?*::INSTR") for bus in ("USB", "GPIB")]
    try:
        with warnings.catch_warnings(action="ignore"):
            return sorted({name for manager, pattern in searches for name in manager.list_resources(pattern)})
    except Exception as error:
        raise InstrumentError(
            f"The search failed: {error}. Give the instrument's address instead."
        ) from error
