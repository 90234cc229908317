"""Physical checks of the solver set-up, each against a stated range."""

from collections.abc import Iterator

import numpy as np

from . import coast
from .solver import GRAVITY, WATER_DENSITY, simulate
from .storms import Storm

_STORM = Storm(50, 27, 6.5, 45, 1.15, -30)


def _measurements() -> Iterator[tuple[str, float, float, float]]:
    """Name, measured value and the lowest and highest values that pass."""
    coarse, fine = coast.build_mesh(2), coast.build_mesh(1)
    still = simulate(coarse, _STORM._replace(pressure_deficit=0), waves=False, wind=False)
    yield "still water: highest level (m)", np.nanmax(still.level), 0, 1e-6

    slow = _STORM._replace(forward_speed=0.75)  # the inverse barometer is the static limit
    x, y = coarse.centroids.T
    under_track = np.argmin(np.hypot(x - slow.landfall + 40, y + 40))
    rise = simulate(coarse, slow, waves=False, wind=False).level[under_track]
    barometer = 100 * slow.pressure_deficit / (WATER_DENSITY * GRAVITY)
    yield "pressure alone: rise over the inverse barometer's", rise / barometer, 0.85, 1.15

    level = simulate(coarse, _STORM, waves=False).level
    inside = coast.in_study_area(x, y)
    shore = inside & (np.abs(coast.inland_km(x, y) + 3) < 2)
    right = x[shore][level[shore].argmax()] - _STORM.landfall
    yield "shore peak right of landfall (storm radii)", right / (1.852 * _STORM.radius), 0.3, 2
    for deficit, lowest, highest in ((30, 0.5, 0.85), (70, 1.15, 1.6)):
        other = simulate(coarse, _STORM._replace(pressure_deficit=deficit), waves=False).level
        ratio = other[shore].max() / level[shore].max()
        yield f"shore peak at {deficit} mb over that at 50 mb", ratio, lowest, highest

    wide = coast.build_mesh(2, half_width=384, rows=288)
    wide_level = simulate(wide, _STORM, waves=False).level[coast.in_study_area(*wide.centroids.T)]
    change = abs(np.nanmean(wide_level) / np.nanmean(level[inside]) - 1)
    yield "domain twice as large: relative change of the mean peak", change, 0, 0.05

    calm, rough = (simulate(fine, _STORM, waves=waves) for waves in (False, True))
    setup = np.nanmax(rough.level) / np.nanmax(calm.level) - 1
    yield "waves: relative rise of the highest peak", setup, 0.1, 0.3
    yield "top current, thin water included (m/s)", rough.speed.max(), 0, 5


def check() -> bool:
    """Print each check; return whether all pass."""
    passed = True
    for name, value, lowest, highest in _measurements():
        within = bool(lowest <= value <= highest)
        print(f"{'ok  ' if within else 'FAIL'} {name}: {value:.3g} [{lowest}, {highest}]")
        passed &= within
    return passed
