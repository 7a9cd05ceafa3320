"""Compiles a program with Numba: for one trade in scalar registers, or for columns of trades in vector registers."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import NDArray

from .._jit import cached_jit
from .._terms import Terms
from . import programs
from .contracts import Options
from .lanes import DOUBLE, INT32, INT64, Emitter, Lanes
from .programs import GROUPS, INPUT_COUNT

OUTPUT_COUNTS = {"value": 1, "greeks": 10, "shifted_greeks": 10, "densities": 3}
_BLOCK = 2048  # trades that are grouped together; their columns stay in cache
_by_name: Any = intrinsic(prefer_literal=True)  # the program's name must be known while compiling


@cache
def _fingerprint() -> int:
    """Numba's cache watches only the file of the compiled function, and the formulas are in others."""
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "_terms.py", folder.parent / "_words.py"]
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))


@cache
def _width() -> int:
    """Trades a vector. Results do not depend on it."""
    features = cpu_target.target_context.codegen().magic_tuple()[-1]
    return 8 if "+avx512f" in features else 4


def _run(name: str, inputs: list[Lanes]) -> Sequence[Lanes]:
    terms, (method, shift_per_vol, patient) = Terms._make(inputs[:-3]), inputs[-3:]
    return getattr(programs, name)(terms, Options(method, shift_per_vol, patient != 0))


def _cached(function: Callable[..., Any], name: str) -> Any:
    function.__qualname__ = f"{function.__name__}_{name}"  # a cache file each, and distinct symbols
    return cached_jit(function)


@_by_name
def _evaluate_one(typing_context: Any, name: Any, inputs: Any) -> Any:
    result = types.UniTuple(types.float64, OUTPUT_COUNTS[name.literal_value])

    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        emitter = Emitter(builder, 1)
        numbers = [Lanes(emitter, number) for number in cgutils.unpack_tuple(builder, arguments[1])]
        outputs = _run(name.literal_value, [*numbers, emitter.lanes(1.0)])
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


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> None:
    signature = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    builder.call(function, [address, INT32(0), INT32(2), INT32(1)])  # to read, into the second cache, as data


def _write_columns(builder: ir.IRBuilder, name: str, tables: Sequence[ir.Value], first: ir.Value) -> None:
    """Gathers the trades at rows[first:], one a lane, runs the program and scatters its outputs."""
    emitter, (inputs, outputs, rows) = Emitter(builder, _width()), tables
    # Unaligned, most spilled vectors straddle two cache lines. Inlining would lose the attribute.
    builder.function.attributes.add("noinline")
    builder.function.attributes.alignstack = 64

    def entry(table: ir.Value, index: int) -> ir.Value:
        return builder.load(builder.gep(table, [INT64(index)]))

    def column(table: ir.Value, index: int) -> ir.Value:
        return builder.inttoptr(entry(table, index), DOUBLE.as_pointer())

    indices = [entry(builder.gep(rows, [first]), lane) for lane in range(emitter.width)]

    def gather(index: int) -> Lanes:
        data, before = column(inputs, 2 * index), builder.block
        shared = emitter.splat(builder.load(data))
        with builder.if_then(builder.icmp_signed("!=", entry(inputs, 2 * index + 1), INT64(0))):
            own = emitter.pack([builder.load(builder.gep(data, [row])) for row in indices])
            if name == "group":  # it goes in order, so it brings in all columns for the scattered reads that follow
                _prefetch(builder, builder.gep(data, [builder.add(indices[0], INT64(64))]))
            gathered = builder.block
        vector = builder.phi(shared.type)
        vector.add_incoming(shared, before)
        vector.add_incoming(own, gathered)
        return Lanes(emitter, vector)

    for index, output in enumerate(_run(name, [gather(index) for index in range(INPUT_COUNT + 1)])):
        data = column(outputs, index)
        for lane, row in enumerate(indices):
            builder.store(emitter.lane(emitter.operand(output), lane), builder.gep(data, [row]))


@_by_name
def _evaluate_rows(typing_context: Any, name: Any, inputs: Any, outputs: Any, rows: Any, first: Any) -> Any:
    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        tables = [context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (1, 2, 3)]
        _write_columns(builder, name.literal_value, tables, arguments[4])
        return context.get_dummy_value()

    return types.void(name, inputs, outputs, rows, types.int64), write


@cache
def column_kernel(name: str) -> Any:
    fingerprint, width = _fingerprint(), _width()

    def columns(inputs: NDArray, outputs: NDArray, results: NDArray, patient: NDArray) -> None:
        _ = fingerprint  # read here so that it is part of the cache key
        rows, starts = np.empty(_BLOCK + width, np.uint64), np.empty(GROUPS + 1, np.uint64)
        for start in range(0, results.size, _BLOCK):
            size = min(_BLOCK, results.size - start)
            groups = results[start : start + size]  # held there until the results are written
            for i in range(size + width):
                rows[i] = start + min(i, size - 1)
            for i in range(0, size, width):
                _evaluate_rows("group", inputs, outputs, rows, i)

            for group in range(GROUPS + 1):
                starts[group] = 0
            for i in range(size):
                starts[np.uint8(groups[i] + 1)] += 1
            for group in range(GROUPS):
                starts[group + 1] += starts[group]
            for i in range(size):
                rows[starts[np.uint8(groups[i])]] = start + i
                starts[np.uint8(groups[i])] += 1

            # The few trades that need quadrature are put off to a second pass, where they fill whole vectors.
            for attempt in range(2):
                patient[0] = attempt
                for i in range(0, size, width):
                    _evaluate_rows(name, inputs, outputs, rows, i)
                left = 0
                for i in range(size):
                    if np.isnan(results[rows[i]]):
                        rows[left] = rows[i]
                        left += 1
                for i in range(left, left + width):
                    rows[i] = rows[max(left - 1, 0)]
                size = left

    return _cached(columns, name)


def run_columns(name: str, inputs: Sequence[NDArray[np.float64]], outputs: Sequence[NDArray[np.float64]]) -> None:
    """Fills contiguous outputs. An input is contiguous and as long as they are, or holds one value for all trades."""
    patient = np.empty(1)
    input_table = np.array([(_address(column), column.size > 1) for column in (*inputs, patient)], np.int64).ravel()
    output_table = np.array([_address(column) for column in outputs], np.int64)
    column_kernel(name)(input_table, output_table, outputs[0], patient)


def _address(column: NDArray[np.float64]) -> int:
    return column.__array_interface__["data"][0]
