"""What each instrument could do in skilled hands, by its data sheet."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class DataSheet:
    noise_dbm_hz: float
    preamp_noise_dbm_hz: float
    quasi_peak: bool
    average: bool = True
    linear_dbm: float = -10.0
    segment_points: int = 10_001
    weighted: bool = True
    """Has a 10 Hz video filter behind 1 MHz, on a scale that is known to be logarithmic."""
    range_hz: tuple[float, float] = (9e3, 3e9)
    narrowest_hz: float = 10.0
    holds_itself: bool = True
    """Otherwise a max hold is fetched pass by pass, and a long one is slow to simulate."""


DATA_SHEETS = {
    "fsv": DataSheet(-152, -162, True),
    "esr": DataSheet(-150, -165, True),
    "n9020": DataSheet(-151, -163, True),
    "dsa815": DataSheet(-135, -155, True, segment_points=601, range_hz=(9e3, 1.5e9), narrowest_hz=100),
    "rsa3000": DataSheet(-141, -161, True),
    "ssa3000": DataSheet(-135, -154, True, linear_dbm=-20, segment_points=751, narrowest_hz=30),
    "fpc": DataSheet(-145, -162, False, segment_points=1183, weighted=False),
    "fieldfox": DataSheet(-139, -154, False, average=False, weighted=False, range_hz=(100e3, 3e9)),
    "tinysa": DataSheet(-147, -165, False, False, -25, 450, False, (100e3, 3e9), 200, False),
    "ms2720": DataSheet(-145, -160, False, average=False, linear_dbm=-20, segment_points=551),
    "spike": DataSheet(
        -154, -154, False, linear_dbm=-30, weighted=False, narrowest_hz=1e3, holds_itself=False
    ),
    "e4407": DataSheet(-146, -162, False, average=False, segment_points=8192, weighted=False),
    "ssa5000": DataSheet(-143, -161, True, linear_dbm=-20),
}
_KEEP_THEIR_PREAMPLIFIER = ("dsa815", "ssa3000", "ssa5000")


def data_sheet(unit: str) -> DataSheet:
    """`unit` is a model, then any variants after a plus sign."""
    model, *variants = unit.split("+")
    sheet = DATA_SHEETS[model]
    if {"no-options", "silent-option", "na"} & set(variants):
        keeps = model in _KEEP_THEIR_PREAMPLIFIER and "dsa832" not in variants
        preamp = sheet.preamp_noise_dbm_hz if keeps else sheet.noise_dbm_hz
        narrowest_hz = 1e3 if model == "e4407" else sheet.narrowest_hz
        sheet = replace(
            sheet, quasi_peak=model == "esr", preamp_noise_dbm_hz=preamp, narrowest_hz=narrowest_hz
        )
    if "psa" in variants:
        sheet = replace(sheet, quasi_peak=True, weighted=True, narrowest_hz=10.0)
    if "basic" in variants:
        sheet = replace(sheet, preamp_noise_dbm_hz=-145, range_hz=(100e3, 350e6), narrowest_hz=3e3)
    return sheet
