"""How the kernels take a battery, and how they are compiled: once for each user, even in a read-only install.

Importing any of the kernels imports numba, which takes a fifth of a second. Importing this module does not.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from bess_xl import folders

# The columns of `Limits.table`. Energy is MWh in the store, per MW.
RISE = 0
"""The most that charging can add to the stored energy in the interval."""
FALL = 1
"""The most that discharging can take from it."""
FLOOR = 2
"""The least stored at the interval's end."""
CEILING = 3
"""The most stored at the interval's end."""
HURDLE = 4
"""$/MWh that delivered energy must earn before it counts as gain."""

DUST = 1e-10
"""Energy below this is rounding error."""


class Losses(NamedTuple):
    """Over one interval: stored = retention x stored before + charge_efficiency x drawn - delivered /
    discharge_efficiency. The efficiencies include the self-discharge of what flows during the interval.
    """

    charge_efficiency: float
    discharge_efficiency: float
    retention: float


@cache
def cache_folder() -> Path:
    """Named after every kernel's source: numba alone misses a change to a function that another file calls."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return folders.cache() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]


Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_SETTING_FOLDER = threading.Lock()
"""numba's cache folder is one setting for the process, and two threads may import kernels at once."""


def compiled(function: Function, **options: Any) -> Function:
    """Machine code that releases the GIL, so that threads can share out nodes."""
    import numba

    config: Any = numba.config
    kernel: Any = numba.njit(**_OPTIONS, **options)(function)
    with _SETTING_FOLDER, suppress(RuntimeError):  # If no folder can be written, every process compiles.
        before, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
        try:
            kernel._cache = _quick_cache()(function)
        finally:
            config.CACHE_DIR = before
    return cast(Function, kernel)


@cache
def _quick_cache() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        """numba's own readies the whole compiler before it loads anything, which is a seventh of a run."""

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)

    return QuickCache


def in_place(function: Function) -> Function:
    """As `compiled`, but it can make no array. In return it counts no references to arrays, which slows a loop."""
    return compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A part of a kernel. numba compiles a function again with each caller above it, but an inlined one only once."""
    import numba

    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def called(function: Function) -> Function:
    """A function that works `in_place`, and that only kernels may call: it lacks the code that Python enters by."""
    import numba

    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
