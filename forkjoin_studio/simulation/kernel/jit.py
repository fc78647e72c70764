"""How the kernel's functions are compiled.

Each has one signature, which comes from its annotations. None allocates, so Numba's reference counting is off.
A function is either compiled into its callers, or is an *entry point* of a mechanism. Entry points are compiled and
cached one by one, and called through a table, so that a model pays only for the mechanisms that it uses.
"""

import hashlib
import inspect
import typing
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

import numba
from numba.core import event, types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from forkjoin_studio.simulation.kernel import checksums
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import CHECKED, call_and_propagate, call_entry_point

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}


class EntryPoint(NamedTuple):
    """Its place in ENTRY_POINTS is its place in a replication's table. Python calls those that are `outer`."""

    mechanism: Mechanism
    function: Any
    outer: bool


ENTRY_POINTS: list[EntryPoint] = []


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = (
        _SCALARS.get(kind) or typing.get_args(kind)[1] for kind in inspect.get_annotations(function).values()
    )
    return result(*arguments)


def _declare(function: F, lower: Callable[..., Any]) -> F:
    """Let compiled code call the function. Arguments are widened to its signature, and never narrowed."""
    call = _signature(function)
    template = type(function.__name__, (ConcreteTemplate,), {"key": function, "cases": [call], "unsafe_casting": False})
    infer_global(function, types.Function(template))
    lower_builtin(function, *call.args)(lower)
    return function


def _compiled_into_callers(function: F, *attributes: str, **options: bool) -> F:
    @cache
    def compiled() -> Any:
        dispatcher = _njit(_signature(function), no_cpython_wrapper=True, **options, **_OPTIONS)(function)
        return next(iter(dispatcher.overloads.values()))

    def lower(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        context.add_linking_libs([compiled().library])
        callee = context.declare_function(builder.module, compiled().fndesc)
        return call_and_propagate(context, builder, callee, call, arguments, attributes)

    return _declare(function, lower)


def hot(function: F) -> F:
    """A step that most events take: always inlined."""
    return _compiled_into_callers(function, forceinline=True)


def cold(function: F) -> F:
    """Any other step: inlined or not, as the compiler sees fit."""
    return _compiled_into_callers(function)


def rare(function: F) -> F:
    """A step that few events take: never inlined, so that it takes no registers from the others."""
    return _compiled_into_callers(function, "noinline")


def entry_point(mechanism: Mechanism, *, outer: bool = False) -> Callable[[F], F]:
    """A function through which the mechanism is entered. Unless it is `outer`, its first argument is the state."""

    def declare(function: F) -> F:
        number = len(ENTRY_POINTS)
        ENTRY_POINTS.append(EntryPoint(mechanism, function, outer))
        return _declare(function, lambda context, builder, *call: call_entry_point(context, builder, number, *call))

    return declare


@cache
def _digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:16]


def _dispatcher(entry: EntryPoint, *, cached: bool) -> Any:
    """Numba's cache notices changes only in the function's own file, and not whether it checks bounds.

    So the function gets a name, and with it cache files, that say both.
    """
    function = FunctionType(entry.function.__code__, entry.function.__globals__)
    function.__qualname__ = f"{function.__name__}_{_digest()}{'_checked' if CHECKED else ''}"
    return _njit(cache=cached, nogil=True, no_cpython_wrapper=not entry.outer, **_OPTIONS)(function)


def _compile(entry: EntryPoint) -> Any:
    """A cache that is damaged or cannot be used costs only time."""
    call, dispatcher = _signature(entry.function), None
    try:
        # This raises RuntimeError if neither the package's folder nor the user's cache folder can be written.
        dispatcher = _dispatcher(entry, cached=True)
    except RuntimeError:
        pass
    else:
        folder, name = Path(dispatcher.stats.cache_path), dispatcher.py_func.__qualname__
        try:
            checksums.discard_damaged(folder, name)
            dispatcher.compile(call)
            if dispatcher.stats.cache_misses:
                checksums.add(folder, name)
                checksums.discard_others(folder, _digest())
        except OSError:
            # Where only the saving failed, as on a full disk, the compiled code is there all the same.
            pass
    if not (dispatcher and dispatcher.overloads):
        dispatcher = _dispatcher(entry, cached=False)
        dispatcher.compile(call)
    return next(iter(dispatcher.overloads.values()))


class Compiled(NamedTuple):
    """An entry point's machine code, which lasts as long as `library` does. Python can `call` an outer one."""

    address: int
    call: Any
    library: Any


def compiled(entry: EntryPoint, before_compiling: Callable[[], None]) -> Compiled:
    """Load it from the cache, or else compile it. `before_compiling` is called for each function, and may raise."""

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            before_compiling()

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        result = _compile(entry)
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    return Compiled(address, result.entry_point if entry.outer else None, result.library)
