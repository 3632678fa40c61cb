"""The guard in the one place that writes."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk import InputError, read_network
from gridrisk.files.opening import existing, read_bytes
from gridrisk.files.output import check_folder, staged_folder
from gridrisk.files.record import MANIFEST, new_run
from gridrisk.files.staging import private_folder

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def _own_run():
    new_run()


def write(folder, **files):
    with staged_folder(folder) as stage:
        for name, text in files.items():
            (stage / name.replace("_", ".")).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MANIFEST}


NAMES = st.sampled_from("abc")
STEPS = st.tuples(st.sampled_from(["user", "run"]), st.sets(NAMES), st.sets(NAMES, max_size=1))


@given(st.lists(STEPS, min_size=3, max_size=10))
def test_no_order_of_runs_and_edits_costs_the_user_a_file(tmp_path_factory, steps):
    folder, users = tmp_path_factory.mktemp("out"), set()
    for number, (who, names, inputs) in enumerate(steps):
        before, new = contents(folder), dict.fromkeys(names, f"{who} {number}")
        if who == "user":
            users |= names
            for name, text in new.items():
                (folder / name).write_text(text)
            continue
        new_run()
        for name in inputs & {*before}:
            read_bytes(folder / name)
        held = users | (inputs & {*before})
        if held & names:
            with pytest.raises(InputError, match="Nothing was written"):
                write(folder, **new)
            assert contents(folder) == before
        else:
            write(folder, **new)
            assert contents(folder).items() >= ({name: before[name] for name in held} | new).items()


def test_a_rerun_clears_only_the_last_results(tmp_path):
    write(tmp_path, a_csv="1", b_csv="1", c_csv="1", study_toml="1")
    (tmp_path / "c.csv").write_text("2")
    write(tmp_path, a_csv="3")
    assert contents(tmp_path) == {"a.csv": "3", "c.csv": "2", "study.toml": "1"}


def test_an_input_is_known_through_a_link(tmp_path):
    write(tmp_path / "out", a_csv="1")
    os.link(tmp_path / "out" / "a.csv", tmp_path / "other.csv")
    read_bytes(tmp_path / "other.csv")
    with pytest.raises(InputError, match="which is an input"):
        write(tmp_path / "out", a_csv="2")


def stored(tmp_path, version, later_s):
    """Copy a stored folder, with its results dated `later_s` after its record."""
    folder = Path(shutil.copytree(FIXTURES / f"results_v{version}", tmp_path / "out"))
    for path in folder.iterdir():
        os.utime(path, (1e9 + later_s * (path.name != MANIFEST),) * 2)
    return folder


@pytest.mark.parametrize(("version", "later_s"), [(1, -3), (1, 0), (1, 0.01), (2, 1000)])
def test_each_stored_record_takes_a_rerun(tmp_path, version, later_s):
    write(folder := stored(tmp_path, version, later_s), summary_json="new")
    assert contents(folder) == {"summary.json": "new"}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("then_copied", [False, True])
def test_each_stored_record_shows_an_edit(tmp_path, version, then_copied):
    (table,) = (folder := stored(tmp_path, version, 0)).glob("*.csv")
    table.write_bytes(edited := b"edited\r\n" if then_copied else b"edited\n")
    if then_copied:
        os.utime(table, (1e9, 1e9))
    with pytest.raises(InputError, match="has been changed"):
        check_folder(folder, [table.name])
    write(folder, summary_json="new")
    assert table.read_bytes() == edited


@pytest.mark.parametrize(
    ("record", "cause"), [("a\n{", "no record"), ('a\n{"format_version": 3}', "newer gridrisk")]
)
def test_a_damaged_or_later_record_vouches_for_nothing(tmp_path, record, cause):
    (tmp_path / "a").write_text("1")
    (tmp_path / MANIFEST).write_text(record)
    with pytest.raises(InputError, match=cause):
        write(tmp_path, a="2")


def test_a_geopackage_is_refused_while_open_and_replaced_once_closed(tmp_path):
    with staged_folder(tmp_path) as stage, closing(sqlite3.connect(stage / "r.gpkg")) as made:
        made.execute("create table poles (p)")
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as gis:
        gis.execute("pragma journal_mode=wal")
        gis.execute("select * from poles").fetchall()
        with pytest.raises(InputError, match="open in another program"):
            write(tmp_path, r_gpkg="new")
    write(tmp_path, r_gpkg="new")
    assert contents(tmp_path) == {"r.gpkg": "new"}


def test_a_geopackage_that_a_gis_only_read_is_replaced(tmp_path):
    with staged_folder(tmp_path) as stage, closing(sqlite3.connect(stage / "r.gpkg")) as made:
        made.executescript("create table poles (p); pragma journal_mode=wal")
    with closing(sqlite3.connect(f"{(tmp_path / 'r.gpkg').as_uri()}?mode=ro", uri=True)) as gis:
        gis.execute("select * from poles").fetchall()
        with pytest.raises(InputError, match="open in another program"):
            write(tmp_path, r_gpkg="new")
    assert (tmp_path / "r.gpkg-wal").exists()
    write(tmp_path, r_gpkg="new")
    assert contents(tmp_path) == {"r.gpkg": "new"}


def test_a_file_that_cannot_be_moved_puts_all_back(tmp_path, monkeypatch):
    """As on Windows, when a spreadsheet has it open."""
    write(tmp_path, a_csv="1", b_csv="1")
    move = Path.replace

    def refusing(path, to):
        if path == tmp_path / "b.csv":
            raise PermissionError(errno.EACCES, "In use", str(path), None, str(to))
        return move(path, to)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"Close b\.csv"):
        patch.setattr(Path, "replace", refusing)
        write(tmp_path, a_csv="2", b_csv="2")
    assert contents(tmp_path) == {"a.csv": "1", "b.csv": "1"}
    write(tmp_path, a_csv="3")


def test_a_move_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    refused = set()

    def once_each(path, to):
        if to not in refused:
            refused.add(to)
            raise PermissionError(errno.EACCES, "In use", str(path), None, str(to))
        os.replace(path, to)  # noqa: PTH105

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, once_each)
    for text in "12":  # a new folder, and then its files
        write(tmp_path / "out", a_csv=text)
        assert contents(tmp_path / "out") == {"a.csv": text}


def test_a_result_that_another_program_bars_from_reading_is_named(tmp_path, monkeypatch):
    write(tmp_path, a_csv="1")
    opened = Path.open

    def barred(path, *args, **options):
        if path == tmp_path / "a.csv":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return opened(path, *args, **options)

    monkeypatch.setattr(Path, "open", barred)
    with pytest.raises(InputError, match=r"Close a\.csv"):
        write(tmp_path, a_csv="2")


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        (r'.\my export" --json', "closing quote"),  # typed as ".\my export\" --json
        (r"'gis\poles.shp'", "double quotes"),
        (r"gis\*.shp", "Wildcards"),
    ],
)
def test_a_name_as_windows_shells_pass_it_on_is_explained(name, hint):
    with pytest.raises(InputError, match=hint) as refusal:
        existing(name)
    assert name in str(refusal.value)


def test_a_private_folder_is_cleared_only_once_its_process_is_dead(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("app-dead/.lock", "app-dead/upload.csv", "app-notes/a.txt", "other/.lock"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("held")
    (tmp_path / "app-starting").mkdir()
    (tmp_path / "app-starting/.lock").touch()
    with private_folder("app-") as living, private_folder("app-"):
        assert (living / ".lock").stat().st_size
    assert {path.name for path in tmp_path.iterdir()} == {"app-notes", "app-starting", "other"}


def test_a_scratch_folder_is_cleared_only_once_its_run_is_dead(tmp_path):
    script = (
        "import pathlib, sys; from gridrisk.files.staging import scratch_beside\n"
        "with scratch_beside(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    (tmp_path / ".gridrisk-mynotes" / "drafts").mkdir(parents=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        other.stdout.readline()
        write(tmp_path, a="1")
        assert len(list(tmp_path.glob(".gridrisk-*/new"))) == 1
        other.kill()
        other.wait()
    (tmp_path / ".gridrisk-k3_x9a0b" / "new").mkdir(parents=True)  # as release 0.1 left them
    write(tmp_path, a="2")
    assert {path.name for path in tmp_path.iterdir()} == {"a", MANIFEST, ".gridrisk-mynotes"}


@pytest.mark.parametrize("name", ["file/out", "x" * 300, "new/" + "x" * 300, "nul\0"])
def test_a_folder_that_cannot_be_made_is_refused_at_once(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write results"):
        check_folder(f"{tmp_path}/{name}")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_network_is_saved_over_its_own_kind_but_no_input_or_stranger(tmp_path):
    network = read_network(FIXTURES / "format-1.gridrisk")
    earlier, read = (
        shutil.copy(FIXTURES / "format-1.gridrisk", tmp_path / f"{n}.gridrisk") for n in "ab"
    )
    (stranger := tmp_path / "notes.gridrisk").write_text("mine")
    replace(network, name="first").save(earlier)
    replace(read_network(earlier), name="again").save(earlier)
    assert read_network(earlier).name == "again"
    for path, cause in ((stranger, "no record"), (read, "an input")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            replace(read_network(read), name="other").save(path)
        assert path.read_bytes() == before
