"""The decorators that compile kernels, and the cache that keeps them between runs."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config
from numba.extending import overload
from numba.misc.appdirs import AppDirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (`_nrt`), passing a tuple of arrays counts no references.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Left unset, `forceinline` passes from a caller to its callees, and every copy is compiled anew.
_APART = {**_INTERNAL, "forceinline": False}

# Numba would compile a callee once more for a literal, or for a narrower integer.
wide = cast(Callable[[int], int], np.int64)


def _cache_folder() -> str:
    """One folder per version of the kernels.

    Numba checks only a kernel's own file, and would keep stale code after a change to a helper.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("NUMBA_CACHE_DIR") or AppDirs("basestock", False).user_cache_dir
    return str(Path(root, hashlib.sha256(sources).hexdigest()[:16]))


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    # The setting is read once, here, so other users of Numba in this process keep theirs.
    previous = vars(config)["CACHE_DIR"]
    vars(config)["CACHE_DIR"] = _CACHE_FOLDER
    try:
        # With nowhere to write, each process compiles for itself.
        with contextlib.suppress(RuntimeError):
            compiled.enable_caching()
    finally:
        vars(config)["CACHE_DIR"] = previous
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_APART)(function))


def summing(function: Function) -> Function:
    """A subroutine that may add in any order, as vector instructions do."""
    return cast(Function, numba.njit(**_APART, fastmath={"reassoc"})(function))


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(Function, numba.njit(**_INTERNAL, forceinline=True)(function))


def by_first_argument(versions: dict[type, Any]) -> Callable[..., Any]:
    """One name for compiled functions, of which the type of the first argument picks one."""

    def call(*arguments: Any) -> Any:
        return versions[type(arguments[0])](*arguments)

    def choose(*types: Any) -> Any:
        return versions[types[0].instance_class].py_func

    overload(call, jit_options={**_INTERNAL, "forceinline": True}, strict=False)(choose)
    return call
