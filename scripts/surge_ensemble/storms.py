"""Holland (1980) hurricanes on straight tracks, and the design of the ensemble."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from .coast import Array

AIR_DENSITY = 1.15  # kg/m^3
CORIOLIS = 6.5e-5  # 1/s, at 26.5 degrees north
INPUT_UNITS = ("mb", "nmi", "m/s", "degrees", "1", "km")
_LOWER = (30, 16, 3, 15, 0.9, -80)
_UPPER = (70, 39, 10, 75, 1.4, 20)
_ROLES = {"both": 60, "low": 60, "test": 106}
_SURFACE_WIND = 0.8  # ten-minute wind at 10 m over gradient wind
_INFLOW = np.radians(20)
_RAMP_SECONDS = 3 * 3600
_FILLING_SECONDS = 10 * 3600  # e-folding time of the pressure deficit after landfall


class Storm(NamedTuple):
    """One hurricane, in `INPUT_UNITS`. Time is in seconds from the start of its run."""

    pressure_deficit: float
    radius: float
    forward_speed: float
    heading: float
    holland_b: float
    landfall: float

    @property
    def landfall_time(self) -> float:
        """When the eye crosses y = 0: four hours plus 90 km of travel."""
        return 4 * 3600 + 90e3 / self.forward_speed

    @property
    def duration(self) -> float:
        """Length of the run: it goes on for five hours plus 50 km of travel after landfall."""
        return self.landfall_time + 5 * 3600 + 50e3 / self.forward_speed

    def fields(self, time: float, points: NDArray) -> tuple[Array, NDArray, NDArray]:
        """Pressure deficit (Pa), its gradient (Pa/m) and the surface wind (m/s) at `points`.

        Points (in metres) and vectors are complex numbers, east + 1j * north.
        """
        motion = self.forward_speed * 1j * np.exp(-1j * np.radians(self.heading))
        offset = points - 1e3 * self.landfall - motion * (time - self.landfall_time)
        r, r_peak = np.maximum(np.abs(offset), 1.0), 1852 * self.radius
        outward = offset / r
        shape = (r_peak / r) ** self.holland_b
        overland = max(time - self.landfall_time, 0)
        central = 100 * self.pressure_deficit * np.exp(-overland / _FILLING_SECONDS)
        slope = central * self.holland_b * shape * np.exp(-shape) / r
        spin = CORIOLIS * r / 2
        gradient_wind = np.sqrt(r * slope / AIR_DENSITY + spin**2) - spin
        wind = _SURFACE_WIND * gradient_wind * outward * 1j * np.exp(1j * _INFLOW)
        wind += motion * r * r_peak / (r**2 + r_peak**2)
        ramp = np.sin(np.pi / 2 * min(time / _RAMP_SECONDS, 1)) ** 2
        deficit = -central * np.expm1(-shape)
        return ramp * deficit, -ramp * slope * outward, np.sqrt(ramp) * wind


def design(seed: int = 2026) -> tuple[Array, NDArray[np.str_]]:
    """A maximin Latin hypercube of storms `(226, 6)`, and each storm's randomly drawn role."""
    rng = np.random.default_rng(seed)
    size = sum(_ROLES.values())
    cube = (np.column_stack([rng.permutation(size) for _ in _LOWER]) + 0.5) / size
    pairs = np.column_stack(np.triu_indices(size, 1))
    distances = pdist(cube)
    for _ in range(5000):  # swap a coordinate of one of the closest pair; keep what parts them
        rows = [rng.choice(pairs[distances.argmin()]), rng.integers(size)]
        column, trial = rng.integers(len(_LOWER)), cube.copy()
        trial[rows, column] = cube[rows[::-1], column]
        trial_distances = pdist(trial)
        if trial_distances.min() > distances.min():
            cube, distances = trial, trial_distances
    roles = rng.permutation(np.repeat(list(_ROLES), list(_ROLES.values())))
    return qmc.scale(cube, _LOWER, _UPPER), roles
