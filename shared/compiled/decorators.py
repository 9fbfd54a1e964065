"""How Numba compiles the loops.

No loop allocates memory, so none needs the reference counts that would slow every call between them.
"""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from shared.compiled.cache import CheckedCache, failures

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _digest(package: Path) -> str:
    """A hash of the package's source. It goes into each kernel's name, since Numba watches only the kernel's file."""
    files = [Path(__file__), *sorted(package.glob("*.py"))]
    return sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache the result. Other threads run while it does."""
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    compiled = njit(function, nogil=True, **_OPTIONS)
    try:
        compiled._cache = CheckedCache(function)
    except RuntimeError:
        failures.append("no cache folder can be written to; name one in NUMBA_CACHE_DIR")
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them."""
    return cast(Function, njit(function, forceinline=True, **_OPTIONS | {"no_cpython_wrapper": True}))
