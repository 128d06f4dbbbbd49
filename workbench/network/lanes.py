"""Shortest-path labels for many sources at once, held in the processor's vector lanes.

numba does not vectorize loops this short, so `Row` is a value that lives in registers, and the
functions on it are written as LLVM instructions. They work on any processor.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 32

_VECTORS = [ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)]


class Labels(NamedTuple):
    """A row per node and a lane per source."""

    distance: np.ndarray
    arc: np.ndarray  # the last arc of the best path so far; -1 at the source


def new_labels(nodes: int) -> Labels:
    return Labels(_aligned(nodes, np.float64), _aligned(nodes, np.int32))


def _aligned(rows: int, dtype: type) -> np.ndarray:
    """Rows that start on cache lines: a vector that straddles two loads at half the speed."""
    block: np.ndarray = np.empty((rows + 1) * LANES, dtype)
    skip = -block.ctypes.data % 64 // block.itemsize
    return block[skip : skip + rows * LANES].reshape(rows, LANES)


class Row(types.Type):
    """One node's distances and arcs."""


_ROW = Row("Row")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Row) -> None:
        super().__init__(manager, kind, ir.LiteralStructType(_VECTORS))


def _addresses(context: Any, builder: Any, kind: Any, labels: Any, node: Any) -> list[Any]:
    arrays = (
        context.make_array(kind[part])(context, builder, builder.extract_value(labels, part))
        for part in range(2)
    )
    return [
        builder.gep(builder.bitcast(array.data, vector.as_pointer()), [node])
        for array, vector in zip(arrays, _VECTORS, strict=True)
    ]


def _row(builder: Any, distance: Any, arc: Any) -> Any:
    empty = ir.LiteralStructType(_VECTORS)(None)
    return builder.insert_value(builder.insert_value(empty, distance, 0), arc, 1)


def _in_every_lane(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _VECTORS[1](None))


@intrinsic
def load(_: Any, labels: Any, node: Any) -> Any:
    """`load(labels, node)` gives the node's row."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, labels, *values)
        return _row(builder, *(builder.load(address, align=4) for address in addresses))

    return _ROW(labels, types.intp), generate


@intrinsic
def store(_: Any, labels: Any, node: Any, row: Any) -> Any:
    """`store(labels, node, row)` sets the node's row."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        for part, address in enumerate(_addresses(context, builder, labels, *values[:2])):
            builder.store(builder.extract_value(values[2], part), address, align=4)

    return types.void(labels, types.intp, _ROW), generate


@intrinsic
def store_distance(_: Any, labels: Any, node: Any, row: Any) -> Any:
    """As `store`, without the arcs. The compiler then drops all the work that chose them."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _addresses(context, builder, labels, *values[:2])[0]
        builder.store(builder.extract_value(values[2], 0), address, align=4)

    return types.void(labels, types.intp, _ROW), generate


@intrinsic
def relax(_: Any, head: Any, tail: Any, cost: Any, arc: Any) -> Any:
    """`relax(head, tail, cost, arc)` gives the row `head`, with the lanes that the arc improves."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        head, tail, cost, arc = values
        known, known_arc = builder.extract_value(head, 0), builder.extract_value(head, 1)
        further = builder.fadd(builder.extract_value(tail, 0), _in_every_lane(builder, cost))
        better = builder.fcmp_ordered("<", further, known)
        last_arc = builder.select(better, _in_every_lane(builder, arc), known_arc)
        # A select would become a masked store, which is three times slower on some processors.
        kind = ir.FunctionType(known.type, [known.type] * 2)
        least = get_or_insert_function(builder.module, kind, f"llvm.minnum.v{LANES}f64")
        return _row(builder, builder.call(least, [further, known], fastmath=["nnan"]), last_arc)

    return _ROW(_ROW, _ROW, types.float64, types.int32), generate
