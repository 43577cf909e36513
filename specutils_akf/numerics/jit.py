"""The one place that says how kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# Reordering sums lets loops use SIMD. NaN and infinity keep their IEEE meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

# numba compiles a kernel anew for each integer literal passed to it, unless it is wrapped thus.
variable = cast(Callable[[int], int], np.int64)
# An index wrapped thus needs no test for being negative, which would keep a loop from SIMD.
unsigned = cast(Callable[[int], int], np.uint64)


def kernel(function: F) -> F:
    """Compile on first call, releasing the GIL, and cache on disk where possible.

    numba caches beside the source or, if that is read-only, in the user's cache folder.
    If neither is writable it raises, and the kernel is compiled once per process.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))
