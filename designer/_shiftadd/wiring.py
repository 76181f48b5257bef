"""Which two values feed each adder: the least depth first, then the fewest adder bits."""

import numpy as np

from designer._arrays import Integers
from designer._shiftadd.kernels import (
    MOST_COMBINATIONS,
    allocating_kernel,
    bit_length,
    combine,
    empty_table,
    holds,
    kernel,
    odd,
    slot,
)

# Some FPGAs spend a second LUT a bit to invert a subtrahend.
_SUBTRACTION_BITS = 4


@kernel
def _adder_bits(value: int, u: int, v: int) -> int:
    """The adder's width less the input's. Columns below a shift pass through, unless negated."""
    size = bit_length(value)
    for shifted, other in ((u, v), (v, u)):
        for rest, penalty in ((value - other, 0), (other - value, _SUBTRACTION_BITS)):
            if rest > 0 and odd(rest) == shifted:
                return size - bit_length(rest // shifted) + 1 + penalty
    return max(size, bit_length(max(u, v))) + _SUBTRACTION_BITS


@allocating_kernel
def wire(values: Integers) -> Integers:
    """For each value a row (u, v, depth, bits); `values[0]` is 1. Depth 0 means out of reach."""
    limit = 0
    for value in values:
        limit = max(limit, value)
    rows = np.zeros((len(values), 4), np.int64)
    placed = empty_table(len(values))
    scratch = np.empty(MOST_COMBINATIONS, np.int64)
    newest, count, depth = np.ones(len(values), np.int64), 1, 0
    while count:
        depth += 1
        for value in newest[:count]:
            placed[slot(placed, value)] = value
        for i in range(1, len(values)):
            if rows[i, 2]:
                continue
            for u in newest[:count]:
                for v in scratch[: combine(values[i], u, limit, scratch)]:
                    if holds(placed, v):
                        bits = _adder_bits(values[i], u, v)
                        if not rows[i, 2] or bits < rows[i, 3]:
                            rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = u, v, depth, bits
        count = 0
        for i in range(1, len(values)):
            if rows[i, 2] == depth:
                newest[count] = values[i]
                count += 1
    return rows
