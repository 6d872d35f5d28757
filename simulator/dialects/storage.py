"""The instrument's disk, which lives in memory, and the screenshots that are saved on it."""

import numpy as np

from .. import scpi
from ..scpi import Call, ScpiError
from . import screen
from .sweeper import Sweeper

_STORED_FILES = 16
_SCREEN = 800, 480


def screenshot(analyzer: Sweeper) -> np.ndarray:
    return screen.draw(analyzer.trace_dbm(1), analyzer.settings.reference_dbm, *_SCREEN)


def store(analyzer: Sweeper, name: str, content: bytes) -> None:
    analyzer.files.pop(name.casefold(), None)
    analyzer.files = dict([*analyzer.files.items(), (name.casefold(), content)][-_STORED_FILES:])


def define_files(analyzer: Sweeper) -> None:
    def name(call: Call) -> str:
        if call.text().casefold() not in analyzer.files:
            raise ScpiError(-256)
        return call.text().casefold()

    def delete(call: Call) -> None:
        del analyzer.files[name(call)]

    analyzer.on("MMEMory:DATA?", lambda call: scpi.block(analyzer.files[name(call)]))
    analyzer.on("MMEMory:DELete:[IMMediate]", delete)


def define_saved_screen(analyzer: Sweeper, pattern: str) -> None:
    """One command saves a PNG file."""
    define_files(analyzer)
    analyzer.on(pattern, lambda call: store(analyzer, call.text(), screen.png(screenshot(analyzer))))


def define_hardcopy(analyzer: Sweeper) -> None:
    """Rohde & Schwarz prints the screen to the file that was named before."""
    define_files(analyzer)
    language = analyzer.keep("HCOPy:DEVice:LANGuage#", "PNG BMP")
    analyzer.keep("HCOPy:DEVice:COLor", True)
    analyzer.keep("HCOPy:MODE", "SCReen")
    analyzer.keep("HCOPy:CONTent", "HCOPy WINDows")
    analyzer.ignore("HCOPy:DESTination#", "HCOPy:CMAP:DEFault#", "HCOPy:ITEM:ALL")
    key = ("MMEMory:NAME", ())
    analyzer.setting(
        key[0],
        lambda _: f"'{analyzer.kept.get(key, '')}'",
        lambda call: analyzer.kept.update({key: call.text()}),
    )

    def print_screen(call: Call) -> None:
        if key not in analyzer.kept:
            raise ScpiError(-256)
        encode = screen.bmp if language(call) == "BMP" else screen.png
        store(analyzer, str(analyzer.kept[key]), encode(screenshot(analyzer)))

    analyzer.on("HCOPy:[IMMediate#]", print_screen)
