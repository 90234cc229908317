"""The repository itself: exported modules, stored outputs, the README and the site's tools."""

import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted(p for p in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in p.parts)
MACHINE_PATH = re.compile(
    r"(?<![\w.>*}])/(tmp|home|root|Users|work|var|private|opt|usr|mnt)/|\b[A-Z]:\\\w|site-packages"
)


def modules(root):
    paths = root.glob("mfcokrig/**/*.py")
    return {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def output_texts(cell):
    for output in cell["outputs"]:
        yield "".join(output.get("text", ""))
        data = output.get("data", {})
        yield from ("".join(data[kind]) for kind in data if kind.startswith("text/"))


def test_modules_are_what_the_notebooks_export(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    # Only __init__.py files are written by hand, so a module with no notebook goes missing here.
    for path in ROOT.glob("mfcokrig/**/__init__.py"):
        copy = tmp_path / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    export = "from nbdev.doclinks import nbdev_export; nbdev_export.__wrapped__()"
    subprocess.run([sys.executable, "-c", export], cwd=tmp_path, check=True)

    present, exported = modules(ROOT), modules(tmp_path)
    stale = sorted(present.keys() - exported.keys())
    assert not stale, f"No notebook exports {stale}. Delete them."
    changed = sorted(name for name in exported if present.get(name) != exported[name])
    assert not changed, f"{changed} differ from their notebooks. Run `make export`."
    assert (tmp_path / "pyproject.toml").read_text() == (ROOT / "pyproject.toml").read_text()


def test_stored_outputs_name_no_machine_path():
    assert MACHINE_PATH.search("wrote /tmp/a.nc") and MACHINE_PATH.search(r"in C:\Users")
    found = [
        f"{path.relative_to(ROOT)}: {line}"
        for path in NOTEBOOKS
        for cell in code_cells(path)
        for text in output_texts(cell)
        for line in text.splitlines()
        if MACHINE_PATH.search(line)
    ]
    assert not found


def test_notebooks_are_stored_with_their_outputs():
    def ran(cell):
        failed = any(output["output_type"] == "error" for output in cell["outputs"])
        return not cell["source"] or (cell["execution_count"] is not None and not failed)

    unrun = [str(p.relative_to(ROOT)) for p in NOTEBOOKS if not all(map(ran, code_cells(p)))]
    assert not unrun, f"The site shows stored outputs. Run: make outputs NB='{' '.join(unrun)}'"


def test_readme_example_runs(tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    assert len([line for line in example.splitlines() if line]) <= 10
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example, names)
    scores = names["mf"].score(names["pred"], names["data"].y_test)
    assert scores.rmspe < 0.15 and scores.cvg > 90


@pytest.mark.parametrize(
    ("link", "holds"),
    [
        ("guide/a.html#here", True),
        ("https://example.org/elsewhere", True),
        ("guide/b.html", False),
        ("guide/a.html#gone", False),
        ("#gone", False),
        ("../outside.html", False),
    ],
)
def test_link_check(tmp_path, link, holds):
    broken = runpy.run_path(str(ROOT / "docs" / "links.py"))["broken"]
    site = tmp_path / "site"
    (site / "guide").mkdir(parents=True)
    (tmp_path / "outside.html").touch()
    (site / "guide" / "a.html").write_text('<p id="here"><a href="../index.html">home</a>')
    (site / "index.html").write_text(f'<a href="{link}">there</a>')
    assert broken(site) == ([] if holds else [f"index.html: {link}"])
