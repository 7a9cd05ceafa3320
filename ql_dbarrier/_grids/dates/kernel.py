"""Compiles a program that takes one trade at a time, and keeps its nodes in the lanes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..._lazy import cached_property
from ..._vector.cache import cached_jit, source_key
from ..._vector.lanes import Emitter, Lanes
from ..._vector.memory import Columns, table_of
from ..._vector.passes import emitting
from .arrays import SCRATCH_SIZE, Scratch
from .loops import WIDTH


class RowKernel:
    """A program, compiled when first used. Its module must import, at the top, all that it calls."""

    def __init__(self, program: Callable[[list[Lanes], Scratch], Sequence[Lanes]], inputs: int, name: str) -> None:
        self._program, self._inputs, self._name = program, inputs, name
        source_key(program.__module__)  # now, as the files may be upgraded before first use

    def fill(self, inputs: Sequence[NDArray[np.float64]], outputs: Sequence[NDArray[np.float64]], rows: Any) -> None:
        """Fills these rows of contiguous outputs. An input is as long as they are, or holds one value for all."""
        self._compiled(table_of(inputs), table_of(outputs), rows, _aligned_scratch())

    def one(self, inputs: Sequence[float], count: int) -> list[float]:
        """The `count` outputs of one trade. Each number is a column of its own."""
        numbers = np.array([*inputs, *[0.0] * count], float)
        table = np.zeros(2 * len(numbers), np.int64)
        table[::2] = numbers.__array_interface__["data"][0] + np.arange(0, numbers.nbytes, numbers.itemsize)
        self._compiled(table, table[2 * len(inputs) :], np.zeros(1, np.intp), _aligned_scratch())
        return numbers[len(inputs) :].tolist()

    def _write(self, context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        *arrays, row = arguments
        source, target, scratch = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arrays, strict=False)
        )
        emitter, scalar = Emitter(builder, WIDTH), Emitter(builder, 1)
        numbers = [Columns(scalar, source).read_run(column, row) for column in range(self._inputs)]
        inputs = [Lanes(emitter, emitter.splat(number.ir)) for number in numbers]
        with emitting(context):
            outputs = self._program(inputs, Scratch(emitter, scratch))
        for column, output in enumerate(outputs):
            Columns(scalar, target).write_run(column, row, Lanes(scalar, emitter.lane(output.ir, 0)))

    @cached_property
    def _compiled(self) -> Any:
        evaluate: Any = intrinsic(lambda _, i, o, scratch, row: (types.void(i, o, scratch, types.int64), self._write))

        def by_rows(inputs: NDArray, outputs: NDArray, rows: NDArray, scratch: NDArray) -> None:
            for index in range(rows.size):
                evaluate(inputs, outputs, scratch, rows[index])

        return cached_jit(by_rows, self._name, self._program.__module__)


def _aligned_scratch() -> NDArray[np.float64]:
    memory = np.empty(SCRATCH_SIZE + WIDTH)
    return memory[-memory.__array_interface__["data"][0] // memory.itemsize % WIDTH :]
