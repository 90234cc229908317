"""The packaged surge ensemble: its layout, its split and its physical sense."""

from importlib.resources import files

import numpy as np
import pytest

from mfcokrig.datasets.surge_data import surge

POINTS = 8650
LOWER = np.array([30, 16, 3, 15, 0.9, -80])
UPPER = np.array([70, 39, 10, 75, 1.4, 20])


@pytest.fixture(scope="module")
def data():
    return surge()


@pytest.fixture(scope="module")
def fields(data):
    return [*data.runs.y, data.y_test, data.y_test_low]


def test_shapes(data, fields):
    assert [x.shape for x in [*data.runs.x, data.x_test]] == [(120, 6), (60, 6), (106, 6)]
    assert [y.shape for y in fields] == [(count, POINTS) for count in (120, 60, 106, 106)]
    assert data.runs.coords.shape == (POINTS, 2)
    assert data.runs.units == "m"


def test_file_is_small():
    assert len((files("mfcokrig") / "data" / "surge.npz").read_bytes()) < 10e6


def test_training_and_test_storms_partition_one_latin_hypercube(data):
    assert data.runs.nested
    x = np.vstack([data.runs.x[0], data.x_test])
    strata = np.floor(226 * (x - LOWER) / (UPPER - LOWER))
    assert (np.sort(strata, axis=0) == np.arange(226)[:, None]).all()


def test_each_high_run_is_most_like_its_own_low_run(data):
    sea = data.runs.locations[-1].ground < -1
    low, high = data.runs.y
    for cheap, costly in [(low[data.runs.twins()], high), (data.y_test_low, data.y_test)]:
        count = len(cheap)
        likeness = np.corrcoef(cheap[:, sea], costly[:, sea])[:count, count:]
        assert np.mean(likeness.argmax(axis=0) == np.arange(count)) > 0.8


def test_water_is_above_the_ground_and_the_sea_is_never_dry(data, fields):
    ground = data.runs.locations[-1].ground
    for y in fields:
        assert np.nanmin(y - ground) > 0
        assert np.isfinite(y[:, ground < -0.06]).all()


def test_surges_reach_a_few_metres_and_flood_some_land(fields):
    for y in fields:
        highest, wet = np.nanmax(y, axis=1), np.isfinite(y)
        assert highest.min() > 1 and highest.max() < 7
        assert 0.15 < np.mean(wet.any(axis=0) & ~wet.all(axis=0)) < 0.35


def test_surge_grows_with_pressure_deficit(data):
    deficit = data.x_test[:, data.runs.input_names.index("pressure_deficit")]
    assert np.corrcoef(deficit, np.nanmax(data.y_test, axis=1))[0, 1] > 0.6


def test_surge_on_the_open_coast_peaks_right_of_the_track(data):
    nearshore = np.char.startswith(data.regions, "nearshore")
    peak_east = data.runs.coords[nearshore, 0][np.nanargmax(data.y_test[:, nearshore], axis=1)]
    landfall = data.x_test[:, data.runs.input_names.index("landfall")]
    # A storm that runs almost along the shore blows water ashore ahead of its eye instead.
    crossing = data.x_test[:, data.runs.input_names.index("heading")] < 65
    assert crossing.sum() > 80 and (peak_east > landfall)[crossing].all()


def test_high_fidelity_adds_wave_setup(data):
    ratio = np.nanmax(data.y_test, axis=1) / np.nanmax(data.y_test_low, axis=1)
    assert 1.1 < np.median(ratio) < 1.3


def test_triangles_tile_the_study_area_and_regions_cover_it(data):
    coords, triangles = data.runs.coords, data.runs.locations[-1].triangles
    assert len(np.unique(triangles)) == POINTS
    areas = np.abs(np.linalg.det(coords[triangles[:, 1:]] - coords[triangles[:, :1]])) / 2
    assert areas.min() > 0.1
    assert areas.sum() == pytest.approx(np.ptp(coords, axis=0).prod(), rel=0.02)
    names, counts = np.unique(data.regions, return_counts=True)
    assert len(names) == 7 and counts.min() > 400 and counts.sum() == POINTS
