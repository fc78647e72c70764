"""How compiled code reaches a replication's arrays.

The state is one pointer, to the arrays' directory. Passing the arrays themselves would make every call copy some
150 words, and most of the compilation would go into that. With NUMBA_BOUNDSCHECK=1, every index is checked.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from forkjoin_studio.simulation.kernel import records as r

CHECKED = bool(numba.config.BOUNDSCHECK)

_WORD = ir.IntType(64)
_DTYPES = {name: array.dtype for name, array in r.Arrays()._asdict().items()}


class _StateType(types.Type):
    def __init__(self) -> None:
        super().__init__("State")


class _TableType(types.Type):
    def __init__(self, row: Any) -> None:
        self.row = row
        super().__init__(f"Table[{row}]")


register_model(_StateType)(models.OpaqueModel)


@register_model(_TableType)
class _TableModel(models.StructModel):
    def __init__(self, manager: Any, kind: _TableType) -> None:
        super().__init__(manager, kind, [("data", types.voidptr), ("size", types.int64)])


STATE = _StateType()
NUMBERS = _TableType(types.float64)

# The kernel's annotations. Each carries the Numba type from which its function's one signature is made.
State = Annotated[Any, STATE]
"""Its attributes are those of `Arrays`, but `clock` is the one record itself."""
Numbers = Annotated[Any, NUMBERS]
Bits = Annotated[Any, types.uint64]
Stream = Annotated[Any, numba.from_dtype(r.STREAM)]
Line = Annotated[Any, numba.from_dtype(r.LINE)]
Item = Annotated[Any, numba.from_dtype(r.ITEM)]
Split = Annotated[Any, numba.from_dtype(r.SPLIT)]
Event = Annotated[Any, numba.from_dtype(r.EVENT)]
Law = Annotated[Any, numba.from_dtype(r.LAW)]
Stop = Annotated[Any, numba.from_dtype(r.STOP)]
Branch = Annotated[Any, numba.from_dtype(r.BRANCH)]
Gate = Annotated[Any, numba.from_dtype(r.GATE)]
Group = Annotated[Any, numba.from_dtype(r.GROUP)]
Source = Annotated[Any, numba.from_dtype(r.SOURCE)]
Node = Annotated[Any, numba.from_dtype(r.NODE)]
Rules = Annotated[Any, numba.from_dtype(r.RULES)]
Sharer = Annotated[Any, numba.from_dtype(r.SHARER)]
Series = Annotated[Any, numba.from_dtype(r.SERIES)]
Anchor = Annotated[Any, numba.from_dtype(r.ANCHOR)]
Step = Annotated[Any, numba.from_dtype(r.STEP)]


def _attribute_type(name: str) -> Any:
    row = numba.from_dtype(_DTYPES[name])
    return row if name == "clock" else _TableType(row)


@infer_getattr
class _StateAttributes(AttributeTemplate):
    key = _StateType

    def generic_resolve(self, state: _StateType, name: str) -> Any:
        return _attribute_type(name) if name in _DTYPES else None


def _table(context: Any, builder: Any, state: Any, name: str) -> Any:
    table = cgutils.create_struct_proxy(_TableType(numba.from_dtype(_DTYPES[name])))(context, builder)
    words, first = builder.bitcast(state, _WORD.as_pointer()), 2 * list(_DTYPES).index(name)
    address, size = (builder.load(builder.gep(words, [_WORD(first + offset)])) for offset in (0, 1))
    # No array moves while the kernel runs, so LLVM need not read the directory again after each store.
    for load in (address, size):
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    table.data, table.size = builder.inttoptr(address, cgutils.voidptr_t), size
    return table


@lower_getattr_generic(_StateType)
def _state_attribute(context: Any, builder: Any, kind: _StateType, state: Any, name: str) -> Any:
    table = _table(context, builder, state, name)
    if name == "clock":
        return builder.bitcast(table.data, context.get_value_type(_attribute_type(name)))
    return table._getvalue()


@infer_global(operator.getitem)
class _GetRow(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        table, index = arguments
        if isinstance(table, _TableType) and isinstance(index, types.Integer):
            return signature(table.row, table, types.int64)
        return None


@infer_global(operator.setitem)
class _SetRow(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        table, index, _ = arguments
        if isinstance(table, _TableType) and isinstance(index, types.Integer):
            return signature(types.none, table, types.int64, table.row)
        return None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return signature(types.int64, *arguments) if isinstance(arguments[0], _TableType) else None


def _fail_if(context: Any, builder: Any, condition: Any, error: type[Exception], message: str) -> None:
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, error, (message,))


def row_pointer(context: Any, builder: Any, kind: _TableType, value: Any, index: Any) -> Any:
    table = cgutils.create_struct_proxy(kind)(context, builder, value)
    if CHECKED:
        outside = builder.icmp_unsigned(">=", index, table.size)
        _fail_if(context, builder, outside, IndexError, "The kernel's index is out of bounds.")
    return builder.gep(builder.bitcast(table.data, context.get_data_type(kind.row).as_pointer()), [index], True)


@lower_builtin(operator.getitem, _TableType, types.int64)
def _get_row(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, call.return_type, row_pointer(context, builder, call.args[0], *arguments))


@lower_builtin(operator.setitem, _TableType, types.int64, types.Number)
def _set_row(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    builder.store(arguments[2], row_pointer(context, builder, call.args[0], *arguments[:2]))
    return context.get_dummy_value()


@lower_builtin(len, _TableType)
def _length(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return cgutils.create_struct_proxy(call.args[0])(context, builder, arguments[0]).size


def _state_at(typing: Any, address: Any) -> Any:
    return STATE(types.int64), lambda context, builder, call, values: builder.inttoptr(values[0], cgutils.voidptr_t)


def _stretch(typing: Any, table: Any, start: Any, size: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        row_pointer(context, builder, table, values[0], builder.add(values[1], builder.sub(values[2], _WORD(1))))
        part = cgutils.create_struct_proxy(table)(context, builder)
        part.data = builder.bitcast(row_pointer(context, builder, table, *values[:2]), cgutils.voidptr_t)
        part.size = values[2]
        return part._getvalue()

    return table(table, types.int64, types.int64), lower


def _copy_bytes(typing: Any, to: Any, source: Any, size: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        ends = [builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2]]
        cgutils.raw_memcpy(builder, *ends, values[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), lower


def _select(typing: Any, condition: Any, one: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), lower


def _rarely(typing: Any, condition: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        truth = context.cast(builder, values[0], condition, types.boolean)
        bit = truth.type
        expect = cgutils.get_or_insert_function(builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1")
        return builder.call(expect, [truth, bit(0)])

    return types.boolean(condition), lower


def _require_plain(typing: Any, state: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        for name in r.NOT_PLAIN:
            used = builder.icmp_unsigned("!=", _table(context, builder, values[0], name).size, _WORD(0))
            _fail_if(context, builder, used, ValueError, f"The plain event loop cannot run a model with {name}.")
        return context.get_dummy_value()

    return types.none(STATE), lower


require_plain: Callable[[State], None] = intrinsic(_require_plain)
"""Raises ValueError unless the model is plain. The compiler then drops all code that looks at the absent arrays."""

rarely: Callable[[int], bool] = intrinsic(_rarely)
"""Whether the condition holds. The compiler lays the code out, and hands out registers, for when it does not."""

select: Callable[[bool, int, int], int] = intrinsic(_select)
"""`one if condition else other`, for a condition so random that the compiler must not make a branch of it."""

copy_bytes: Callable[[int, int, int], None] = intrinsic(_copy_bytes)
"""To the first address from the second. Not even the bounds-checked build can check this."""

state_at: Callable[[int], State] = intrinsic(_state_at)
"""The state whose directory is at this address."""

stretch: Callable[[Numbers, int, int], Numbers] = intrinsic(_stretch)
"""The part of a table that has this start and size."""


def call_entry_point(context: Any, builder: Any, number: int, call: Any, arguments: Any) -> Any:
    """Code that calls the function at that place of `entry_points`.

    Its first argument is the state, or its address.
    """
    state = arguments[0] if call.args[0] == STATE else builder.inttoptr(arguments[0], cgutils.voidptr_t)
    table = _table(context, builder, state, "entry_points")._getvalue()
    address = builder.load(row_pointer(context, builder, _TableType(types.int64), table, _WORD(number)))
    missing = builder.icmp_unsigned("==", address, _WORD(0))
    _fail_if(context, builder, missing, RuntimeError, "The kernel needs a mechanism that was not loaded.")
    function = builder.inttoptr(address, context.call_conv.get_function_type(call.return_type, call.args).as_pointer())
    return call_and_propagate(context, builder, function, call, arguments)


def call_and_propagate(
    context: Any, builder: Any, function: Any, call: Any, arguments: Any, attributes: tuple[str, ...] = ()
) -> Any:
    """Code that calls the function, and raises what that raises."""
    status, result = context.call_conv.call_function(
        builder, function, call.return_type, call.args, arguments, attributes
    )
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result
