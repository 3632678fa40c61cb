import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_wheel_built_from_the_sdist_runs_the_demo_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        assert {"gridrisk/py.typed", "gridrisk/__init__.pyi"} <= set(archive.namelist())
        data = {"reliability/calibration.json", "ground/climate.npz", "planning/prices.csv"}
        assert {f"gridrisk/{name}" for name in data} <= set(archive.namelist())
    code = (
        "import os, gridrisk.cli.main as cli; assert 'site' in cli.__file__.split(os.sep);"
        "cli.main(['demo', '--json'])"
    )
    run = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    network = json.loads(run.stdout)["network"]
    assert (network["lines"], network["feeders"], network["customers"]) == (38, 2, 434 + 13 + 15)
    assert "leaflet" in (tmp_path / "gridrisk-demo/report.html").read_text(encoding="utf-8").lower()
