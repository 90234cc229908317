"""An idealised south-facing coast and its meshes. x is east and y north, both in km.

Inside the functions, lengths are in sides of the finest triangle, `SIDE_KM`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

Array = NDArray[np.float64]

REGION_NAMES = (
    "nearshore_west",
    "nearshore_east",
    "barrier_island",
    "bay_west",
    "bay_east",
    "lowland_west",
    "lowland_east",
)
SIDE_KM = 1.4
_ROW = np.sqrt(3) / 2  # height of an equilateral triangle of unit side
_NORTH = 32 * _ROW
# Half-width and southern edge of each nested box; the triangles double in size from box to box.
_BOXES = ((44, -20 * _ROW), (52, -28 * _ROW), (72, -40 * _ROW), (112, -64 * _ROW))


class Mesh(NamedTuple):
    """Nodes `(n, 2)` in km and anticlockwise triangles `(m, 3)`."""

    nodes: Array
    triangles: NDArray[np.int32]

    @property
    def centroids(self) -> Array:
        """Centres of the triangles, `(m, 2)`."""
        return self.nodes[self.triangles].mean(axis=1)


def _step(value: Array) -> Array:
    return 0.5 * (1 + np.tanh(value))


def inland_km(x: Array, y: Array) -> Array:
    """Distance north of the gently curved open shoreline; negative at sea."""
    return y - 3.5 * np.sin(x / 21 + 0.6) * np.exp(-((x / 84) ** 2))


def ground(x: Array, y: Array) -> Array:
    """Elevation in metres: shelf, barrier island with two inlets, bay, estuary and low land."""
    x, y, inland = np.array([x, y, inland_km(x, y)]) / SIDE_KM
    offshore = np.maximum(-inland, 0)
    depth = 3 * (1 - np.exp(-offshore / 2.5)) + 0.2 * offshore + 0.006 * offshore**2
    shelf = -60 * np.tanh(depth / 60)
    hummocks = 0.3 * np.sin(x / 3.7 + y / 6) * np.cos(y / 2.9 - x / 11)
    dunes = (1.5 + 0.4 * np.sin(x / 6)) * np.exp(-(((inland - 2) / 2) ** 2))
    upland = 6 * _step((np.abs(x) - 52) / 5) + 10 * _step(y - _NORTH + 0.3)
    land = 0.6 + 0.1 * np.maximum(inland, 0) + hummocks + dunes + upland
    z = shelf + _step(inland / 0.7) * land

    radius = np.hypot(x / 35, (inland - 12.5 - 0.8 * np.sin(x / 5)) / 8.5)
    bay = _step((1 - radius) / 0.13)
    z += bay * (-4.2 + 2.2 * np.minimum(radius, 1) ** 2 - z)
    estuary = np.exp(-(((y - 15 - 0.55 * (x - 16)) / 2.2) ** 2))
    estuary *= _step((x - 18) / 3) * _step((33 - x) / 3)
    z += estuary * np.minimum(-2.5 - z, 0)
    for centre, half_width in ((-16, 2.6), (13, 3.4)):
        inlet = np.exp(-(((x - centre) / half_width) ** 4)) * _step((9 - inland) / 2)
        z += inlet * np.minimum(-4.5 - z, 0)
    return z


def in_study_area(x: Array, y: Array) -> NDArray[np.bool_]:
    """Whether points lie in the coastal strip where peak levels are kept."""
    x, y = x / SIDE_KM, y / SIDE_KM
    return (np.abs(x) < 43.2) & (y > _BOXES[0][1]) & (y < _NORTH - 2 * _ROW)


def regions(x: Array, y: Array, z: Array) -> NDArray[np.int8]:
    """Index into `REGION_NAMES` of points with ground `z`, from the geometry alone."""
    x, inland = x / SIDE_KM, inland_km(x, y) / SIDE_KM
    east = (x > 0).astype(int)
    sea = (z < 0) & (inland < 2)
    island = (z >= 0) & (inland < 9) & (np.abs(x) < 27)
    return np.select([sea, island, z < 0], [east, 2, 3 + east], 5 + east).astype(np.int8)


def build_mesh(finest: int, *, half_width: int = 192, rows: int = 144) -> Mesh:
    """Nested lattices of equilateral triangles, from `finest` (1 or 2) sides at the coast to 16.

    The domain spans `half_width` sides each way and `rows` of the finest triangles out to sea.
    Equal triangles leave no sliver to shorten the time step.
    """
    lattices = []
    for depth, (width, south) in enumerate([*_BOXES, (half_width, -rows * _ROW)]):
        side = min(finest * 2**depth, 16)
        i, j = np.meshgrid(np.arange(-width - 1, width + 1), np.arange(-rows, 33))
        x, row = side * (i + (j % 2) / 2), side * j
        keep = (np.abs(x) <= width + side / 2) & (row * _ROW >= south - 1e-9) & (row <= 32)
        lattices.append(np.column_stack([np.clip(x, -half_width, half_width)[keep], row[keep]]))
    nodes = np.unique(np.vstack(lattices), axis=0) * [SIDE_KM, SIDE_KM * _ROW]
    # A slight stretch settles ties between boxes in favour of right over obtuse triangles.
    return Mesh(nodes, Delaunay(nodes * [1, 1.01]).simplices.astype(np.int32))
