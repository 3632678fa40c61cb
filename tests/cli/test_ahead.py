"""Compiling in a second process, and loading what it has compiled."""

import gc
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.cli import ahead, main
from gridrisk.common.compiled import annotated_types
from gridrisk.network.demo import town_folder

KERNEL = """
from gridrisk.common.compiled import Doubles, kernel

@kernel()
def scale(values: Doubles) -> None:
    values[0] *= {factor}
"""
CALL = """
import numpy, ours, sys
ours.scale(values := numpy.ones(1))
print(values[0], len(ours.scale.stats.cache_hits))
"""
COMPILE = "import ours, gridrisk.common.compiled as it; it.compile_as_annotated(ours.scale)"


def test_runs_call_each_kernel_with_the_types_that_it_is_compiled_for():
    town = gridrisk.read_network(town_folder())
    for storm in (gridrisk.Tornado("EF2"), gridrisk.UniformWind(40)):
        gridrisk.assess(town, storm, model="field")
    for name in {name for names in ahead.KERNELS.values() for name in names}:
        module, _, function = name.rpartition(".")
        kernel = getattr(importlib.import_module(f"gridrisk.{module}"), function)
        assert annotated_types(kernel) in kernel.signatures, name


def test_one_process_loads_what_another_compiled_and_never_an_older_version(tmp_path):
    def run(code):
        paths = os.pathsep.join([str(tmp_path), str(Path(gridrisk.__file__).parents[1])])
        ours = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, env=os.environ | ours, text=True).split()

    (source := tmp_path / "ours.py").write_text(KERNEL.format(factor=2))
    run(COMPILE)
    assert run(CALL) == ["2.0", "1"]
    source.write_text(KERNEL.format(factor=3))
    os.utime(source, (1e9, 1e9))  # as an installer that keeps dates leaves it
    # Stopped after it has written the index, and before the code.
    run(f"import numba.core.caching as c; c.IndexDataCacheFile._save_data = print\n{COMPILE}")
    assert run(CALL) == ["3.0", "0"]


def test_code_saved_under_the_wrong_types_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (source := tmp_path / "ours.py").write_text(KERNEL.format(factor=2))
    monkeypatch.syspath_prepend(source.parent)
    monkeypatch.setitem(sys.modules, "ours", None)  # so that it is forgotten afterwards
    del sys.modules["ours"]
    ours = importlib.import_module("ours")
    ours.scale(np.ones(1))
    ours.scale(np.ones(1, np.int64))
    doubles, longs = sorted(tmp_path.rglob("*.nbc"))
    doubles.write_bytes(longs.read_bytes())
    importlib.reload(ours).scale(values := np.ones(1))
    assert values[0] == 2


def test_no_code_of_ours_runs_as_a_collection_ends_where_it_would_swallow_ctrl_c(monkeypatch):
    thresholds, before = [], list(gc.callbacks)
    monkeypatch.setattr(gc, "set_threshold", thresholds.append)
    monkeypatch.setattr("atexit.register", lambda _: None)
    main._collect_less()
    gc.collect(0)
    assert thresholds == [600_000, 50_000]
    assert gc.callbacks == before


@pytest.fixture
def started(monkeypatch, tmp_path):
    kinds = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(ahead, "_start", lambda kind, _: kinds.append(kind))
    return kinds


def test_it_starts_once_for_each_kind_of_storm_and_never_for_help(started):
    commands = ["", "check a", "storm --help", "demo", "risk a --tornadoes b", "storm a --gust 9"]
    for command in commands * 2:
        with ahead.compiling_ahead(command.split()):
            pass
    assert started == ["tornado", "wind"]


def test_a_command_that_fails_leaves_it_to_start_again(started):
    for _ in range(2):
        with pytest.raises(gridrisk.InputError), ahead.compiling_ahead(["demo"]):
            raise gridrisk.InputError("no")
    assert started == ["tornado", "tornado"]
