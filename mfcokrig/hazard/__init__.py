"""Hazard products that carry the emulator's uncertainty jointly over storms and locations."""

from mfcokrig.hazard._curves import Hazard, curves, return_levels
from mfcokrig.hazard._functionals import flooded_area, regional_maximum, sample_function

__all__ = [
    "Hazard",
    "curves",
    "flooded_area",
    "regional_maximum",
    "return_levels",
    "sample_function",
]
