"""Numbers for checking a model's assumptions and comparing fits. `mfcokrig.plots` draws them."""

from mfcokrig.diagnostics.comparison import score_table, sensitivity
from mfcokrig.diagnostics.components import (
    component_directions,
    component_errors,
    component_table,
    paired_weights,
)
from mfcokrig.diagnostics.levels import level_statistics, neighbor_r2

__all__ = [
    "component_directions",
    "component_errors",
    "component_table",
    "level_statistics",
    "neighbor_r2",
    "paired_weights",
    "score_table",
    "sensitivity",
]
