"""From a resource to the controller of a turntable or a mast."""

from ...emc import InputError, InstrumentError
from ...emc.clock import Clock
from ...instrument.transport.channel import VisaChannel
from ...instrument.transport.link import TIMEOUT_S, Link
from .base import Accessory
from .controller import Controller, read_reply
from .ets import EmCenter, Ets2090
from .innco_maturo import Innco, Maturo
from .rotctld import Rotctld

CONTROLLERS: dict[str, type[Controller]] = {
    "innco": Innco,
    "maturo": Maturo,
    "ets-2090": Ets2090,
    "emcenter": EmCenter,
    "rotctld": Rotctld,
}
_WORDS_IN_IDENTITY = {"innco": Innco, "maturo": Maturo, "emcenter": EmCenter, "2090": Ets2090}
_ROTCTLD_PORT = "::4533::"


def open_controller(resource: str, driver: str | None, clock: Clock, visa_library: str | None) -> Controller:
    """Without a driver's name, the controller is asked who it is. Nothing moves."""
    kind = CONTROLLERS[driver] if driver else Rotctld if _ROTCTLD_PORT in resource else None
    baud = kind.baud if kind else None
    link = Link(resource, lambda wait_s: VisaChannel(resource, visa_library, wait_s, baud), clock, TIMEOUT_S)
    return (kind or _identify(link))(link)


def _identify(link: Link) -> type[Controller]:
    def identity() -> str:
        link.write("*IDN?")
        return read_reply(link)

    remedy = f"Name its driver in the plan: {', '.join(CONTROLLERS)}."
    try:
        reply = Accessory(link).contact(identity)
    except InstrumentError as error:
        raise InstrumentError(f"{error} If all that is right: {remedy}") from error
    for word, kind in _WORDS_IN_IDENTITY.items():
        if word in reply.lower():
            return kind
    link.close()
    raise InputError(f"{link.name} calls itself {reply[:60]!a}, which is no known controller. {remedy}")
