"""The compiled steps of the beam search: make children, choose among them, advance them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Floats, Integers
from designer._shiftadd.kernels import allocating_kernel, digits, kernel, odd, vector_kernel

Singles = NDArray[np.float32]

SPREADS = 4.0
"""Children lie within this many spreads of the mean."""
MOST_CHILDREN = 26
"""Of one parent: `expand` keeps the spread below three strides."""
_SCORE_WINDOW = 60.0
_TABLE = 1 << 15
_COST_BUCKETS = 4096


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


@vector_kernel
def _penalty(response: Singles, change: Singles, step: np.float32, weight: Singles) -> float:
    total = np.float32(0)
    for i in range(len(response)):
        excess = max(abs(response[i] + step * change[i]) - np.float32(1), np.float32(0))
        total += excess * excess * weight[i]
    return float(total)


@kernel
def _place(part: int) -> np.uint64:
    """In the table of known odd values. A rare collision misprices a tap, and no more."""
    return np.uint64(part >> 1 & _TABLE - 1)


@kernel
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


@kernel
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


@allocating_kernel
def expand(
    states: States,
    depth: int,
    means: Floats,
    spread: float,
    change: Singles,
    weight: Singles,
    prices: Prices,
    built: Integers,
    bound: int,
    quota: int,
    children: Floats,
) -> int:
    """Write a row (parent, value, cost, score) for each child worth keeping; return how many."""
    stride = 1
    while 2 * stride <= spread / 1.5:  # finer steps than this would only cost digits
        stride *= 2
    known, operands = np.zeros(_TABLE, np.uint8), np.empty(depth + len(built), np.int64)
    distinct = 0
    cheapest = bound
    for parent_cost in states.cost:
        cheapest = min(cheapest, parent_cost)
    # For each cost, a score that about `quota` children have beaten already.
    cutoff = np.full(_COST_BUCKETS, np.inf)
    seen, worst = np.zeros(_COST_BUCKETS, np.int64), np.zeros(_COST_BUCKETS)
    count, best = 0, np.inf
    for parent in range(len(means)):
        if prices.graph:
            for part in operands[:distinct]:
                known[_place(part)] = 0
            distinct = _mark(states.values[parent], depth, prices.group, built, known, operands)
        first = int(np.ceil((means[parent] - SPREADS * spread - 0.01) / stride))
        last = int(np.floor((means[parent] + SPREADS * spread + 0.01) / stride))
        for value in range(first * stride, last * stride + 1, stride):
            step, part = (value - means[parent]) / spread, odd(value)
            is_new = bool(prices.graph and part and not known[_place(part)])
            length = digits(value, prices.signed)
            price = prices.structural[depth] + prices.digit[depth] * length + prices.graph * is_new
            score, cost = (
                states.score[parent] + step * step,
                states.cost[parent] + price * (value != 0),
            )
            bucket = min(cost - cheapest, _COST_BUCKETS - 1)
            limit = min(cutoff[bucket], best + _SCORE_WINDOW)
            if cost >= bound or score > limit:
                continue
            score += _penalty(states.response[parent], change, np.float32(step), weight)
            if score > limit:
                continue
            if is_new and prices.far and not _is_near(part, operands[:distinct], known):
                # With many operands at hand, each further adder supplies about two digits.
                further = (2 * length - 2) // 3 if distinct < 8 else length // 2 - 1
                cost += prices.far * max(1, further)
                bucket = min(cost - cheapest, _COST_BUCKETS - 1)
            best, worst[bucket] = min(best, score), max(worst[bucket], score)
            seen[bucket] += 1
            if seen[bucket] == quota:
                cutoff[bucket], seen[bucket], worst[bucket] = worst[bucket], 0, 0.0
            children[count, 0], children[count, 1] = parent, value
            children[count, 2], children[count, 3] = cost, score
            count += 1
    return count


@vector_kernel
def advance(
    source: Singles, parents: Integers, steps: Singles, change: Singles, out: Singles
) -> None:
    for child in range(len(parents)):
        old, new, step = source[parents[child]], out[child], steps[child]
        for i in range(len(change)):
            new[i] = old[i] + step * change[i]


@allocating_kernel
def select(costs: Floats, width: int) -> tuple[Integers, int]:
    """Of children in order of score: an equal quota for each cost up to the first child's."""
    cheapest = costs[0]
    for cost in costs:
        cheapest = min(cheapest, cost)
    counts = np.zeros(int(costs[0] - cheapest) + 2, np.int64)
    for cost in costs:
        if cost <= costs[0] + 1:
            counts[int(cost - cheapest)] += 1
    quota, total = 0, 0
    while quota < width:
        for count in counts:
            total += 1 if count > quota else 0
        if total > width and quota:
            break
        quota += 1
    kept, size = np.empty(width, np.int64), 0
    counts[:] = quota
    for child in range(len(costs)):
        if size < width and costs[child] <= costs[0] + 1 and counts[int(costs[child] - cheapest)]:
            counts[int(costs[child] - cheapest)] -= 1
            kept[size] = child
            size += 1
    return kept[:size], quota
