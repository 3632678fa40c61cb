"""What Windows does differently, arranged so that any system can test it."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import netCDF4
import pytest

from gridrisk.common.shell import quoted
from gridrisk.files.domains import stored_codes
from gridrisk.files.layers import walk
from gridrisk.files.opening import open_netcdf
from gridrisk.hazard.read import read_tracks

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("word", "typed"),
    [  # by Microsoft's rules for parsing C command-line arguments
        (r"C:\gis\Peña.gpkg:lines", r"C:\gis\Peña.gpkg:lines"),
        ("poles.class=Pole Class", '"poles.class=Pole Class"'),
        ("O&M", '"O&M"'),
        ("", '""'),
        ('size=6" pin', r'"size=6\" pin"'),
        ("my export\\", r'"my export\\"'),
    ],
)
def test_a_suggested_word_can_be_typed_into_cmd(monkeypatch, word, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        found = quoted(word)
    assert found == typed


def test_no_other_module_quotes_for_one_kind_of_shell():
    sources = (ROOT / "gridrisk").rglob("*.py")
    assert [file.name for file in sources if b"shlex" in file.read_bytes()] == ["shell.py"]


@pytest.mark.skipif(sys.platform == "win32", reason="only elsewhere is //tmp a local folder")
def test_a_geopackage_on_a_share_keeps_its_coded_values(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript(
            """CREATE TABLE gpkg_data_columns AS
            SELECT 'poles' table_name, 'kind' column_name, 'kinds' constraint_name;
            CREATE TABLE gpkg_data_column_constraints AS
            SELECT 'kinds' constraint_name, 'enum' constraint_type, '1' value, 'Wood' description"""
        )
    on_share = PureWindowsPath(f"/{tmp_path}/a.gpkg")
    assert stored_codes(on_share, "poles").domains == {"kind": {"1": "Wood"}}


@pytest.fixture
def accented(tmp_path, monkeypatch):
    """A folder in which netCDF's library finds nothing by name."""
    dataset = netCDF4.Dataset

    def narrow(name, *args, **options):
        if not str(name).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return dataset(name, *args, **options)

    monkeypatch.setattr(netCDF4, "Dataset", narrow)
    (folder := tmp_path / "José 日本").mkdir()
    return folder


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_opens_under_any_name(accented, tmp_path, form):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as data:
        data.createDimension("x", 2000)
        data.createVariable("gust", "f4", "x")[:] = range(2000)
    path = (tmp_path / "a.nc").rename(accented / "a.nc")
    with open_netcdf(path) as data:
        assert data["gust"][-1] == 1999
    path.unlink()  # Windows would refuse if it were still mapped


def test_tracks_are_read_from_an_accented_folder(accented, shared):
    original = shared / "storms" / "ibtracs" / "IBTrACS_ALL_3yrs.nc"
    copy = shutil.copyfile(original, accented / "tracks.nc")
    assert list(read_tracks(copy)) == list(read_tracks(original))


def test_a_folder_is_read_in_one_order_everywhere(tmp_path):
    for name in ("a.csv", "B.csv"):
        (tmp_path / name).touch()
    assert [path.name for path in walk(tmp_path)] == ["B.csv", "a.csv"]
