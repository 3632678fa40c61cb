"""Compile the kernels of damage and supply in a second process, during a first run.

The run itself never waits: it loads what it finds in numba's cache, and compiles the rest.
"""

import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from gridrisk import __version__
from gridrisk.common.cache import cache_place

_COMMANDS = ("demo", "storm", "risk", "harden", "hindcast")
# Those that can be had without importing pandas come first.
_ALWAYS = (
    "reliability.kernel._fill_chances",
    "reliability.kernel._fill_drops",
    "reliability.kernel.combine",
    "reliability.tree._pass_down",
    "planning.losses._add_poles",
    "reliability.damage._add_causes",
)
KERNELS = {
    "tornado": ("reliability.kernel.sharp_wire_loads", *_ALWAYS),
    "wind": (
        "reliability.kernel._smooth_wire_loads",
        *_ALWAYS,
        "reliability.faults._add_faults",
        "reliability.zones._outage",
    ),
}


@contextmanager
def compiling_ahead(words: Sequence[str]) -> Iterator[None]:
    """Run the second process while a command lasts, unless one like it has run before."""
    wanted = words and words[0] in _COMMANDS and not {"-h", "--help"} & {*words}
    if not (wanted and (os.cpu_count() or 1) > 1 and sys.executable and (place := cache_place())):
        yield
        return
    is_tornado = words[0] == "demo" or any(word.startswith("--tornado") for word in words)
    kind = "tornado" if is_tornado else "wind"
    done = place / f"gridrisk-{__version__}-{sys.implementation.cache_tag}-{kind}.compiled"
    with ExitStack() as stack:
        with suppress(OSError):
            if not done.exists():
                _start(kind, stack)
        yield
    with suppress(OSError):
        done.touch()


def _start(kind: str, stack: ExitStack) -> None:
    from subprocess import DEVNULL, Popen

    code = f"import sys; sys.path[:] = {sys.path!a}; import {__name__} as it; it.work({kind!r})"
    helper = Popen(
        [sys.executable, "-P", "-c", code], stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL
    )
    stack.callback(helper.wait)
    stack.callback(helper.kill)


def work(kind: str) -> None:
    """Compile the kernels for a kind of storm."""
    from gridrisk.common.compiled import compile_as_annotated

    gc.disable()  # it would find little, in a process of a few seconds
    for name in KERNELS[kind]:
        module, _, function = name.rpartition(".")
        compile_as_annotated(getattr(importlib.import_module(f"gridrisk.{module}"), function))
