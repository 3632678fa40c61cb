"""The decorators of the compiled inner loops, set to keep a user's first run short.

A kernel fills arrays that its caller has made, and can make none itself: numba compiles `np.empty`
and its kin anew for each type, which takes longer than most of the loops do.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import numba
import numpy as np
from numba.extending import register_jitable

from gridrisk.common.vocabulary import Floats, Ints

# An entry from C, checks for division by zero and counts of references are each more to compile.
_LEAN: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
_NEWEST_TRIED = (0, 68)  # the numba up to which `_load_quickly` has been tested
# For a function that only kernels call.
kernel_part = partial(register_jitable, **_LEAN)

# Each carries an array of its exact type, so that a kernel can be compiled before it is called.
Singles = Annotated[Floats, np.empty(0, np.float32)]
Doubles = Annotated[Floats, np.empty(0, np.float64)]
SingleRows = Annotated[Floats, np.empty((0, 0), np.float32)]
DoubleRows = Annotated[Floats, np.empty((0, 0), np.float64)]
Unsigned = Annotated[Ints, np.empty(0, np.uint32)]
Shorts = Annotated[Ints, np.empty(0, np.int32)]
Longs = Annotated[Ints, np.empty(0, np.int64)]


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that compiles a function on its first call, and keeps the code on disk."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(cache=True, nogil=True, **_LEAN, **options)(function)
        if numba.version_info.short <= _NEWEST_TRIED and hasattr(compiled, "_cache"):
            compiled._cache.load_overload = partial(_load_quickly, compiled._cache)
        return compiled

    return decorate


def _load_quickly(cache: Any, signature: Any, context: Any) -> Any:
    """Load cached code as numba does, but without first importing all that it can compile.

    That takes a tenth of a short run. This uses numba's private parts, so later versions of it
    are left to their own way.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        found = cache._load_overload(signature, context)
        # Two processes that save at once can leave one's code under the other's types.
        return found if found and found.signature.args == signature else None


def annotated_types(function: Any) -> tuple[Any, ...]:
    """Return the types of a kernel's arguments, as numba knows them."""
    hints = function.py_func.__annotations__
    return tuple(numba.typeof(_example(hint)) for name, hint in hints.items() if name != "return")


def _example(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    if get_origin(hint) is tuple:
        return tuple(map(_example, get_args(hint)))
    return hint(*map(_example, getattr(hint, "__annotations__", {}).values()))


def compile_as_annotated(function: Any) -> None:
    """Put a kernel in the cache, from which another process may be loading it."""
    # Numba writes its index before the code, and in between would load an older version's.
    source = Path(function.py_func.__code__.co_filename)
    # An installer may keep a file's date, but not the time at which its entry last changed.
    installed = max(path.stat().st_ctime for path in (source, Path(numba.__file__)))
    changed = max(installed, source.stat().st_mtime)
    for code in Path(function.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbc"):
        if code.stat().st_mtime < changed:
            code.unlink()
    function.compile(annotated_types(function))
