"""How this project compiles with numba."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    options |= _ALWAYS
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Neither the install nor the home folder is writable: compile at each start.
        return numba.njit(function, **options)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile for speed: the order of floating-point sums is the compiler's."""
    return _compile(function, fastmath=_REORDER, nogil=True)


def exact(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with strict floating point, for results that must not depend on chunk boundaries."""
    return _compile(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `exact`, for a function that only compiled code calls, which compiles much sooner."""
    options: dict[str, Any] = _ALWAYS | {"no_cpython_wrapper": True}
    return numba.njit(function, **options)
