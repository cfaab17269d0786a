"""Compiling loops with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compile_cached(function: Function, options: dict[str, Any]) -> Function:
    """Compiled on first use, and kept on disk. With nowhere to write, each process compiles it."""
    try:
        dispatcher = numba.njit(function, cache=True, **options)
    except RuntimeError:
        dispatcher = numba.njit(function, **options)
    return cast(Function, dispatcher)


# With no test for division by zero, loops can use vector instructions. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    return compile_cached(function, _OPTIONS)


def inlined(function: Function) -> Function:
    """A part of compiled functions in the same file, which is all that the cache watches."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(function, **options))
