"""A beam search for integer points of a region, which keeps the best for each cost.

Unknowns are fixed one by one. The Gaussian gives each partial design a mean and spread for the next
unknown, and a predicted response. Its score says how unlikely it is to end inside the region: the
squared standardised steps, plus the predicted violations over the spread that remains to mend them.
Keeping the best scores for each cost needs no weight between cost and feasibility.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Floats, Integers
from designer._search.gaussian import Gaussian
from designer._search.region import Region
from designer._shiftadd.kernels import allocating_kernel, digits, kernel, odd, vector_kernel

Singles = NDArray[np.float32]

ROW_OVERHEAD = 400
"""What a state costs besides its predicted response, counted in rows of that."""
_SPREADS = 4.0
_MOST_CHILDREN = 26
_SCORE_WINDOW = 60.0
_LEAST_SPREAD = 0.02
_IDLE_ROW_SPREADS = 7.0
_TABLE = 1 << 15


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


@dataclass(frozen=True)
class Survivors:
    """Cheapest first, in the unknowns' own order."""

    values: Integers
    costs: Integers


class _States(NamedTuple):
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


@allocating_kernel
def _expand(
    states: _States,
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
    cutoff, seen, worst = np.full(4096, np.inf), np.zeros(4096, np.int64), np.zeros(4096)
    count, best = 0, np.inf
    for parent in range(len(means)):
        if prices.graph:
            for part in operands[:distinct]:
                known[_place(part)] = 0
            distinct = 0
            for i in range(-len(built), depth):
                part = built[i] if i < 0 else odd(states.values[parent, i])
                part *= i < 0 or prices.group[i] == prices.group[depth]
                if part and not known[_place(part)]:
                    known[_place(part)], operands[distinct] = 1, part
                    distinct += 1
        first = int(np.ceil((means[parent] - _SPREADS * spread - 0.01) / stride))
        last = int(np.floor((means[parent] + _SPREADS * spread + 0.01) / stride))
        for value in range(first * stride, last * stride + 1, stride):
            step = (value - means[parent]) / spread
            score, cost, part = states.score[parent] + step * step, states.cost[parent], odd(value)
            is_new = bool(prices.graph and part and not known[_place(part)])
            if value:
                cost += prices.structural[depth] + prices.digit[depth] * digits(
                    value, prices.signed
                )
                cost += prices.graph * is_new
            bucket = min(cost - cheapest, 4095)
            if cost >= bound or score > min(cutoff[bucket], best + _SCORE_WINDOW):
                continue
            score += _penalty(states.response[parent], change, np.float32(step), weight)
            if score > min(cutoff[bucket], best + _SCORE_WINDOW):
                continue
            if is_new and prices.far and not _is_near(part, operands[:distinct], known):
                # With many operands at hand, each further adder supplies about two digits.
                length = digits(part, prices.signed)
                cost += prices.far * max(
                    1, (2 * length - 2) // 3 if distinct < 8 else length // 2 - 1
                )
                bucket = min(cost - cheapest, 4095)
            best, worst[bucket] = min(best, score), max(worst[bucket], score)
            seen[bucket] += 1
            if seen[bucket] == quota:
                cutoff[bucket], seen[bucket], worst[bucket] = worst[bucket], 0, 0.0
            children[count, 0], children[count, 1] = parent, value
            children[count, 2], children[count, 3] = cost, score
            count += 1
    return count


@vector_kernel
def _advance(
    source: Singles, parents: Integers, steps: Singles, change: Singles, out: Singles
) -> None:
    for child in range(len(parents)):
        old, new, step = source[parents[child]], out[child], steps[child]
        for i in range(len(change)):
            new[i] = old[i] + step * change[i]


@allocating_kernel
def _select(costs: Floats, width: int) -> tuple[Integers, int]:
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


@dataclass(frozen=True)
class Plan:
    """A Gaussian prepared for one order of the unknowns. It serves every scale."""

    order: Integers
    mean: Floats
    factor: Floats
    response: Singles
    changes: Singles
    weights: Singles


def plan_beam(region: Region, gaussian: Gaussian, order: Integers, looseness: float = 1.0) -> Plan:
    """Variables that `order` leaves out, such as a free gain, stay continuous."""
    whole = np.r_[order, np.setdiff1d(np.arange(len(gaussian.mean)), order)]
    factor = gaussian.triangular(whole) * looseness
    changes, response = region.rows[:, whole] @ factor, region.rows @ gaussian.mean - region.centre
    variance = np.cumsum(changes[:, ::-1] ** 2, axis=1)[:, ::-1]
    busy = abs(response) + _IDLE_ROW_SPREADS * np.sqrt(variance[:, 0]) > 1
    remaining = (
        np.pad(variance[busy, 1:], ((0, 0), (0, 1)))
        + (_LEAST_SPREAD * region.room[busy, None]) ** 2
    )
    singles = (
        np.ascontiguousarray(a, np.float32)
        for a in (response[busy], changes[busy].T, 1 / remaining.T)
    )
    return Plan(order, gaussian.mean[whole], factor, *singles)


def beam_search(
    plan: Plan,
    scale: float,
    prices: Prices,
    built: Integers,
    width: int,
    bound: int,
    stop: Integers,
) -> Survivors:
    """Integers near `scale` times the region that cost less than `bound`; not all are inside it.

    `built` holds the odd values that are there already, 1 among them.
    """
    size = len(plan.order)
    prices = prices.of(plan.order)
    mean, factor = scale * plan.mean[:size], scale * plan.factor[:size, :size]
    never_zero = abs(mean) > _SPREADS * np.linalg.norm(factor, axis=1)
    least_to_come = np.r_[
        np.cumsum((never_zero * (prices.structural + prices.digit))[::-1])[::-1][1:], 0
    ]
    responses = np.empty((2, width, len(plan.response)), np.float32)
    responses[0, 0] = plan.response
    children = np.empty((width * _MOST_CHILDREN, 4))
    states = _States(
        responses[0],
        np.zeros((1, size), np.float32),
        np.zeros((1, size), np.int64),
        np.zeros(1),
        np.zeros(1, np.int64),
    )
    quota = width
    for depth in range(size):
        means = mean[depth] + states.steps[:, :depth] @ factor[depth, :depth]
        spread, change, limit = (
            factor[depth, depth],
            plan.changes[depth],
            bound - int(least_to_come[depth]),
        )
        count = _expand(
            states,
            depth,
            means,
            spread,
            change,
            plan.weights[depth],
            prices,
            built,
            limit,
            2 * quota,
            children,
        )
        if not count or stop[0]:
            return Survivors(np.zeros((0, size), np.int64), np.zeros(0, np.int64))
        by_score = np.argsort(children[:count, 3])
        kept, quota = _select(children[by_score, 2], width)
        parents, values, costs = np.ascontiguousarray(children[by_score[kept], :3].T, np.int64)
        steps = (values - means[parents]) / spread
        response = responses[1 - depth % 2]
        _advance(states.response, parents, steps.astype(np.float32), change, response)
        states = _States(
            response,
            states.steps[parents],
            states.values[parents],
            states.score[parents] + steps**2,
            costs,
        )
        states.steps[:, depth], states.values[:, depth] = steps, values
    cheapest = np.argsort(states.cost, kind="stable")
    return Survivors(states.values[cheapest][:, np.argsort(plan.order)], states.cost[cheapest])
