import contextlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mfcokrig as mf
from mfcokrig.cli import main

INLAND = np.repeat(np.linspace(0, 1, 10), 2)
GROUND = 4 * INLAND - 2
COORDS = np.column_stack([-82 + INLAND / 10, np.tile([26.5, 26.51], 10)])
STORMS = pd.DataFrame(
    np.random.default_rng(0).uniform([30, 3], [70, 10], (36, 2)),
    index=pd.Index([f"storm{i}" for i in range(36)], name="run"),
    columns=["pressure", "speed"],
)
FIT = "fit storms.csv low high --mesh fort.14"


def peak(storms, waves):
    pressure, speed = storms.to_numpy().T[:, :, None]
    level = pressure / 50 * (1 + INLAND * np.sin(speed / 3) / 2 + waves * INLAND**2)
    return np.where(level > GROUND, level, np.nan)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with contextlib.chdir(folder):
        mf.io.write_mesh("fort.14", COORDS, GROUND, [[i, i + 1, i + 2] for i in range(18)])
        STORMS[:30].iloc[::-1].to_csv("storms.csv", sep=";", decimal=",")
        STORMS[30:][["speed", "pressure"]].assign(note="new").to_excel("new.xlsx")
        levels = {"low": STORMS[:30], "high": STORMS[:12], "test": STORMS[30:]}
        for name, storms in levels.items():
            for run, values in zip(storms.index, peak(storms, 0.2 * (name != "low")), strict=True):
                Path(name, run).mkdir(parents=True)
                mf.io.write_maxele(Path(name, run, "maxele.63"), values)
        assert main(shlex.split(f"{FIT} --model sep -o sep.nc -q")) == 0
    return folder


@pytest.fixture
def run(original, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "study"))

    def run(command, code=0):
        capsys.readouterr()
        assert main(shlex.split(command)) == code, capsys.readouterr().err
        return capsys.readouterr()

    return run


def test_from_a_table_and_maxele_folders_to_a_map(run):
    said = run(f"{FIT} -o surge.nc")
    assert "30 runs at 20 locations" in said.out and "Reading level 1" in said.err
    assert "6 inputs at 20 locations" in run("predict surge.nc new.xlsx -o maps.nc").out
    maps, truth = xr.load_dataset("maps.nc"), peak(STORMS[30:], 0.2)
    assert maps["input_name"].values.tolist() == list(STORMS.index[30:])
    np.testing.assert_array_equal(maps["parameter_name"], STORMS.columns)
    np.testing.assert_allclose(maps["x"], STORMS[30:])
    np.testing.assert_allclose(maps["lon"], COORDS[:, 0])
    assert maps["mean"].units == "m" and maps["triangles"].shape == (18, 3)

    surface = np.fmax(truth, GROUND)
    typical = np.fmax(peak(STORMS[:12], 0.2), GROUND).mean(axis=0)
    assert np.linalg.norm(maps["mean"] - surface) < 0.2 * np.linalg.norm(typical - surface)
    assert (maps["lower"] >= maps["ground"]).all()
    assert np.mean((maps["wet_probability"] > 0.5) == ~np.isnan(truth)) > 0.95


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("--model sep --neighbors 2", mf.SEP(neighbors=2)),
        ("--model nonsep --n-components 2", mf.NONSEP(2)),
        ("--model pp --nugget 1e-4", mf.PP(nugget=1e-4)),
        ("--model pp-cokriging --seed 0", mf.PPCokriging()),
    ],
)
def test_commands_give_what_the_library_gives(run, options, model):
    assert run(f"{FIT} {options} -o model.nc -q") == ("", "")
    run("predict model.nc new.xlsx -o maps.csv --probability 0.5")
    pred = model.fit(mf.io.read_runs("storms.csv", ["low", "high"], "fort.14")).predict(STORMS[30:])
    np.testing.assert_allclose(pd.read_csv("maps.csv")["upper"], pred.quantile(0.75).ravel())


def test_levels_and_regions(run):
    weights = (
        pd.DataFrame([INLAND < 0.5, INLAND > 0.5], pd.Index(["bay", "shore"], name="name")) / 10
    )
    weights.to_csv("weights.csv")
    np.save("weights.npy", weights)
    expected = mf.load("sep.nc").predict(STORMS[30:], level=0).mean @ weights.to_numpy().T
    for name in ["weights.npy", "weights.csv"]:
        run(f"predict sep.nc new.xlsx --level 0 --regions {name} -o regions.nc --overwrite")
        np.testing.assert_allclose(xr.load_dataset("regions.nc")["mean"], expected)
    assert xr.load_dataset("regions.nc")["region_name"].values.tolist() == ["bay", "shore"]


def test_validate(run):
    model = mf.load("sep.nc")
    assert f"{mf.validate(model).locations.rmspe:.3g}" in run("validate sep.nc").out
    scores = mf.score(model.predict(STORMS[30:]), peak(STORMS[30:], 0.2))
    said = run("validate sep.nc new.xlsx test -q")
    assert repr(scores) in said.out and "spatial mean" in said.out and not said.err
    said = run("validate sep.nc storms.csv high --skip-unmatched -q")
    assert "trained on storm11" in said.err


def test_nothing_is_overwritten_unasked(run):
    before = Path("sep.nc").read_bytes()
    # The missing table shows that the output is checked before anything is read.
    assert "--overwrite" in run("fit missing.csv low -o sep.nc", 1).err
    assert "inputs" in run("predict sep.nc new.xlsx -o sep.nc --overwrite", 1).err
    assert Path("sep.nc").read_bytes() == before
    run(f"{FIT} --model pp -o sep.nc --overwrite")
    assert isinstance(mf.load("sep.nc"), mf.PP)


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("", 2, "--help"),
        ("fit storms.csv low", 2, "--output"),
        (f"{FIT} -o nowhere/a.nc", 1, "does not exist"),
        (f"{FIT} -o a.nc --neighbors 2", 1, "--neighbors applies only with --model sep"),
        (f"{FIT} -o a.nc --model sep --nugget lots", 1, "nugget"),
        (f"{FIT} -o a.nc --inputs pressure,size", 1, "no column 'size'"),
        ("fit storms.csv high low -o a.nc", 1, "reverse order"),
        ("fit storms.csv high -o a.nc", 1, "with --skip-unmatched."),
        ("fit new.xlsx test -o a.nc", 1, "--inputs"),
        ("predict fort.14 new.xlsx -o a.nc", 1, "fort.14"),
        ("predict sep.nc new.xlsx -o a.png", 1, ".nc or .csv"),
        ("predict sep.nc new.xlsx -o a.nc --level 5", 1, "no level 5"),
        ("predict sep.nc new.xlsx -o a.nc --probability 95", 1, "probability"),
        ("validate sep.nc new.xlsx", 1, "folder"),
    ],
)
def test_errors_take_one_line(run, command, code, message):
    said = run(command and f"{command} -q", code)
    assert said.err.startswith("mfcokrig: error: ") and said.err.count("\n") == 1
    assert message in said.err and not Path("a.nc").exists()


def test_advice_names_an_option_that_works(run):
    Path("far.csv").write_bytes("run,pressure,speed\nCafé,500,5\n".encode("cp1252"))
    assert "--encoding 'cp1252'" in run("predict sep.nc far.csv -o a.csv", 1).err
    said = run("predict sep.nc far.csv -o a.csv -q --encoding 'cp1252'")
    assert said.err.startswith("mfcokrig: warning: Extrapolating") and said.err.count("\n") == 1


@pytest.mark.parametrize("command", ["", "fit", "predict", "validate"])
def test_help_has_examples(run, command):
    assert f"examples:\n  mfcokrig {command}" in run(f"{command} --help").out


def test_a_new_process_with_an_ascii_terminal(run):
    STORMS[:30].rename(columns={"speed": "速度"}).to_csv("storms.csv")
    program = "import sys; from mfcokrig.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, *shlex.split(f"{FIT} --model pp -o a.nc")],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "\\u901f" in done.stdout, done.stderr
    assert mf.load("a.nc").runs.input_names == ["pressure", "速度"]
