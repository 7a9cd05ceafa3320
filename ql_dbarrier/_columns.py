"""Users' arrays, cut into the contiguous chunks of doubles that the kernel reads. No input is copied whole."""

import math
import sys
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._jit import cached_jit
from ._terms import NOT_REAL
from ._words import Vocabulary

_MOST_SPELLINGS = 64
_SLOT_BITS = 10


def as_array(keyword: str, value: Any, is_word: bool) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), math.nan, value.data.astype(object if is_word else float))
    try:
        return np.asarray(value, dtype=object if is_word and not hasattr(value, "dtype") else None)
    except ValueError:
        raise ValueError(f"{keyword} must be a scalar or a rectangular array") from None


def common_shape(arrays: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*{array.shape for array in arrays.values()})
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None


def labeller(values: Mapping[str, Any]) -> Callable[[NDArray[Any], str], Any]:
    """Puts a result on the index of the pandas Series among the inputs, if there are any."""
    pandas = sys.modules.get("pandas")
    series = {name: value for name, value in values.items() if pandas and isinstance(value, pandas.Series)}
    if pandas is None or not series:
        return lambda result, name: result
    first, index = next((name, value.index) for name, value in series.items())
    for name, value in series.items():
        if not value.index.equals(index):
            raise ValueError(f"{name} and {first} are Series on different indexes; align them first")

    def label(result: NDArray[Any], name: str) -> Any:
        return pandas.Series(result, index, name=name, copy=False) if result.shape == index.shape else result

    return label


def chunk_of(array: NDArray[Any], shape: tuple[int, ...], start: int, stop: int) -> NDArray[Any]:
    """Elements start to stop of the array as broadcast, or its only element."""
    if array.size == 1:
        return array.reshape(1)
    if array.shape == shape and (array.ndim == 1 or array.flags.c_contiguous):
        return array.reshape(-1)[start:stop]
    flags = ["external_loop", "buffered", "ranged", "refs_ok"]
    pieces = np.nditer(np.broadcast_to(array, shape), flags, order="C", buffersize=stop - start)  # type: ignore[arg-type]
    pieces.iterrange = (start, stop)
    return np.concatenate([np.array(piece) for piece in pieces])


def numbers_of(chunk: NDArray[Any]) -> NDArray[np.float64]:
    """What is not a number becomes minus infinity, which no term accepts."""
    if chunk.dtype.kind in "fiub":
        return np.require(chunk, np.float64, "CA")
    return np.array([_number(item) for item in (chunk.tolist() if chunk.dtype.kind in "OUS" else chunk)])


def _number(item: Any) -> float:
    if isinstance(item, NOT_REAL):
        return -math.inf
    try:
        return math.nan if item is None else float(item)
    except (TypeError, ValueError, ArithmeticError):
        return -math.inf


def codes_of(chunk: NDArray[Any], words: Vocabulary) -> tuple[NDArray[np.float64], bool]:
    """The code of each word, NaN for an unknown one; and whether all are known."""

    def code(word: Any) -> float:
        found = words.find(word)
        return math.nan if found is None else float(found)

    if chunk.size > _MOST_SPELLINGS and (units := _units(chunk)) is not None:
        kinds, firsts = np.empty(chunk.size, np.intp), np.empty(_MOST_SPELLINGS, np.intp)
        count = _factorizer(units.size // chunk.size)(units, kinds, firsts)
        if count > 0:
            table = np.array([code(chunk[first]) for first in firsts[:count]])
            return table.take(kinds, mode="clip"), not np.isnan(table).any()
    codes = np.array([code(word) for word in chunk.tolist()])
    return codes, not np.isnan(codes).any()


def _units(chunk: NDArray[Any]) -> NDArray[np.uint32] | None:
    """Each element as the same number of integers, equal only where the elements are."""
    if chunk.dtype.kind == "O":
        units = np.frombuffer(chunk.tobytes(), np.uint32)  # their addresses
    elif chunk.dtype.kind in "fiub":
        units = chunk.astype(np.float64).view(np.uint32)
    elif chunk.dtype.kind == "U" and 0 < chunk.itemsize <= 64:
        units = np.require(chunk, requirements="CA").view(np.uint32)
    else:
        return None
    units.flags.writeable = False  # one type for Numba to compile
    return units


@cache
def _factorizer(length: int) -> Any:
    """Numbers the distinct words, 20 times as fast as np.unique. A length known when compiling unrolls the loops."""

    def factorize(units: NDArray[np.uint32], kinds: NDArray[np.intp], firsts: NDArray[np.intp]) -> int:
        slots, count = np.full((1 << _SLOT_BITS) + _MOST_SPELLINGS, -1), 0
        for row in range(kinds.size):
            mixed = np.uint64(0)
            for i in range(length):
                mixed = mixed * np.uint64(33) + units[np.uint64(row * length + i)]
            slot = (mixed * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - _SLOT_BITS)
            while True:
                if slots[slot] < 0:
                    if count == _MOST_SPELLINGS:
                        return 0
                    slots[slot], firsts[count] = count, row
                    count += 1
                first, difference = firsts[np.uint64(slots[slot])], np.uint64(0)
                for i in range(length):
                    difference |= units[np.uint64(row * length + i)] ^ units[np.uint64(first * length + i)]
                if difference == 0:
                    break
                slot += np.uint64(1)
            kinds[row] = slots[slot]
        return count

    factorize.__qualname__ = f"factorize_{length}"  # a cache file each
    return cached_jit(factorize)
