"""The compiled steps of the beam search: make children, choose among them, advance them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Floats, Integers
from designer._shiftadd.kernels import (
    allocating_kernel,
    digits,
    inner_kernel,
    inner_vector_kernel,
    odd,
)

Singles = NDArray[np.float32]

SPREADS = 4.0
"""Children lie within this many spreads of the mean."""
_MOST_CHILDREN = 26
"""Of one parent: `_expand` keeps the spread below three strides."""
_SCORE_WINDOW = 60.0
_SPARE_QUOTA = 1.5
"""The quota for each cost is known only afterwards, so the last one is taken, with some spare."""
_TABLE = 1 << 15
_COST_BUCKETS = 1024
_SCORE_BINS = 256


class Prices(NamedTuple):
    """A nonzero unknown costs `structural`, `digit` for each digit, and `graph` for each adder that
    its odd part adds to the graph."""

    structural: Integers
    digit: Integers
    group: Integers
    """Unknowns with the same number share one graph."""
    graph: int
    far: int
    """Added when the odd part is more than one adder from those there are."""
    signed: bool

    def of(self, chosen: Integers) -> "Prices":
        return Prices(self.structural[chosen], self.digit[chosen], self.group[chosen], *self[3:])


class States(NamedTuple):
    """Partial designs, a row each: predicted response, standardised steps and integers so far."""

    response: Singles
    steps: Singles
    values: Integers
    score: Floats
    cost: Integers


class Children(NamedTuple):
    parent: Integers
    value: Integers
    cost: Integers
    score: Floats


class Level(NamedTuple):
    """What is known of the next unknown, given the steps before it."""

    depth: int
    mean: float
    pulls: Floats
    """Of each earlier step on the mean."""
    spread: float
    change: Singles
    """Of the predicted response, for a step of 1."""
    weight: Singles
    bound: int


@inner_vector_kernel
def _mean(level: Level, steps: Singles) -> float:
    total = 0.0
    for i in range(level.depth):
        total += steps[i] * level.pulls[i]
    return level.mean + total


@inner_vector_kernel
def _penalty(response: Singles, change: Singles, step: np.float32, weight: Singles) -> float:
    total = np.float32(0)
    for i in range(len(response)):
        excess = max(abs(response[i] + step * change[i]) - np.float32(1), np.float32(0))
        total += excess * excess * weight[i]
    return float(total)


@inner_kernel
def _place(part: int) -> np.uint64:
    """In the table of known odd values. A rare collision misprices a tap, and no more."""
    return np.uint64(part >> 1 & _TABLE - 1)


@inner_kernel
def _is_near(part: int, operands: Integers, known: NDArray[np.uint8]) -> bool:
    """Whether a shifted operand and a known value make the part. Free of branches, for speed."""
    for operand in operands:
        found, shifted = 0, 2 * operand
        while shifted < 2 * part:
            found |= known[_place(abs(part - shifted))] | known[_place(part + shifted)]
            shifted *= 2
        if found:
            return True
    return False


@inner_kernel
def _mark(
    values: Integers,
    depth: int,
    group: Integers,
    built: Integers,
    known: NDArray[np.uint8],
    operands: Integers,
) -> int:
    """Enter the odd parts that the next unknown may share in `known` and `operands`; count them."""
    distinct = 0
    for i in range(-len(built), depth):
        part = built[i] if i < 0 else odd(values[i]) * (group[i] == group[depth])
        if part and not known[_place(part)]:
            known[_place(part)], operands[distinct] = 1, part
            distinct += 1
    return distinct


@inner_kernel
def _bin(excess: float) -> int:
    """Of a score above the best parent's. Bins are finest where most children are kept."""
    return int(min(16 * np.sqrt(max(excess, 0.0)), _SCORE_BINS - 1))


@allocating_kernel
def _expand(
    states: States,
    count: int,
    level: Level,
    prices: Prices,
    built: Integers,
    quota: int,
    children: Children,
) -> int:
    """Write each child that may be among the best `quota` of its cost; return how many."""
    depth, spread, stride = level.depth, level.spread, 1
    while 2 * stride <= spread / 1.5:  # finer steps than this would only cost digits
        stride *= 2
    known, operands = np.zeros(_TABLE, np.uint8), np.empty(depth + len(built), np.int64)
    cheapest, dearest, base = level.bound, 0, np.inf
    for parent in range(count):
        cheapest, dearest = min(cheapest, states.cost[parent]), max(dearest, states.cost[parent])
        base = min(base, states.score[parent])
    # For each cost, a histogram of the scores so far gives the score that `quota` have beaten.
    buckets = min(dearest - cheapest + 16, _COST_BUCKETS)
    histogram, seen = np.zeros((buckets, _SCORE_BINS), np.int32), np.zeros(buckets, np.int64)
    last_bin, cutoff = np.full(buckets, _SCORE_BINS - 1), np.full(buckets, np.inf)
    written, distinct, best, best_cost = 0, 0, np.inf, level.bound
    for parent in range(count):
        if prices.graph:
            for part in operands[:distinct]:
                known[_place(part)] = 0
            distinct = _mark(states.values[parent], depth, prices.group, built, known, operands)
        mean = _mean(level, states.steps[parent])
        first = int(np.ceil((mean - SPREADS * spread - 0.01) / stride))
        last = int(np.floor((mean + SPREADS * spread + 0.01) / stride))
        for value in range(first * stride, last * stride + 1, stride):
            step, part = (value - mean) / spread, odd(value)
            is_new = bool(prices.graph and part and not known[_place(part)])
            length = digits(value, prices.signed)
            price = prices.structural[depth] + prices.digit[depth] * length + prices.graph * is_new
            score, cost = states.score[parent] + step**2, states.cost[parent] + price * (value != 0)
            bucket = min(cost - cheapest, buckets - 1)
            # A dearer child than the best-scoring one is of use only if it scores better still.
            limit = min(cutoff[bucket], best + _SCORE_WINDOW * (cost <= best_cost + 1))
            if cost >= level.bound or score > limit:
                continue
            score += _penalty(states.response[parent], level.change, np.float32(step), level.weight)
            if score > limit:
                continue
            if is_new and prices.far and not _is_near(part, operands[:distinct], known):
                # With many operands at hand, each further adder supplies about two digits.
                further = (2 * length - 2) // 3 if distinct < 8 else length // 2 - 1
                cost += prices.far * max(1, further)
                bucket = min(cost - cheapest, buckets - 1)
                if score > cutoff[bucket]:
                    continue
            if score < best:
                best, best_cost = score, cost
            histogram[bucket, min(_bin(score - base), last_bin[bucket])] += 1
            seen[bucket] += 1
            while seen[bucket] - histogram[bucket, last_bin[bucket]] >= quota:
                seen[bucket] -= histogram[bucket, last_bin[bucket]]
                cutoff[bucket] = base + (last_bin[bucket] / 16) ** 2
                last_bin[bucket] -= 1
            children.parent[written], children.value[written] = parent, value
            children.cost[written], children.score[written] = cost, score
            written += 1
    return written


@allocating_kernel
def _by_score(scores: Floats) -> Integers:
    """A counting sort, to within a small part of one squared spread."""
    bins, best = np.empty(len(scores), np.int64), np.inf
    for score in scores:
        best = min(best, score)
    starts = np.zeros(4 * _SCORE_BINS + 1, np.int64)
    for i in range(len(scores)):
        bins[i] = min(np.ceil(96 * np.sqrt(scores[i] - best)), 4 * _SCORE_BINS - 1)
        starts[bins[i] + 1] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    order = np.empty(len(scores), np.int64)
    for i in range(len(scores)):
        order[starts[bins[i]]] = i
        starts[bins[i]] += 1
    return order


@allocating_kernel
def _select(costs: Integers, order: Integers, width: int) -> tuple[int, int]:
    """An equal quota for each cost up to one above the best-scoring child's.

    Moves those that are kept to the front of `order`; returns their number and the quota.
    """
    dearest = cheapest = costs[order[0]] + 1
    for child in order:
        cheapest = min(cheapest, costs[child])
    counts = np.zeros(dearest - cheapest + 1, np.int64)
    for child in order:
        if costs[child] <= dearest:
            counts[costs[child] - cheapest] += 1
    quota, total = 0, 0
    while quota < width:
        for count in counts:
            total += count > quota
        if total > width and quota:
            break
        quota += 1
    kept = 0
    counts[:] = quota
    for child in order:
        if kept < width and costs[child] <= dearest and counts[costs[child] - cheapest]:
            counts[costs[child] - cheapest] -= 1
            order[kept] = child
            kept += 1
    return kept, quota


@inner_vector_kernel
def _advance(old: States, level: Level, children: Children, kept: Integers, new: States) -> None:
    for row, child in enumerate(kept):
        parent, value = children.parent[child], children.value[child]
        step = (value - _mean(level, old.steps[parent])) / level.spread
        before, after, single = old.response[parent], new.response[row], np.float32(step)
        for i in range(len(after)):
            after[i] = before[i] + single * level.change[i]
        for i in range(level.depth):
            new.steps[row, i], new.values[row, i] = old.steps[parent, i], old.values[parent, i]
        new.steps[row, level.depth], new.values[row, level.depth] = step, value
        new.score[row], new.cost[row] = old.score[parent] + step**2, children.cost[child]


def empty_states(width: int, rows: int, size: int) -> States:
    return States(
        np.empty((width, rows), np.float32),
        np.empty((width, size), np.float32),
        np.empty((width, size), np.int64),
        np.zeros(width),
        np.zeros(width, np.int64),
    )


def empty_children(width: int) -> Children:
    parent, value, cost = np.empty((3, width * _MOST_CHILDREN), np.int64)
    return Children(parent, value, cost, np.empty(len(cost)))


@allocating_kernel
def descend(
    states: States,
    spare: States,
    children: Children,
    mean: Floats,
    factor: Floats,
    changes: Singles,
    weights: Singles,
    bounds: Integers,
    prices: Prices,
    built: Integers,
    stop: Integers,
) -> tuple[Integers, Integers]:
    """From the first of `states`, fix every unknown in turn. Returns the values and their costs."""
    count, quota = len(states.cost[:1]), len(states.cost)  # a literal 1 would compile a second copy
    for depth in range(len(mean)):
        pulls = factor[depth]
        level = Level(
            depth, mean[depth], pulls, pulls[depth], changes[depth], weights[depth], bounds[depth]
        )
        most = int(_SPARE_QUOTA * quota) + 1
        count = _expand(states, count, level, prices, built, most, children)
        if not count or stop[0]:
            return states.values[:0], states.cost[:0]
        order = _by_score(children.score[:count])
        count, quota = _select(children.cost, order, len(states.cost))
        _advance(states, level, children, order[:count], spare)
        states, spare = spare, states
    return states.values[:count], states.cost[:count]
