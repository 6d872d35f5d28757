"""Keep a second run on this computer away from the equipment of the first."""

from contextlib import ExitStack, suppress

from ...emc import InputError
from ...files.store.locks import Taken, lock_name
from ...instrument import Identity
from ...instrument.transport.resources import canonical


class Claims:
    """Each is held until the stack is closed."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._held: set[str] = set()

    def address(self, what: str, resource: str) -> None:
        """Claim it before connecting, which would already disturb the other run."""
        if resource.strip().lower().partition(":")[0] not in ("sim", "replay"):
            self._claim(one_spelling(resource), f"{what} at {resource}")

    def instrument(self, identity: Identity) -> None:
        """One instrument has many addresses, but one serial number."""
        if identity.serial.strip("0") and not identity.simulated:
            name = f"{identity}, serial {identity.serial}"
            self._claim(name, name)

    def _claim(self, name: str, described: str) -> None:
        if name in self._held:
            return
        try:
            lock = lock_name(name)
        except Taken:
            raise InputError(
                f"Another run on this computer is using the {described}. Let it finish, or stop it."
            ) from None
        if lock is not None:
            self._stack.callback(lock.close)
        self._held.add(name)


def one_spelling(resource: str) -> str:
    from pyvisa import rname

    name = canonical(resource)
    with suppress(ValueError):
        name = rname.to_canonical_name(name)
    return name.lower().replace("::localhost", "::127.0.0.1")
