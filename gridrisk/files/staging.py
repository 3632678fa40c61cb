"""Scratch folders, and the move that puts a result's files in place together."""

import re
import shutil
import signal
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_NAME = re.compile(r"\.gridrisk-\w{6,32}")
_PARTS = {"lock", "new", "old"}
_PAUSES_S = (0.05, 0.15, 0.3, 0.5)


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """Yield an empty folder on the target's own file system, where a move cannot stop half-way."""
    beside = next((path for path in (target, *target.parents) if path.exists()), target.parent)
    # Not `tempfile`: on Windows its folders pass their owner-only rights on to the results.
    scratch = beside / f".gridrisk-{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        with (scratch / "lock").open("wb") as lock:
            with suppress(OSError):  # a network drive without locks
                _hold(lock)
            (scratch / "new").mkdir()
            yield scratch / "new"
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def private_folder(prefix: str) -> Iterator[Path]:
    """Yield a temporary folder, having removed any with this prefix whose process is dead.

    Closing a console window on Windows ends a process before it can tidy up.
    """
    for lock in Path(tempfile.gettempdir()).glob(f"{prefix}*/.lock"):
        with suppress(OSError):
            if not lock.stat().st_size:  # its process is starting, or could not lock it
                continue
            with lock.open("r+b") as file:
                _hold(file)
            shutil.rmtree(lock.parent)
    with (
        tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as name,
        Path(name, ".lock").open("wb", buffering=0) as file,
    ):
        with suppress(OSError):
            _hold(file)
            file.write(b"held")
        yield Path(name).resolve()


def _hold(file: IO[bytes]) -> None:
    """Lock a file until it is closed or the process dies; raise OSError if it is locked."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def clear_abandoned(folder: Path) -> None:
    """Remove the scratch folders that killed runs left, and none that a living run holds."""
    for scratch in folder.glob(".gridrisk-*"):
        with suppress(OSError):
            parts = {path.name for path in scratch.iterdir()}
            if not (_NAME.fullmatch(scratch.name) and parts & {"new", "old"} and parts <= _PARTS):
                continue
            if "lock" in parts:
                with (scratch / "lock").open("r+b") as lock:
                    _hold(lock)
            elif any(scratch.glob("old/*")):
                continue  # release 0.1 took no lock, and may have moved a user's only copy here
            shutil.rmtree(scratch)


def move(source: Path, destination: Path) -> None:
    """Rename a file or folder. Windows refuses while a virus scanner looks at it, so wait."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(pause_s)
    source.replace(destination)


def move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename each file to its destination, or none of them."""
    with _interrupts_held():
        for done, (source, destination) in enumerate(moves):
            try:
                move(source, destination)
            except OSError:  # a file held open on Windows, say: put the earlier result back
                for origin, moved in reversed(moves[:done]):
                    move(moved, origin)
                raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
