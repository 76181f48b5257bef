"""Compiled building blocks on 64-bit integers, shared by the graph and coefficient searches."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from designer._arrays import Integers

Function = TypeVar("Function", bound=Callable[..., Any])

MOST_COMBINATIONS = 256
"""Room for all that `combine` can write."""


def _compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to keep it: a read-only install, and no home
        return cast(Function, numba.njit(**options)(function))


def allocating_kernel(function: Function) -> Function:
    return _compiled(function)


def kernel(function: Function) -> Function:
    """For a function that makes no array, and so needs no reference counts.

    They are atomic, and counting on arrays that threads share would take most of the time.
    """
    return _compiled(function, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """A `kernel` whose floating-point sums may be reordered, so that they fill vector registers."""
    return _compiled(function, _nrt=False, fastmath=True)


def inner_kernel(function: Function) -> Function:
    """A `kernel` that only other kernels call. With no entry for Python it compiles much sooner."""
    return register_jitable(_nrt=False, error_model="numpy")(function)


def inner_vector_kernel(function: Function) -> Function:
    options = {"_nrt": False, "error_model": "numpy", "fastmath": True}
    return register_jitable(**options)(function)


@kernel
def ones(value: int) -> int:
    count = 0
    while value:
        value &= value - 1
        count += 1
    return count


@kernel
def digits(value: int, signed: bool) -> int:
    """The nonzero digits of the CSD expansion if `signed`, else of the binary one."""
    size = abs(value)
    return ones(3 * size ^ size if signed else size)


@kernel
def odd(value: int) -> int:
    size = abs(value)
    return size >> ones((size & -size) - 1) if size else 0


@kernel
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@kernel
def combine(u: int, v: int, limit: int, out: Integers) -> int:
    """Write the odd values up to `limit` that one adder makes of odd u and v; return how many.

    The relation is symmetric: w is among those of (u, v) exactly when u is among those of (w, v).
    """
    count = 0
    for shifted, other in ((2 * u, v), (2 * v, u)):
        while shifted - other <= limit:
            out[count] = abs(shifted - other)
            count += 1
            if shifted + other <= limit:
                out[count] = shifted + other
                count += 1
            shifted *= 2
    if u != v:
        out[count], out[count + 1] = odd(u + v), odd(u - v)
        count += 2
    return count


@kernel
def slot(table: Integers, value: int) -> int:
    """Where an odd value is, or belongs, in an open hash table whose size is a power of two."""
    mask = len(table) - 1
    index = (value * 0x2545F4914F6CDD1D >> 32) & mask
    while table[index] and table[index] != value:
        index = (index + 1) & mask
    return index


@kernel
def holds(table: Integers, value: int) -> bool:
    return table[slot(table, value)] != 0


@allocating_kernel
def empty_table(entries: int) -> Integers:
    return np.zeros(2 << bit_length(entries), np.int64)


@kernel
def uniform(state: Integers) -> float:
    """The next number in [0, 1) of a generator whose state the caller owns, so threads repeat."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (state[0] >> 16 & 0xFFFFFFFFFFFF) / 2.0**48


@kernel
def below(state: Integers, count: int) -> int:
    return int(uniform(state) * count)
