import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.common.errors import InputError, import_extra
from gridrisk.common.geodesy import moved, offset_m
from gridrisk.common.units import parse_quantity
from gridrisk.files.output import staged_folder, write_csv


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("110mph", "speed", 49.1744),
        ("100 KT", "speed", 51.4444),
        ("45ft", "length", 13.716),
        (".5in", "length", 0.0127),
        ("$1,250,000", "money", 1.25e6),
        ("2.5M", "money", 2.5e6),
        ("300daN", "force", 3000),
        ("4%", "fraction", 0.04),
    ],
)
def test_quantities(text, kind, value):
    assert parse_quantity(text, kind) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("text", ["50", "12,7mph", "mph", "50mhp", "nan", "1.2.3m/s"])
def test_an_unclear_speed_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, "speed")


@given(st.floats(-180, 180), st.floats(-64, 64), st.floats(0, 360), st.floats(1, 100_000))
def test_offsets_agree_with_pyproj(lon, lat, bearing, distance_m):
    far_lon, far_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearing, distance_m)
    east_m, north_m = offset_m(lon, lat, far_lon, far_lat)
    assert np.hypot(east_m, north_m) == pytest.approx(distance_m, rel=1e-4)
    assert np.hypot(*offset_m(*moved(lon, lat, east_m, north_m), far_lon, far_lat)) < 0.05


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    ids = ["=1+1", " @x", "-12", "+a", "plain", None]
    write_csv(pd.DataFrame({"id": ids, "x": -1.5}), tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1:]
    assert rows == [[text, "-1.5"] for text in ("'=1+1", "' @x", "-12", "'+a", "plain", "")]


def write(folder, **files):
    with staged_folder(folder) as stage:
        for name, text in files.items():
            (stage / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name[0] != "."}


def test_a_run_replaces_the_last_runs_files_and_no_others(tmp_path):
    write(tmp_path / "out", a="1", b="1")
    (tmp_path / "out/mine").write_text("notes")
    write(tmp_path / "out", a="2")
    assert contents(tmp_path / "out") == {"a": "2", "mine": "notes"}


@pytest.mark.parametrize("failing_move", range(6))
def test_a_move_that_fails_puts_the_earlier_result_back(tmp_path, monkeypatch, failing_move):
    write(tmp_path, a="1", b="1")
    moves, replace = {}, Path.replace
    monkeypatch.setattr("time.sleep", lambda _: None)

    def unreliable(source, target):
        if moves.setdefault((source, target), len(moves)) == failing_move:  # however often tried
            raise PermissionError(13, "held open")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(InputError, match="held open"):
        write(tmp_path, a="2", b="2")
    assert contents(tmp_path) == {"a": "1", "b": "1"}


def test_a_missing_extra_is_named():
    with pytest.raises(InputError, match=r"gridrisk\[cluster\]"):
        import_extra("no_such_module", "cluster", "A scheduler")
