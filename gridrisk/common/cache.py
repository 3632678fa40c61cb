"""Give numba somewhere to keep its compiled kernels when the install and the home are read-only."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Point numba at the temporary folder if it can write in none of its usual places."""
    if cache_place():
        return
    with suppress(OSError):
        os.environ["NUMBA_CACHE_DIR"] = _private_folder()
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()


def cache_place() -> Path | None:
    """Return the first of numba's usual places in which it can write."""
    return next((Path(place).expanduser() for place in _usual_places() if _writable(place)), None)


def _usual_places() -> list[str]:
    home = {
        "win32": os.environ.get("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": "~/Library/Caches",
    }.get(sys.platform, os.environ.get("XDG_CACHE_HOME", "~/.cache"))
    beside = str(Path(__file__).with_name("__pycache__"))
    return [*filter(None, [os.environ.get("NUMBA_CACHE_DIR")]), beside, f"{home}/numba"]


def _writable(place: str) -> bool:
    # By trial: `os.access` knows nothing of Windows' rights, where `tempfile` then loops for ever.
    try:
        folder = Path(place).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        (trial := folder / f"trial-{os.getpid()}").touch()
        trial.unlink(missing_ok=True)
    except (OSError, RuntimeError):
        return False
    return True


def _private_folder() -> str:
    """The cache holds code, so it is kept from run to run only where nobody else can write."""
    if sys.platform != "win32":
        with suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"gridrisk-kernels-{os.getuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            if (found := folder.lstat()).st_uid == os.getuid() and found.st_mode == 0o40700:
                return str(folder)
    once = tempfile.mkdtemp(prefix="gridrisk-kernels-")
    atexit.register(shutil.rmtree, once, ignore_errors=True)
    return once
