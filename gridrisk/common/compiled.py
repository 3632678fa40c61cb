"""The decorators of the compiled inner loops, set to keep a user's first run short.

A kernel fills arrays that its caller has made, and can make none itself: numba compiles `np.empty`
and its kin anew for each type, which takes longer than most of the loops do.
"""

from functools import partial

from numba import njit
from numba.extending import register_jitable

# An entry from C, checks for division by zero and counts of references are each more to compile.
_LEAN = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
kernel = partial(njit, cache=True, nogil=True, **_LEAN)
# For a function that only kernels call.
kernel_part = partial(register_jitable, **_LEAN)
