"""Interference models from ITU-R SM.2180, ITU-R SM.575 and CISPR 23."""

from ..antennas import antenna_factor, antenna_gain, field_strength, received_power
from .budget import Budget, Factor, bandwidth_term, path_loss
from .conversions import convert
from .fields import FieldRegion, LoopFields, field_region, loop_fields, region_bounds
from .model_files import load_model
from .production import ProductionTest, binomial_test, k_factor, margin_test, t_test
from .station import (
    Suspect,
    critical_field_dbuv_m,
    critical_power_dbm,
    intermodulation_suspects,
    protection_distance_m,
)
from .victims import Impact, Victim, victim_impact
from .worksheet import Worksheet, load_worksheet

__all__ = [
    "Budget",
    "Factor",
    "FieldRegion",
    "Impact",
    "LoopFields",
    "ProductionTest",
    "Suspect",
    "Victim",
    "Worksheet",
    "antenna_factor",
    "antenna_gain",
    "bandwidth_term",
    "binomial_test",
    "convert",
    "critical_field_dbuv_m",
    "critical_power_dbm",
    "field_region",
    "field_strength",
    "intermodulation_suspects",
    "k_factor",
    "load_model",
    "load_worksheet",
    "loop_fields",
    "margin_test",
    "path_loss",
    "protection_distance_m",
    "received_power",
    "region_bounds",
    "t_test",
    "victim_impact",
]
