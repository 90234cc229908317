import csv
import shutil
import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mfcokrig as mf
from mfcokrig.io import write_csv, write_netcdf

COORDS = np.array([[-82.0, 26.5], [-81.9, 26.5], [-81.9, 26.6], [-82.0, 26.6]])
GROUND = np.array([-4.0, -2.5, -1.0, 1.5])


def fitted(names=("a", "b"), dry=True, **options):
    x = np.random.default_rng(0).uniform(size=(12, 2))
    y = 1 + np.sin(3 * x[:, :1] + np.arange(4)) * x[:, 1:] + x[:, :1]
    if dry:
        options = {"coords": COORDS, "ground": GROUND, "geographic": True, "units": "m"} | options
        y = np.where(y > GROUND, y, np.nan)
    return mf.PP().fit(mf.Runs([x], [y], input_names=names, **options))


def inputs(count):
    return np.random.default_rng(1).uniform(0.1, 0.9, size=(count, 2))


@pytest.fixture(scope="module")
def model():
    return fitted(triangles=[[0, 1, 2], [0, 3, 2]])  # the second runs clockwise


def test_blocks_add_up_to_the_whole_prediction(model, tmp_path, monkeypatch):
    monkeypatch.setattr("mfcokrig.io._predictions._BLOCK_VALUES", 32)
    pred = model.predict(inputs(21))
    write_netcdf(pred, tmp_path / "a.nc", probability=0.8, threshold=1.4)
    write_csv(pred, tmp_path / "a.csv", probability=0.8, threshold=1.4)
    maps, table = xr.load_dataset(tmp_path / "a.nc"), pd.read_csv(tmp_path / "a.csv")
    expected = {"mean": pred.mean, "sd": pred.sd, "wet_probability": pred.wet_probability}
    expected |= dict(zip(["lower", "upper"], pred.interval(0.8), strict=True))
    for name, values in (expected | {"exceedance": pred.exceedance(1.4)}).items():
        np.testing.assert_allclose(maps[name], values, atol=1e-7)
        np.testing.assert_allclose(
            table.pivot(index="input", columns="location")[name], values, atol=1e-7
        )
    np.testing.assert_array_equal(maps["x"], pred.x)
    np.testing.assert_allclose(table[["a", "b"]], pred.x[table["input"]])
    np.testing.assert_allclose(table[["lon", "lat"]], COORDS[table["location"]])
    assert maps["mean"].units == "m" and set(table["units"]) == {"m"}


def test_ugrid_references_resolve(model, tmp_path):
    write_netcdf(model.predict(inputs(1)), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert "UGRID" in file.Conventions and file["mean"].location == "node"
        mesh = file[file["mean"].mesh]
        assert (mesh.cf_role, mesh.topology_dimension) == ("mesh_topology", 2)
        lon, lat = (file[name] for name in mesh.node_coordinates.split())
        assert (lon.units, lat.units) == ("degrees_east", "degrees_north")
        np.testing.assert_array_equal(np.column_stack([lon[:], lat[:]]), COORDS)
        faces = file[mesh.face_node_connectivity]
        assert faces.start_index == 0 and faces[:].tolist() == [[0, 1, 2], [2, 3, 0]]
        np.testing.assert_array_equal(file["ground"][:], GROUND)
        assert set(file["mean"].coordinates.split()) <= set(file.variables)


def test_regions_and_fields_without_a_mesh(tmp_path):
    pred = fitted(dry=False).predict(inputs(3))
    write_netcdf(pred, tmp_path / "plain.nc")
    assert set(xr.load_dataset(tmp_path / "plain.nc")) == {"x", "mean", "sd", "lower", "upper"}
    regions = pred.aggregate([[1, 0, 0, 0], [0, 0.5, 0.5, 0]], names=["bay/north", "Café"])
    write_netcdf(regions, tmp_path / "regions.nc")
    saved = xr.load_dataset(tmp_path / "regions.nc")
    assert saved["region_name"].values.tolist() == ["bay/north", "Café"]
    np.testing.assert_allclose(saved["sd"], regions.sd)


def test_csv_text_stays_text_and_names_stay_distinct(tmp_path):
    x = pd.DataFrame(inputs(3), ["=1+1", "-5", 'a,"b"'], ["mean", "@home"])
    write_csv(fitted(names=list(x)).predict(x).aggregate(names=["+all"]), tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:5] == ["input", "input_mean", "'@home", "region", "mean"]
    assert [row[0] for row in rows] == ["'=1+1", "-5", 'a,"b"'] and rows[0][3] == "'+all"


@pytest.mark.parametrize("write", [write_netcdf, write_csv])
def test_a_failed_write_keeps_the_old_file(model, tmp_path, monkeypatch, write):
    path, pred = tmp_path / "old", model.predict(inputs(2))
    path.write_text("precious")
    with pytest.raises(mf.InputError, match="overwrite"):
        write(pred, path)
    with pytest.raises(mf.InputError, match="probability"):
        write(pred, path, probability=95, overwrite=True)

    def interrupted(self, size):
        yield slice(0, 1), self[:1]
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(mf.Prediction, "blocks", interrupted)
        write(pred, path, overwrite=True)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]
    write(pred, path, overwrite=True)
    assert path.read_bytes() != b"precious"


def test_a_full_disk_is_refused_at_once(model, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(mf.InputError, match="is free"):
        write_netcdf(model.predict(inputs(2)), tmp_path / "a.nc")


def test_memory_follows_the_block_and_not_the_inputs(tmp_path, monkeypatch):
    monkeypatch.setattr("mfcokrig.io._predictions._BLOCK_VALUES", 2**14)
    x = np.random.default_rng(0).uniform(size=(12, 2))
    y = np.sin(3 * x[:, :1] + np.linspace(0, 1, 500)) * x[:, 1:]
    pred = mf.PP().fit(mf.Runs([x], [y])).predict(inputs(2000))
    tracemalloc.start()
    write_netcdf(pred, tmp_path / "a.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000 * 500 / 2  # half of one quantity, of the four that were written
