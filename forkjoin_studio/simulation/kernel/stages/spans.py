"""Lists of pieces. Each lies in a span of `pieces` whose room is a power of two.

The span that was given back last is handed out first, so a long line of stations works in the processor's cache.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State

Piece = Annotated[Any, numba.from_dtype(r.PIECE)]
Span = Annotated[Any, numba.from_dtype(r.SPAN)]
Stage = Annotated[Any, numba.from_dtype(r.STAGE)]

FEWEST_BITS = 4
"""The smallest span has room for 2⁴."""


def _assign(typing: Any, to: Any, source: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        cgutils.raw_memcpy(builder, *values, context.get_constant(types.int64, to.size), 1)
        return context.get_dummy_value()

    return (types.none(to, source), lower) if to == source else None


def _assign_untimed(typing: Any, to: Any, source: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        ends = [builder.bitcast(value, ir.IntType(64).as_pointer()) for value in values]
        for word in range(1, r.PIECE.itemsize // 8):
            into, out_of = (cgutils.gep_inbounds(builder, end, word) for end in ends)
            builder.store(builder.load(out_of), into)
        return context.get_dummy_value()

    return types.none(to, source), lower


assign_untimed: Callable[[Piece, Piece], None] = intrinsic(_assign_untimed)
"""Copy all of a piece but its time, which is its first word."""

assign: Callable[[Any, Any], None] = intrinsic(_assign)
"""Make the first record a copy of the second, which is another."""


@cold
def allocate(s: State, span: Span, room: int) -> None:
    """Make it an empty list with at least that room. Whatever it had before is not given back."""
    flow, bits = s.flow[0], FEWEST_BITS
    while 1 << bits < room:
        bits += 1
    span.start, span.size, span.bits = s.shelves[bits], 0, bits
    flow.held += 1 << bits
    if span.start == r.NONE:
        span.start = flow.top
        flow.top += 1 << bits
    else:
        s.shelves[bits] = s.pieces[span.start].frame


@cold
def release(s: State, span: Span) -> None:
    if span.bits:
        s.pieces[span.start].frame = s.shelves[span.bits]
        s.shelves[span.bits] = span.start
        s.flow[0].held -= 1 << span.bits
    span.size = span.bits = 0


@hot
def take_over(s: State, span: Span, other: Span) -> None:
    """The span gives back its own list and takes the other's."""
    release(s, span)
    assign(span, other)
    other.size = other.bits = 0


@hot
def copy_pieces(s: State, to: int, source: int, count: int) -> None:
    for index in range(count):
        assign(s.pieces[to + index], s.pieces[source + index])


@cold
def relocate(s: State, span: Span, dropped: int, room: int) -> None:
    """Move the list to a span with that room, without its first `dropped` pieces."""
    moved, size = s.flow[0].moved, span.size - dropped
    if room:
        allocate(s, moved, room)
        copy_pieces(s, moved.start, span.start + dropped, size)
        moved.size = size
    take_over(s, span, moved)


@hot
def drop(s: State, span: Span, count: int) -> None:
    """Remove the first pieces."""
    relocate(s, span, count, span.size - count)


@hot
def make_room(s: State, span: Span, extra: int) -> None:
    if not span.bits or span.size + extra > 1 << span.bits:
        relocate(s, span, 0, span.size + extra)
