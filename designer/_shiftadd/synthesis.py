"""The adder graph for a set of constants: the best of several seeded attempts."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from designer._arrays import Integers
from designer._shiftadd.digits import csd_count, odd_part, trailing_zeros
from designer._shiftadd.graph import Adder, AdderGraph, Term
from designer._shiftadd.growth import grow
from designer._shiftadd.pruning import prune
from designer._shiftadd.wiring import wire

_MOST_ATTEMPTS = 300
_WORK = 6e6
_ATTEMPTS_FOR_DEPTH = 8


def adder_graph(constants: Iterable[int]) -> AdderGraph:
    """A graph that holds the odd part of every constant. The same set gives the same graph."""
    return _best_graph(_targets(constants))


def quick_adder_count(constants: Iterable[int], attempts: int = 1) -> int:
    """The best of the first few attempts, for ranking; never below the count of `adder_graph`."""
    return _quick_count(_targets(constants), attempts)


def _targets(constants: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({odd_part(constant) for constant in constants} - {0, 1}))


@lru_cache(maxsize=1 << 14)
def _quick_count(targets: tuple[int, ...], attempts: int) -> int:
    count = len(_attempt(targets, 0)) - 1 if targets else 0
    for seed in range(1, min(attempts, _affordable_attempts(targets, count + 1))):
        if count <= len(targets) + 1:  # one helper is needed, if the first attempt took any
            break
        count = min(count, len(_attempt(targets, seed)) - 1)
    return count


def _affordable_attempts(targets: tuple[int, ...], size: int) -> int:
    bits = max(targets, default=1).bit_length()
    return min(_MOST_ATTEMPTS, int(_WORK / (size**2 * bits * max(1, bits - 14))))


@lru_cache(maxsize=256)
def _best_graph(targets: tuple[int, ...]) -> AdderGraph:
    if not targets:
        return AdderGraph((), 0)
    tried = [_attempt(targets, 0)]
    bound = _lower_bound(targets, needs_helper=len(tried[0]) - 1 > len(targets))
    size = len(tried[0])
    for seed in range(1, _affordable_attempts(targets, size) if bound > len(targets) else 0):
        if size - 1 == bound and seed >= _ATTEMPTS_FOR_DEPTH:
            break
        tried.append(_attempt(targets, seed))
        size = min(size, len(tried[-1]))
    values, rows = min(
        ((values, wire(values)) for values in tried if len(values) == size),
        key=lambda wired: (wired[1][:, 2].max(), wired[1][:, 3].sum()),
    )
    order = sorted(range(1, size), key=lambda i: (rows[i, 2], values[i]))
    return AdderGraph(tuple(_adder(int(values[i]), *rows[i, :2].tolist()) for i in order), bound)


def _lower_bound(targets: tuple[int, ...], needs_helper: bool) -> int:
    # An adder at most doubles the number of signed digits.
    depths = [(csd_count(target) - 1).bit_length() for target in targets]
    return max(len(targets) + max(needs_helper, min(depths) - 1), *depths)


def _attempt(targets: tuple[int, ...], seed: int) -> Integers:
    """The values of one graph, without the helpers that turned out not to be needed."""
    noise = (0.0, 0.5, 1.5, 3.0)[seed % 4] + (0.2 if seed else 0.0)
    wanted = np.array(targets)
    return prune(grow(wanted, noise, seed), wanted)


def _adder(value: int, u: int, v: int) -> Adder:
    """The shifts and signs with which u and v make the value; an addition where there is one."""
    for sign in (1, -1):
        for shifted, other in ((u, v), (v, u)):
            rest = value - sign * other
            if odd_part(rest) == shifted:
                term = Term(shifted, trailing_zeros(rest), 1 if rest > 0 else -1)
                if rest > 0:
                    return Adder(value, term, Term(other, 0, sign))
                return Adder(value, Term(other, 0, 1), term)
    high, low = max(u, v), min(u, v)
    sign = 1 if odd_part(high + low) == value else -1
    return Adder(value, Term(high, 0, 1), Term(low, 0, sign), trailing_zeros(high + sign * low))
