"""Dropping the helpers of an adder graph that turned out not to be needed."""

import numpy as np

from designer._arrays import Integers
from designer._shiftadd.kernels import allocating_kernel, inner_kernel
from designer._shiftadd.wiring import wire

_MOST_VALUES_TO_PRUNE = 160


@inner_kernel
def _place(values: Integers, value: int) -> int:
    """-1 if it is not there."""
    for i in range(len(values)):
        if values[i] == value:
            return i
    return -1


@inner_kernel
def _highest_helper(values: Integers, targets: Integers, below: int) -> int:
    """1 if there is none."""
    highest = 1
    for value in values:
        if highest < value < below and _place(targets, value) < 0:
            highest = value
    return highest


@allocating_kernel
def _only(values: Integers, keep: Integers) -> Integers:
    kept, count = np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        kept[count] = values[i]
        count += keep[i] != 0
    return kept[:count]


@allocating_kernel
def _without(values: Integers, helper: int) -> Integers:
    """What can still be built."""
    keep = np.ones(len(values), np.int64)
    keep[_place(values, helper)] = 0
    rest = _only(values, keep)
    rows = wire(rest)
    for i in range(1, len(rest)):
        keep[i] = rows[i, 2]
    return _only(rest, keep)


@allocating_kernel
def _used(values: Integers, targets: Integers) -> Integers:
    """1, the targets, and what their adders read."""
    rows, needed, deepest = wire(values), np.zeros(len(values), np.int64), 0
    for i in range(len(values)):
        needed[i] = i == 0 or _place(targets, values[i]) >= 0
        deepest = max(deepest, rows[i, 2])
    for depth in range(deepest, 0, -1):
        for i in range(len(values)):
            if needed[i] and rows[i, 2] == depth:
                needed[_place(values, rows[i, 0])] = needed[_place(values, rows[i, 1])] = 1
    return _only(values, needed)


@allocating_kernel
def prune(values: Integers, targets: Integers) -> Integers:
    """Each helper in turn, highest first, goes if the targets can be built without it."""
    helpers = len(values) - 1 - len(targets)
    if helpers > 1 and len(values) <= _MOST_VALUES_TO_PRUNE:
        helper = _highest_helper(values, targets, 8 * targets[-1])  # none is as high
        while helper > 1:
            rest, reached = _without(values, helper), 0
            for target in targets:
                reached += _place(rest, target) >= 0
            if reached == len(targets):
                values = rest
            helper = _highest_helper(values, targets, helper)
    size = len(values) + (helpers > 0)
    while len(values) < size:  # with fewer values, the rest may be wired otherwise
        size, values = len(values), _used(values, targets)
    return values
