"""Choose the driver for an identity, among ours and those that other packages install."""

from importlib import metadata

from ..emc import InputError, InstrumentError
from ..instrument import Identity
from .analyzers.anritsu import Anritsu
from .analyzers.esa import Esa
from .analyzers.esr import Esr
from .analyzers.fieldfox import FieldFox
from .analyzers.fpc import Fpc
from .analyzers.fsv import Fsv
from .analyzers.generic import Generic
from .analyzers.rigol import Dsa800, Rsa
from .analyzers.siglent import Siglent, Ssa5000
from .analyzers.spike import Spike
from .analyzers.tinysa import TinySa
from .analyzers.xseries import XSeries
from .base import Driver

ENTRY_POINTS = "ismscope.drivers"
BUILT_IN: tuple[type[Driver], ...] = (
    Fsv,
    Esr,
    Fpc,
    XSeries,
    Esa,
    FieldFox,
    Dsa800,
    Rsa,
    Siglent,
    Ssa5000,
    Anritsu,
    Spike,
    TinySa,
    Generic,
)


def driver_named(name: str) -> type[Driver]:
    installed = {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINTS)}
    for driver in BUILT_IN:
        if driver.name == name.lower():
            return driver
    if name in installed:
        return _load(installed[name])
    names = ", ".join([*(driver.name for driver in BUILT_IN), *installed])
    raise InputError(f"There is no driver named {name!r}. Use one of {names}.")


def driver_for(identity: Identity) -> type[Driver]:
    """Other packages are looked at only when none of ours fits, so that a broken one harms nobody else."""
    for driver in BUILT_IN:
        if driver.recognises(identity):
            return driver
    broken = ""
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            driver = _load(entry)
        except InputError as error:
            broken += f" {error}"
            continue
        if driver.recognises(identity):
            return driver
    raise InstrumentError(
        f"No driver knows the {identity}. If it is a SCPI spectrum analyzer, try --driver generic.{broken}"
    )


def _load(entry: metadata.EntryPoint) -> type[Driver]:
    try:
        driver = entry.load()
    except Exception as error:
        raise InputError(f"The installed driver {entry.name!r} cannot be loaded: {error}.") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise InputError(f"The installed driver {entry.name!r} is not a subclass of ismscope.drivers.Driver.")
    return driver
