"""Compilation: lazy, cached on disk where a disk allows, and never stale.

Kernels allocate nothing and release the GIL. None assumes that numbers are finite, so a NaN or an
overflow always shows. Numba notices only changes to a kernel's own file; here the cached name also
holds a digest of every file and constant that the kernel draws on.
"""

from __future__ import annotations

import hashlib
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
# Sums may be reordered to fill vector lanes. Samplers do without, to be the same in any batch.
_REORDER = {"reassoc", "contract", "nsz"}


@cache
def _file_digest(name: str) -> str | None:
    try:
        return hashlib.sha256(Path(name).read_bytes()).hexdigest()
    except OSError:
        return None


def _copy(function: Any, bound: dict[str, Any]) -> Any:
    """The function with ``bound`` for globals, named after all that it depends on."""
    code = function.__code__
    scope = function.__globals__ | bound if bound else function.__globals__
    parts = [_file_digest(code.co_filename) or repr((code.co_code, code.co_consts, code.co_names))]
    for value in map(scope.get, code.co_names):
        if hasattr(value, "py_func"):
            parts.append(value.py_func.__qualname__)
        elif hasattr(value, "_defn"):  # An intrinsic.
            parts.append(str(_file_digest(value._defn.__code__.co_filename)))
        elif isinstance(value, int | float):
            parts.append(repr(value))
    copy = types.FunctionType(code, scope, function.__name__, function.__defaults__)
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
    copy.__qualname__, copy.__doc__ = f"{function.__name__}_{digest}", function.__doc__
    return copy


def _compile(function: Any, **options: Any) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # No folder can be written.
        return numba.njit(**_OPTIONS, **options)(function)


def kernel(function: Callable[..., Any], **bound: Any) -> Any:
    """Compile on first call, with exactly the arithmetic that is written."""
    return _compile(_copy(function, bound), fastmath=False)


def vector_kernel(function: Callable[..., Any], **bound: Any) -> Any:
    """Compile on first call, with leave to reorder sums and fuse products."""
    return _compile(_copy(function, bound), fastmath=_REORDER)


def inline(function: Callable[..., Any], **bound: Any) -> Any:
    """A piece of other kernels, with exact arithmetic. Python calls it as ``.py_func``."""
    return _piece(function, bound, False)


def vector_inline(function: Callable[..., Any], **bound: Any) -> Any:
    """A piece of other kernels, with leave to reorder sums and fuse products."""
    return _piece(function, bound, _REORDER)


def _piece(function: Callable[..., Any], bound: dict[str, Any], fastmath: Any) -> Any:
    options = _OPTIONS | {"forceinline": True, "fastmath": fastmath}
    return numba.njit(**options)(_copy(function, bound))


def unbound(*_: Any) -> Any:
    """Stands for a global that a template receives when it is compiled."""
    raise NotImplementedError
