"""The data sets of the accuracy benchmark, each as a `Dataset`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import mfcokrig as mf
from mfcokrig.datasets import Dataset

USELESS = ("pure noise", "an unrelated smooth field", "good in half the domain, noise in the rest")


def useless(seed: int, kind: str) -> Dataset:
    """A fresh testbed design whose cheap level is spoilt in one of the `USELESS` ways."""
    data = mf.datasets.testbed(seed)
    (x, _), (low, high), coords = data.runs.x, data.runs.y, data.runs.coords
    place, time = coords.T
    noise = low.std() * np.random.default_rng(seed).normal(size=low.shape)
    first, second, third = ((x - x.min(axis=0)) / np.ptp(x, axis=0)).T[:, :, None]
    smooth = low.std() * np.sin(3 * first + place) * np.cos(4 * second * third + time / 8)
    spoilt = [noise, smooth, np.where(time > time.mean(), noise, low)][USELESS.index(kind)]
    return replace(data, runs=mf.Runs(data.runs.x, [spoilt, high], coords), y_test_low=None)


def goku(folder: Path) -> Dataset:
    """24 costly runs, their twins and 176 other cheap runs; the last 12 costly runs to test."""
    with np.load(folder / "goku-pk" / "data.npz") as file:
        x1, y1, x2, y2, coords = (file[name] for name in ("x1", "y1", "x2", "y2", "coords"))
    twins = np.array([np.abs(x1 - row).sum(axis=1).argmin() for row in x2])
    cheap = np.concatenate([twins[:24], np.setdiff1d(np.arange(len(x1)), twins)[:176]])
    return Dataset(mf.Runs([x1[cheap], x2[:24]], [y1[cheap], y2[:24]], coords), x2[24:], y2[24:])


def _rows(path: Path, counts: list[int], meshes: list[str], start: int = 0) -> Dataset:
    with np.load(path) as file:
        x, y = (
            [file[f"{name}{t + 1}"][start : start + n] for t, n in enumerate(counts)]
            for name in "xy"
        )
        runs = mf.Runs(x, y, [file[name] for name in meshes])
        return Dataset(runs, file["x_test"], file["y_test"])


def lid_cavity(folder: Path) -> list[Dataset]:
    """Five disjoint designs of 40 cheap and 10 costly runs, and the source's 2,000 test runs."""
    path = folder / "lid-cavity" / "data.npz"
    return [_rows(path, [40, 10], ["coords", "coords"], start) for start in range(0, 200, 40)]


def heat(folder: Path) -> Dataset:
    """The first 80, 30 and 10 runs on the three grids, and the source's 512 test runs."""
    path = folder / "heat-ifc" / "data.npz"
    return _rows(path, [80, 30, 10], ["coords1", "coords2", "coords"])


def flood(folder: Path) -> Dataset:
    """The first 200 flood maps, and the other 300 to test. Zero means dry."""
    with np.load(folder / "boucholeurs-flood" / "data.npz") as file:
        x, y, coords = file["x1"], file["y1"], file["coords"]
    return Dataset(mf.Runs([x[:200]], [y[:200]], coords, dry=0.0), x[200:], y[200:])


def thinned(data: Dataset, step: int) -> Dataset:
    """Partly dry data on one mesh, at every `step`-th location."""
    runs, ground = data.runs, data.runs.locations[-1].ground
    fewer = mf.Runs(runs.x, [y[:, ::step] for y in runs.y], ground=ground[::step])
    return Dataset(fewer, data.x_test, data.y_test[:, ::step])
