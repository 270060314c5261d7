"""How the kernels are compiled, and where their machine code is kept between runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernels allocate nothing, so they can do without reference counts.
_OPTIONS: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def cached_kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep it for later runs.

    Numba keeps it beside the source or, if that is read-only, in the user's cache folder. Where
    it can write to neither, each run compiles afresh.
    """
    # Numba sees changes to the function's own file alone, and names its cache by this.
    function.__qualname__ += f"_{_digest()}"
    kernel = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):
        kernel.enable_caching()
    return cast(Function, kernel)


@cache
def _digest() -> str:
    """Return a hash of the files here that hold compiled code, or the types that it takes."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    sources = (file.read_bytes() for file in files if file.stem not in ("layout", "run"))
    return sha256(b"".join(sources)).hexdigest()[:8]
