"""Vectors of `LANES` numbers, for compiled code.

They are LLVM's own vector types, so nothing depends on a loop being vectorised, and no `fastmath` is needed. LLVM
splits them into whatever registers the processor has. Arithmetic and comparisons work lane by lane, and a plain number
stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from forkjoin_studio.simulation.kernel.native import NUMBERS, Numbers, row_pointer
from forkjoin_studio.simulation.kernel.records import LANES

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar, self.llvm = scalar, ir.VectorType(element, LANES)
        super().__init__(f"Lanes[{scalar}]")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.llvm)


_VECTOR = _LanesType(types.float64, ir.DoubleType())
_WORDS = _LanesType(types.uint64, ir.IntType(64))
_MASK = _LanesType(types.boolean, ir.IntType(1))

Vector = Annotated[Any, _VECTOR]
Words = Annotated[Any, _WORDS]
"""Unsigned, of 64 bits."""
Mask = Annotated[Any, _MASK]


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType) -> Any:
    if isinstance(given, _LanesType):
        return value
    first = builder.insert_element(
        ir.Constant(kind.llvm, ir.Undefined), context.cast(builder, value, given, kind.scalar), _INDEX(0)
    )
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _define(function: Any, kind: _LanesType, result: _LanesType, build: Callable[..., Any]) -> None:
    """An operator on two of that kind, either of which may be a plain number."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            fits = kind in arguments and all(a == kind or isinstance(a, types.Number) for a in arguments)
            return signature(result, *map(unliteral, arguments)) if fits else None

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return build(builder, *(_spread(context, builder, *pair, kind) for pair in zip(values, call.args, strict=True)))

    infer_global(function)(Template)
    for operands in ((kind, kind), (kind, types.Number), (types.Number, kind)):
        lower_builtin(function, *operands)(lower)


def _instruction(name: str, *first: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*first, *values)


def _picking(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


for _kind, _names in (
    (_VECTOR, {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}),
    (_WORDS, {"add": "add", "sub": "sub", "mul": "mul", "lshift": "shl", "rshift": "lshr"}),
    (_WORDS, {"xor": "xor", "and": "and_", "or": "or_"}),
    (_MASK, {"and": "and_", "or": "or_"}),
):
    for _name, _code in _names.items():
        for _form in (f"__{_name}__", f"__i{_name}__"):
            _define(getattr(operator, _form), _kind, _kind, _instruction(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _VECTOR, _MASK, _instruction("fcmp_ordered", _code))
_define(operator.lt, _WORDS, _MASK, _instruction("icmp_unsigned", "<"))
_define(max, _VECTOR, _VECTOR, _picking(">"))
_define(min, _VECTOR, _VECTOR, _picking("<"))


def _builtin(call: Any) -> Callable[[Callable[..., Any]], Any]:
    """A function for compiled code, from one that is given the context and the builder and then its arguments."""

    def declare(build: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            result = build(context, builder, *values)
            return context.get_dummy_value() if result is None else result

        # Numba reads the number of arguments off the function that it is given.
        typers: list[Callable[..., Any]] = [
            lambda typing, a: (call, lower),
            lambda typing, a, b: (call, lower),
            lambda typing, a, b, c: (call, lower),
        ]
        return intrinsic(typers[len(call.args) - 1])

    return declare


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR.llvm, [_VECTOR.llvm] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), values)


def _address(context: Any, builder: Any, table: Any, index: Any) -> Any:
    first = builder.mul(index, index.type(LANES))
    row_pointer(context, builder, NUMBERS, table, builder.add(first, index.type(LANES - 1)))
    return builder.bitcast(row_pointer(context, builder, NUMBERS, table, first), _VECTOR.llvm.as_pointer())


@_builtin(_VECTOR(NUMBERS, types.int64))
def load(context: Any, builder: Any, table: Any, index: Any) -> Any:
    """The table's vector with that index, which counts in whole vectors."""
    return builder.load(_address(context, builder, table, index), align=8)


@_builtin(types.none(NUMBERS, types.int64, _VECTOR))
def store(context: Any, builder: Any, table: Any, index: Any, vector: Any) -> None:
    builder.store(vector, _address(context, builder, table, index), align=8)


def _cells(context: Any, builder: Any, table: Any, indices: Any) -> list[Any]:
    lanes = (builder.extract_element(indices, _INDEX(number)) for number in range(LANES))
    return [row_pointer(context, builder, NUMBERS, table, index) for index in lanes]


@_builtin(_VECTOR(NUMBERS, _WORDS))
def gather(context: Any, builder: Any, table: Any, indices: Any) -> Any:
    """The table's numbers at these indices."""
    vector = ir.Constant(_VECTOR.llvm, ir.Undefined)
    for number, cell in enumerate(_cells(context, builder, table, indices)):
        vector = builder.insert_element(vector, builder.load(cell), _INDEX(number))
    return vector


@_builtin(types.none(NUMBERS, _WORDS, _VECTOR))
def tally(context: Any, builder: Any, table: Any, indices: Any, amounts: Any) -> None:
    """Add each lane's amount to that lane of the table's vector with its index."""
    lanes = ir.Constant(_WORDS.llvm, list(range(LANES)))
    places = builder.add(builder.mul(indices, ir.Constant(_WORDS.llvm, [LANES] * LANES)), lanes)
    for number, cell in enumerate(_cells(context, builder, table, places)):
        builder.store(builder.fadd(builder.load(cell), builder.extract_element(amounts, _INDEX(number))), cell)


@_builtin(_VECTOR(types.float64))
def spread(context: Any, builder: Any, number: Any) -> Any:
    """The number in every lane."""
    return _spread(context, builder, number, types.float64, _VECTOR)


@_builtin(types.float64(_VECTOR, types.int64))
def lane_of(context: Any, builder: Any, vector: Any, lane: Any) -> Any:
    return builder.extract_element(vector, lane)


@_builtin(types.int64(_WORDS, types.int64))
def word_of(context: Any, builder: Any, words: Any, lane: Any) -> Any:
    return builder.extract_element(words, lane)


@_builtin(_WORDS(_VECTOR))
def as_words(context: Any, builder: Any, vector: Any) -> Any:
    """The same bits."""
    return builder.bitcast(vector, _WORDS.llvm)


@_builtin(_VECTOR(_WORDS))
def as_vector(context: Any, builder: Any, words: Any) -> Any:
    return builder.bitcast(words, _VECTOR.llvm)


@_builtin(_VECTOR(_VECTOR))
def sqrt(context: Any, builder: Any, vector: Any) -> Any:
    return _llvm(builder, "sqrt", vector)


@_builtin(types.boolean(_MASK))
def any_of(context: Any, builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(0))


def _where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    kind = _WORDS if all(given == _WORDS or isinstance(given, types.Integer) for given in (chosen, other)) else _VECTOR

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.select(values[0], *(_spread(context, builder, values[n], call.args[n], kind) for n in (1, 2)))

    return kind(_MASK, unliteral(chosen), unliteral(other)), lower


def _polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        terms = [_spread(context, builder, c, types.float64, _VECTOR) for c in cgutils.unpack_tuple(builder, values[1])]
        total = terms.pop()
        for term in reversed(terms):
            total = _llvm(builder, "fmuladd", total, values[0], term)
        return total

    return _VECTOR(_VECTOR, UniTuple(types.float64, len(coefficients))), lower


def _on_stack(typing: Any, vectors: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        table = cgutils.create_struct_proxy(NUMBERS)(context, builder)
        space = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR.llvm, vectors.literal_value))
        table.data, table.size = (
            builder.bitcast(space, cgutils.voidptr_t),
            table.size.type(vectors.literal_value * LANES),
        )
        return table._getvalue()

    return (NUMBERS(vectors), lower) if isinstance(vectors, types.IntegerLiteral) else None


where: Callable[[Mask, Any, Any], Any] = intrinsic(_where)
"""Lane by lane, the first value where the mask holds, and otherwise the second."""

polynomial: Callable[[Vector, tuple[float, ...]], Vector] = intrinsic(_polynomial)
"""The constant coefficient comes first."""

on_stack: Callable[[int], Numbers] = intrinsic(prefer_literal=True)(_on_stack)
"""Room for a fixed number of vectors, which the compiler can keep in registers."""
