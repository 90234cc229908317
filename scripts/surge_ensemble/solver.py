"""One ANUGA run: a storm over a mesh, giving each triangle's peak water level."""

from typing import NamedTuple

import anuga
import numpy as np
from anuga.abstract_2d_finite_volumes.generic_boundary_conditions import Boundary
from anuga.config import g as GRAVITY
from anuga.config import rho_w as WATER_DENSITY

from .coast import Array, Mesh, ground, inland_km
from .storms import AIR_DENSITY, CORIOLIS, Storm

WET_DEPTH = 0.05  # m; a triangle that never holds more is dry
_FULL_STRESS_DEPTH = 0.5  # m; stresses fade below it, or they would race thin films uphill
_REFRESH_SECONDS = 300
_BREAKER_INDEX = 0.55  # largest root-mean-square wave height over depth


class Peaks(NamedTuple):
    """Per triangle: peak level (m, NaN where dry), its time (s) and the top current (m/s)."""

    level: Array
    time: Array
    speed: Array


class _Domain(anuga.Domain):
    def get_water_volume(self) -> float:
        """The same sum as ANUGA's, which its conservation check wants at every step, but faster."""
        stage, bed = (self.quantities[name].centroid_values for name in ("stage", "elevation"))
        return float((stage - bed) @ self.areas)


class _Forcing(anuga.Operator):
    """Wind, air pressure, Coriolis and wave forces; also records the peaks.

    ANUGA 4.2's own operators do not serve: its wind stress takes air to weigh 1.2e-3 kg/m^3
    against 1023 for water, and its pressure gradient is a Python loop over triangles.
    """

    def __init__(self, domain: anuga.Domain, storm: Storm, *, waves: bool, wind: bool) -> None:
        super().__init__(domain)
        self.storm, self.waves, self.wind = storm, waves, wind
        self.points = domain.centroid_coordinates @ [1, 1j]
        x, y = domain.centroid_coordinates.T / 1e3
        east = ground(x + 0.25, y) - ground(x - 0.25, y)
        north = ground(x, y + 0.25) - ground(x, y - 0.25)
        self.bed_slope = (east + 1j * north) / 500
        self.exposure = 0.65 - 0.35 * np.tanh((inland_km(x, y) - 4) / 3)
        self.next_refresh = 0.0
        self.peaks = Peaks(self.stage_c.copy(), np.zeros(len(x)), np.zeros(len(x)))

    def _wave_stress(self, wind: Array, depth: Array) -> Array:
        speed = np.maximum(np.abs(wind), 1e-9)
        downwind = wind / speed
        limit = _BREAKER_INDEX * np.maximum(depth, WET_DEPTH)
        ratio = 0.16 * speed * self.exposure / limit
        saturation = np.tanh(ratio)
        height_per_depth = _BREAKER_INDEX * (saturation - ratio * (1 - saturation**2))
        rise = np.maximum((self.bed_slope * downwind.conj()).real, 0)
        return 3 / 8 * GRAVITY * limit * saturation * height_per_depth * rise * downwind

    def _refresh(self, time: float, depth: Array) -> None:
        _, deficit_slope, wind = self.storm.fields(time, self.points)
        speed = np.abs(wind)
        drag = np.minimum(0.75 + 0.067 * speed, 2.5) * 1e-3  # Garratt (1977), capped
        stress = self.wind * AIR_DENSITY / WATER_DENSITY * drag * speed * wind
        if self.waves:
            stress += self._wave_stress(wind, depth)
        self.stress = np.array([stress.real, stress.imag])
        self.suction = np.array([deficit_slope.real, deficit_slope.imag]) / WATER_DENSITY
        current = np.hypot(self.xmom_c, self.ymom_c) / np.maximum(depth, WET_DEPTH)
        np.maximum(self.peaks.speed, current, out=self.peaks.speed)

    def __call__(self) -> None:
        time, step = self.domain.get_time(), self.domain.get_timestep()
        depth = np.maximum(self.stage_c - self.elev_c, 0)
        if time >= self.next_refresh:
            self._refresh(self.next_refresh + _REFRESH_SECONDS / 2, depth)
            self.next_refresh += _REFRESH_SECONDS
        fade = np.minimum(depth / _FULL_STRESS_DEPTH, 1)
        force = fade * self.stress + depth * self.suction
        self.xmom_c += step * (force[0] + CORIOLIS * self.ymom_c)
        self.ymom_c += step * (force[1] - CORIOLIS * self.xmom_c)
        self.peaks.time[self.stage_c > self.peaks.level] = time
        np.maximum(self.peaks.level, self.stage_c, out=self.peaks.level)


class _OpenSea(Boundary):
    """Water at rest outside, at the inverse-barometer level, so that long waves pass out."""

    def __init__(self, domain: anuga.Domain, storm: Storm) -> None:
        super().__init__()
        self.storm = storm
        self.points = domain.centroid_coordinates[domain.boundary_cells] @ [1, 1j]
        self.next_refresh = 0.0

    def evaluate_segment(self, domain: anuga.Domain, segment_edges: list[int]) -> None:
        if domain.get_time() >= self.next_refresh:
            deficit = self.storm.fields(self.next_refresh + _REFRESH_SECONDS / 2, self.points)[0]
            self.level = deficit / (WATER_DENSITY * GRAVITY)
            self.next_refresh += _REFRESH_SECONDS
        segment = np.asarray(segment_edges)
        cells, edges = domain.boundary_cells[segment], domain.boundary_edges[segment]
        bed = domain.quantities["elevation"].edge_values[cells, edges]
        stage = np.maximum(self.level[segment], bed)
        outside = {"stage": stage, "elevation": bed, "height": stage - bed}
        for name in ("stage", "elevation", "height", "xmomentum", "ymomentum"):
            domain.quantities[name].boundary_values[segment] = outside.get(name, 0.0)


def simulate(mesh: Mesh, storm: Storm, *, waves: bool, wind: bool = True) -> Peaks:
    """Run one storm from still water at level zero."""
    domain = _Domain(1e3 * mesh.nodes, mesh.triangles)
    domain.set_flow_algorithm("DE0")
    domain.set_store(False)
    domain.set_compute_mode("legacy")
    bed = ground(*mesh.centroids.T)
    domain.set_quantity("elevation", bed, location="centroids")
    domain.set_quantity("stage", np.maximum(bed, 0), location="centroids")
    domain.set_quantity("friction", np.where(bed < 0, 0.022, 0.04), location="centroids")
    domain.set_boundary({"exterior": _OpenSea(domain, storm)})
    forcing = _Forcing(domain, storm, waves=waves, wind=wind)
    for _ in domain.evolve(yieldstep=storm.duration, finaltime=storm.duration):
        pass
    peaks = forcing.peaks
    if not np.isfinite(peaks.level).all():
        raise FloatingPointError(f"The solver blew up on {storm}.")
    return peaks._replace(level=np.where(peaks.level - bed > WET_DEPTH, peaks.level, np.nan))
