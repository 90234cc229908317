"""Figures of fields, runs, errors, chains and hazards. Each function returns its figure or axes."""

from mfcokrig.plots.accuracy import component_errors, component_table, errors, intervals
from mfcokrig.plots.chains import trace
from mfcokrig.plots.curves import hazard_curves
from mfcokrig.plots.exploration import level_statistics, neighbor_r2, paired_weights
from mfcokrig.plots.maps import field

__all__ = [
    "component_errors",
    "component_table",
    "errors",
    "field",
    "hazard_curves",
    "intervals",
    "level_statistics",
    "neighbor_r2",
    "paired_weights",
    "trace",
]
