import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from mfcokrig.errors import FileFormatError, InputError
from mfcokrig.io import read_runs, read_storm_surge, write_maxele, write_mesh

COORDS = np.array([[-82.0, 26.5], [-81.9, 26.5], [-81.9, 26.6], [-82.0, 26.6]])
GROUND = np.array([-4.0, -2.5, -1.0, 0.3])
NAMES = [f"r{i}" for i in (10, 2, 1, 7, 3)]  # in no sorted order
TABLE = pd.DataFrame({"a": [10.0, 2, 1, 7, 3], "b": [5.0, 4, 8, 1, 2]}, pd.Index(NAMES, name="run"))


def field(run, level):
    return TABLE.a[run] + level + np.arange(4) / 10


def write_level(folder, level, layout="{run}/maxele.63"):
    for run in NAMES[: 3 if level else 5]:
        path = folder / layout.format(run=run, padded=f"R{int(run[1:]):03d}")
        path.parent.mkdir(parents=True, exist_ok=True)
        (np.save if path.suffix == ".npy" else write_maxele)(path, field(run, level))


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("storms.csv")
    write_mesh("fort.14", COORDS, GROUND, [[0, 1, 2], [0, 2, 3]])
    write_level(tmp_path / "low", 0)
    write_level(tmp_path / "high", 1)
    return tmp_path


def read(table="storms.csv", outputs=("low", "high"), mesh="fort.14", **options):
    return read_runs(table, outputs, mesh, **options)


def assert_matched(runs):
    assert runs.names == [NAMES, NAMES[:3]]
    for level, names in enumerate(runs.names):
        np.testing.assert_array_equal(runs.x[level], TABLE.loc[names, runs.input_names])
        np.testing.assert_allclose(runs.y[level], [field(run, level) for run in names])


@pytest.mark.parametrize(
    "layout",
    [
        "{run}/maxele.63",
        "{run}/out/maxele.63.nc",
        "{run}.63.nc",
        "{run}_maxele.63",
        "maxele_{run}.63",
        "{run}.maxele.63.nc",
        "maxele.63.{run}",
        "{run}.npy",
        "{padded}/maxele.63",
    ],
)
def test_usual_layouts(study, layout):
    write_level(study / "other", 1, layout)
    for stray in ["fort.14", "fort.63", "r2_maxvel.63.nc", "fort.74.nc", "._r2.63", "log.txt"]:
        (study / "other" / stray).touch()
    (study / "other/plots").mkdir()
    assert_matched(read(outputs=["low", "other"]))


def test_mesh_reaches_the_runs(study):
    runs = read(inputs=["b", "a"])
    assert_matched(runs)
    top = runs.locations[-1]
    assert top.geographic and runs.units == "m" and runs.input_names == ["b", "a"]
    np.testing.assert_array_equal(top.coords, COORDS)
    np.testing.assert_array_equal(top.ground, GROUND)
    assert top.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert read(mesh=None).coords is None and not read(geographic=False).locations[0].geographic


def test_a_mesh_and_a_table_a_level(study):
    write_mesh("coarse.14", COORDS[:3], GROUND[:3], [[0, 1, 2]])
    for run in NAMES:
        write_maxele(f"low/{run}/maxele.63", field(run, 0)[:3], overwrite=True)
    runs = read([TABLE, TABLE[["b", "a"]][:3]], mesh=["coarse.14", "fort.14"])
    assert [y.shape for y in runs.y] == [(5, 3), (3, 4)] and runs.nested
    with pytest.raises(FileFormatError, match="3 nodes but the mesh has 4"):
        read()
    with pytest.raises(InputError, match="no output in high for 'r7', 'r3'"):
        read([TABLE, TABLE], mesh=["coarse.14", "fort.14"])


def test_a_table_of_outputs(study):
    outputs = pd.DataFrame([field(run, 1) for run in NAMES[:3]], TABLE.index[:3], [1, 2, 3, 4])
    outputs.iloc[::-1, ::-1].to_csv("high.csv")
    assert_matched(read(outputs=["low", "high.csv"]))
    assert_matched(read(outputs=["low", outputs.iloc[::-1, ::-1]]))


def test_patterns_settle_layouts(study):
    shutil.copy("high/r2/maxele.63", "high/r2/maxele.63.nc")
    with pytest.raises(InputError, match="several outputs.*pattern='{run}/maxele.63'"):
        read()
    assert_matched(read(pattern="{run}/maxele.63"))
    for level in (0, 1):
        write_level(study / f"[{level}]", level, "storm_{run}/job9/{run}.out")
    with pytest.raises(InputError, match="pattern="):
        read(outputs=["[0]", "[1]"])
    assert_matched(read(outputs=["[0]", "[1]"], pattern="storm_{run}/job*/{run}.out"))


def test_unmatched_names_are_all_reported(study):
    shutil.move("low/r3", "low/r33")
    (study / "high/r7").mkdir()
    message = "no row in the table: 'r33'.*folder of 'r7'.*no output in low or high for 'r3'"
    with pytest.raises(InputError, match=message):
        read()
    with pytest.warns(UserWarning, match=message):
        assert read(skip_unmatched=True).names == [NAMES[:4], NAMES[:3]]


def test_ambiguous_names(study):
    shutil.copytree("high/r2", "high/r02")
    with pytest.raises(InputError, match="Both 'r02' and 'r2'"):
        read()


def test_node_labels_are_checked(study):
    path = study / "high/r1/maxele.63"
    path.write_text(path.read_text().replace("         4 ", "         9 "))
    for mesh in ["fort.14", None]:
        with pytest.raises(FileFormatError, match="r1.*node 9"):
            read(mesh=mesh)


def test_a_failed_run_is_named(study):
    write_maxele("low/r7/maxele.63", np.full(4, np.nan), overwrite=True)
    with pytest.raises(InputError, match="r7.*failed"):
        read()
    assert np.isnan(read(allow_dry_runs=True).y[0][3]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": TABLE.reset_index(drop=True)}, "never matched by position"),
        ({"table": TABLE.assign(note="ok")}, "'note'.*inputs="),
        ({"inputs": ["c"]}, "no column 'c'"),
        ({"outputs": ["high", "low"]}, "reverse order"),
        ({"outputs": ["low", "low"]}, "different folder"),
        ({"outputs": ["low", "hihg"]}, "no folder or file hihg"),
        ({"mesh": ["fort.14"] * 3}, "3 meshes for 2 levels"),
        ({"pattern": "maxele.63"}, "{run}"),
    ],
)
def test_refusals(study, options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_too_many_runs_are_refused_before_any_is_read(study, monkeypatch):
    monkeypatch.setattr("mfcokrig.io._folders.MAX_RUNS", 4)
    (study / "low/r1/maxele.63").write_text("unreadable")
    with pytest.raises(InputError, match="5 runs; the limit is 4"):
        read()


def test_real_netcdf_outputs_bring_their_mesh(shared_data, study):
    real = shared_data / "adcirc"
    (study / "real").mkdir()
    (study / "real/r10.63.nc").symlink_to(real / "apes-irene-swan/maxele.63.nc")
    (study / "real/r2.63.nc").symlink_to(real / "apes-irene-noswan/maxele.63.nc")
    runs = read_runs(TABLE[:2], "real")
    top = runs.locations[-1]
    assert top.triangles.shape == (1737, 3) and top.geographic and runs.units == "m"
    assert read_runs(TABLE[:2], "real", real / "apes-irene-swan/fort.14").y[0].shape == (2, 1069)
    write_mesh("moved.14", top.coords + 0.01, top.ground, top.triangles)
    with pytest.raises(FileFormatError, match="not where"):
        read_runs(TABLE[:2], "real", "moved.14")


@pytest.fixture
def surge_objects():
    rng = np.random.default_rng(0)
    inputs = rng.uniform([0, 0, 0, 0, 0, -83, 26], [1, 1, 1, 1, 1, -81, 27], (226, 7))
    inputs[:, 0] = np.arange(1, 227)  # so that each row can be recognised
    low = inputs[:, :1] + rng.uniform(size=(226, 4))
    return {"inputs": inputs, "PSE.lf": low, "PSE.hf": low + 1000, "lonlat": COORDS}


def save_rdata(folder, objects):
    pytest.importorskip("rdata").write_rda(folder / "StormSurge.RData", objects)
    return folder / "StormSurge.RData"


@pytest.mark.parametrize("frames", [False, True])
def test_storm_surge_layout(tmp_path, surge_objects, frames):
    inputs = surge_objects["inputs"]
    if frames:
        surge_objects["inputs"] = pd.DataFrame(inputs, columns=list("abcdefg"))
    data = read_storm_surge(save_rdata(tmp_path, surge_objects))
    xs, ys = [*data.runs.x, data.x_test], [*data.runs.y, data.y_test]
    assert [x.shape for x in xs] == [(120, 6), (60, 6), (106, 6)] and data.runs.nested
    for x, y, offset in zip(xs, ys, [0, 1000, 1000], strict=True):
        np.testing.assert_array_equal(np.floor(y[:, 0]), x[:, 0] + offset)
    np.testing.assert_allclose(data.y_test_low, data.y_test - 1000)
    lon, lat = np.radians(inputs[:, 5:]).T
    cosine = np.sin(lat) * np.sin(lat.max())
    cosine += np.cos(lat) * np.cos(lat.max()) * np.cos(lon - lon.min())
    miles = 3958.8 * np.arccos(cosine)
    np.testing.assert_allclose(data.x_test[:, 5], miles[data.x_test[:, 0].astype(int) - 1])


def test_storm_surge_split_is_the_authors(tmp_path, surge_objects, shared_data):
    roles = pd.read_csv(shared_data / "cape-coral-split.csv", index_col="row").role
    data = read_storm_surge(save_rdata(tmp_path, surge_objects))
    expected = [roles != "test", roles == "both", roles == "test"]
    for x, chosen in zip([*data.runs.x, data.x_test], expected, strict=True):
        assert x[:, 0].tolist() == roles.index[chosen].tolist()


def test_storm_surge_refusals(tmp_path, surge_objects, monkeypatch):
    with pytest.raises(FileFormatError, match="lacks 'PSE.lf'"):
        read_storm_surge(save_rdata(tmp_path, {"inputs": np.ones(3)}))
    path = save_rdata(tmp_path, surge_objects | {"PSE.hf": surge_objects["PSE.hf"].T})
    with pytest.raises(FileFormatError, match="shapes"):
        read_storm_surge(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(FileFormatError, match="cut short"):
        read_storm_surge(path)
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match="pip install rdata"):
        read_storm_surge(path)
