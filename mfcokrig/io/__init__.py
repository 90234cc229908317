"""Reading simulator files and tables, and writing predictions.

The names listed here are the public ones; the modules behind them may change.
"""

from mfcokrig.io.arrays import read_array
from mfcokrig.io.folders import read_runs
from mfcokrig.io.maxele import Field, read_maxele, write_maxele
from mfcokrig.io.mesh import Mesh, read_mesh, write_mesh
from mfcokrig.io.storm_surge import read_storm_surge
from mfcokrig.io.tables import read_table

__all__ = [
    "Field",
    "Mesh",
    "read_array",
    "read_maxele",
    "read_mesh",
    "read_runs",
    "read_storm_surge",
    "read_table",
    "write_maxele",
    "write_mesh",
]
