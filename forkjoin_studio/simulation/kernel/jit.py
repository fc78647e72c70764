"""How the kernel's functions are compiled.

They allocate nothing, so Numba's reference counting is off: with it, passing the state to a function would cost
more than the function.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from forkjoin_studio.simulation.kernel import cache
from forkjoin_studio.simulation.records import empty_state

F = TypeVar("F", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""Numba compiles a function again for each width of integer, and for each constant, that it is passed. This makes
them all one type."""

_njit: Any = numba.njit
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def hot(function: F) -> F:
    """A step that most events take: always inlined."""
    return cast(F, _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def cold(function: F) -> F:
    """A step that only some models take: inlined or not, as the compiler sees fit."""
    return cast(F, _njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(make: Callable[[str], Callable[..., int]]) -> Any:
    """The function that `make` returns, for Python to call: without the GIL, and cached on disk.

    Numba's cache notices changes only in the function's own file, but it also looks at the variables that the
    function closes over. So `make` is given a digest of all the kernel's sources to close over.
    """
    folder = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in [*sorted(folder.glob("*.py")), folder.parent / "records.py"])
    function = make(hashlib.sha256(sources).hexdigest())
    try:
        return _njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return _uncached(function)


def _uncached(function: Callable[..., int]) -> Any:
    return _njit(nogil=True, **_OPTIONS)(function)


def _compile(function: Any) -> Any:
    """The entry with its one signature compiled. A cache that is damaged or cannot be used costs only time."""
    signature = (numba.typeof(empty_state()), numba.int64, numba.int64)  # type: ignore[no-untyped-call]
    if folder := function.stats.cache_path:
        try:
            cache.discard_damaged(Path(folder))
            function.compile(signature)
            if function.stats.cache_misses:
                cache.add_checksums(Path(folder))
        except OSError:
            # Where only the saving failed, as on a full disk, the compiled code is there all the same.
            if not function.overloads:
                function = _uncached(function.py_func)
    if not function.overloads:
        function.compile(signature)
    return function


def compiled(function: Any, announce: Callable[[], None]) -> Any:
    """An entry, loaded from the cache or else compiled after a call of `announce`."""

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            announce()

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        function = _compile(function)
    # Calling the compiled form itself skips working out the state's type on every call.
    return next(iter(function.overloads.values())).entry_point
