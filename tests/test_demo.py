import subprocess
import sys

import pytest

from mfcokrig import demo


def test_the_demo_prints_five_models_and_writes_its_figure(tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "mfcokrig.demo", "-o", "a.svg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    rows = {line.split()[0]: line.split()[1:] for line in done.stdout.splitlines() if line}
    of_the_mean = {
        name: float(rows[name][5]) for name in ["PP", "PP-cokriging", "NONSEP", "mf.fit"]
    }
    assert max(of_the_mean["PP"], of_the_mean["PP-cokriging"]) < 40
    assert min(of_the_mean["NONSEP"], of_the_mean["mf.fit"]) >= 90
    assert "SEP" in rows and "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    "name, message", [("a.txt", "kind of image"), ("no/a.png", "cannot write")]
)
def test_a_bad_path_is_explained(tmp_path, capsys, name, message):
    with pytest.raises(SystemExit):
        demo.main(["-o", str(tmp_path / name)])
    assert message in capsys.readouterr().err
