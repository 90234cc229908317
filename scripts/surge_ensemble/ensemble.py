"""Run the storms at both fidelities, resumably, and pack the results."""

import time
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from . import coast
from .coast import Array
from .solver import WET_DEPTH, simulate
from .storms import INPUT_UNITS, Storm, design

_DRY = np.iinfo(np.int16).min
_FINEST = {"low": 2, "high": 1}


def _run_file(work: Path, fidelity: str, index: int) -> Path:
    return work / f"{fidelity}_{index:03d}.npz"


def run(work: Path) -> None:
    """Simulate each run that has no file in `work` yet."""
    work.mkdir(parents=True, exist_ok=True)
    x, roles = design()
    meshes = {fidelity: coast.build_mesh(finest) for fidelity, finest in _FINEST.items()}
    for index, (inputs, role) in enumerate(zip(x, roles, strict=True)):
        for fidelity in ["low"] if role == "low" else ["low", "high"]:
            path = _run_file(work, fidelity, index)
            if path.exists():
                continue
            start = time.process_time()
            peaks = simulate(meshes[fidelity], Storm(*inputs), waves=fidelity == "high")
            seconds = time.process_time() - start
            partial = work / "partial.npz"  # an interrupted write must not pass for a run
            np.savez(partial, inputs=inputs, seconds=seconds, **peaks._asdict())
            partial.replace(path)
            print(f"{path.stem}: {np.nanmax(peaks.level):.2f} m, {seconds:.1f} s", flush=True)


def _interpolate(centroids: Array, levels: Array, points: Array) -> Array:
    """Linear interpolation between wet centroids; NaN where dry ones hold most of the weight."""
    delaunay = Delaunay(centroids)
    simplex = delaunay.find_simplex(points)
    affine = delaunay.transform[simplex]
    weights = np.einsum("nij,nj->ni", affine[:, :2], points - affine[:, 2])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    corners = levels[:, delaunay.simplices[simplex]]
    wet_weight = (weights * np.isfinite(corners)).sum(axis=2)
    return np.nansum(weights * corners, axis=2) / np.where(wet_weight > 0.3, wet_weight, np.nan)


def _load(work: Path, fidelity: str, x: Array, indices: np.ndarray, inside: np.ndarray) -> Array:
    """Peak levels of finished runs; prints their cost, top current and share of late peaks."""
    runs = [dict(np.load(_run_file(work, fidelity, index))) for index in indices]
    if not np.allclose([run["inputs"] for run in runs], x[indices]):
        raise ValueError(f"{work} holds runs of another design; empty it and run again.")
    late = [run["time"][inside] > Storm(*run["inputs"]).duration - 300 for run in runs]
    print(
        f"{fidelity}: {len(runs)} runs, {sum(run['seconds'] for run in runs):.0f} s; "
        f"top current {max(run['speed'].max() for run in runs):.1f} m/s; "
        f"{np.mean(late):.1%} of peaks in the last five minutes"
    )
    return np.array([run["level"] for run in runs])


def pack(work: Path, output: Path) -> None:
    """Write the finished runs, in millimetres at the fine mesh's coastal centroids."""
    x, roles = design()
    coarse, fine = (coast.build_mesh(finest).centroids for finest in _FINEST.values())
    inside = coast.in_study_area(*fine.T)
    points = fine[inside]
    ground = coast.ground(*points.T)
    low = _load(work, "low", x, np.arange(len(x)), coast.in_study_area(*coarse.T))
    low = _interpolate(coarse, low, points)
    low[:, ground < 0] = np.fmax(low[:, ground < 0], 0)  # sea that the coarse mesh takes for land
    high = _load(work, "high", x, np.flatnonzero(roles != "low"), inside)

    def millimetres(levels: Array) -> np.ndarray:
        return np.where(levels - ground > WET_DEPTH, np.round(1e3 * levels), _DRY).astype(np.int16)

    triangles = Delaunay(points).simplices
    corners = points[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    output.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(
        output,
        x=x,
        input_names=np.array(Storm._fields),
        input_units=np.array(INPUT_UNITS),
        role=roles,
        low_mm=millimetres(low),
        high_mm=millimetres(high[:, inside]),
        coords_km=points,
        ground_mm=np.round(1e3 * ground).astype(np.int16),
        triangles=triangles[longest < 1.5 * coast.SIDE_KM].astype(np.int32),
        region=coast.regions(points[:, 0], points[:, 1], ground),
        region_names=np.array(coast.REGION_NAMES),
    )
