"""Compiles a program with Numba: for one trade in scalar registers, or for columns of trades in vector registers."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .._jit import cached_jit
from . import programs
from .lanes import DOUBLE, INT64, Emitter, Lanes
from .programs import GROUPS, INPUT_COUNT, Program

OUTPUT_COUNTS = {"value": 1, "greeks": 10, "shifted_greeks": 10, "densities": 3}
_BLOCK = 2048  # trades that are grouped together; their columns stay in cache


@cache
def _fingerprint() -> int:
    """Numba's cache watches only the file of the compiled function, and the formulas are in others."""
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "_terms.py", folder.parent / "_words.py"]
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))


@cache
def _width() -> int:
    """Trades a vector. Results do not depend on it."""
    features = config.CPU_FEATURES if config.CPU_FEATURES is not None else binding.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


def _cached(function: Callable[..., Any], name: str) -> Any:
    function.__qualname__ = f"{function.__name__}_{name}"  # a cache file each, and distinct symbols
    return cached_jit(function)


@intrinsic(prefer_literal=True)
def _evaluate_one(typing_context: Any, name: Any, inputs: Any) -> Any:
    result = types.UniTuple(types.float64, OUTPUT_COUNTS[name.literal_value])

    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        emitter = Emitter(builder, 1)
        numbers = [Lanes(emitter, number) for number in cgutils.unpack_tuple(builder, arguments[1])]
        outputs = getattr(programs, name.literal_value)(numbers)
        return context.make_tuple(builder, result, [emitter.operand(output) for output in outputs])

    return result(name, inputs), write


@cache
def _scalar_dispatcher(name: str) -> Any:
    fingerprint = _fingerprint()

    def one(inputs: tuple[float, ...]) -> Any:
        _ = fingerprint  # read here so that it is part of the cache key
        return _evaluate_one(name, inputs)

    return _cached(one, name)


@cache
def scalar_kernel(name: str) -> Callable[[tuple[float, ...]], tuple[float, ...]]:
    """From the program's inputs to its outputs, without the cost of Numba's dispatch."""
    return _scalar_dispatcher(name).compile((types.UniTuple(types.float64, INPUT_COUNT),))


def _write_columns(
    builder: ir.IRBuilder, program: Program, inputs: ir.Value, outputs: ir.Value, rows: ir.Value
) -> None:
    """Gathers one vector of trades, runs the program and scatters its outputs."""
    emitter = Emitter(builder, _width())

    def entry(table: ir.Value, index: int) -> ir.Value:
        return builder.load(builder.gep(table, [INT64(index)]))

    def column(table: ir.Value, index: int) -> ir.Value:
        return builder.inttoptr(entry(table, index), DOUBLE.as_pointer())

    indices = [entry(rows, lane) for lane in range(emitter.width)]

    def gather(index: int) -> Lanes:
        data, before = column(inputs, 2 * index), builder.block
        shared = emitter.splat(builder.load(data))
        with builder.if_then(builder.icmp_signed("!=", entry(inputs, 2 * index + 1), INT64(0))):
            own = emitter.pack([builder.load(builder.gep(data, [row])) for row in indices])
            gathered = builder.block
        vector = builder.phi(shared.type)
        vector.add_incoming(shared, before)
        vector.add_incoming(own, gathered)
        return Lanes(emitter, vector)

    for index, output in enumerate(program([gather(index) for index in range(INPUT_COUNT)])):
        data = column(outputs, index)
        for lane, row in enumerate(indices):
            builder.store(emitter.lane(emitter.operand(output), lane), builder.gep(data, [row]))


@intrinsic(prefer_literal=True)
def _evaluate_rows(typing_context: Any, name: Any, inputs: Any, outputs: Any, rows: Any, first: Any) -> Any:
    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        tables = [context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (1, 2, 3)]
        program = getattr(programs, name.literal_value)
        _write_columns(builder, program, tables[0], tables[1], builder.gep(tables[2], [arguments[4]]))
        return context.get_dummy_value()

    return types.void(name, inputs, outputs, rows, types.int64), write


@cache
def column_kernel(name: str) -> Any:
    fingerprint, width = _fingerprint(), _width()

    def columns(inputs: NDArray, outputs: NDArray, groups: NDArray, count: int) -> int:
        rows, starts = np.empty(_BLOCK + width, np.int64), np.empty(GROUPS + 1, np.uint64)
        for start in range(0, count, _BLOCK):
            size = min(_BLOCK, count - start)
            for i in range(size + width):
                rows[i] = start + min(i, size - 1)
            for i in range(0, size, width):
                _evaluate_rows("group", inputs, outputs, rows, i)
            for group in range(GROUPS + 1):
                starts[group] = 0
            for i in range(start, start + size):
                starts[np.uint64(groups[np.uint64(i)] + 1)] += 1
            for group in range(GROUPS):
                starts[group + 1] += starts[group]
            for i in range(start, start + size):
                own = np.uint64(groups[np.uint64(i)])
                rows[starts[own]] = i
                starts[own] += 1
            for i in range(0, size, width):
                _evaluate_rows(name, inputs, outputs, rows, i)
        return fingerprint  # read here so that it is part of the cache key

    return _cached(columns, name)


def run_columns(name: str, inputs: Sequence[NDArray[np.float64]], outputs: Sequence[NDArray[np.float64]]) -> None:
    """Fills contiguous outputs. An input is contiguous and as long as they are, or holds one value for all trades."""
    groups = outputs[0]  # free until each block's results are written
    input_table = np.array([(_address(column), column.size > 1) for column in inputs], np.int64).ravel()
    output_table = np.array([_address(column) for column in outputs], np.int64)
    column_kernel(name)(input_table, output_table, groups, groups.size)


def _address(column: NDArray[np.float64]) -> int:
    return column.__array_interface__["data"][0]
