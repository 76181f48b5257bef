"""A beam search for integer points of a region, which keeps the best for each cost.

Unknowns are fixed one by one. The Gaussian gives each partial design a mean and spread for the next
unknown, and a predicted response. Its score says how unlikely it is to end inside the region: the
squared standardised steps, plus the predicted violations over the spread that remains to mend them.
Keeping the best scores for each cost needs no weight between cost and feasibility.
"""

from dataclasses import dataclass

import numpy as np

from designer._arrays import Floats, Integers
from designer._search.beam_steps import (
    MOST_CHILDREN,
    SPREADS,
    Prices,
    Singles,
    States,
    advance,
    expand,
    select,
)
from designer._search.gaussian import Gaussian
from designer._search.region import Region

ROW_OVERHEAD = 400
"""What a state costs besides its predicted response, counted in rows of that."""
_LEAST_SPREAD = 0.02
_IDLE_ROW_SPREADS = 7.0


@dataclass(frozen=True)
class Survivors:
    """Cheapest first, in the unknowns' own order."""

    values: Integers
    costs: Integers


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
    nothing = Survivors(np.zeros((0, size), np.int64), np.zeros(0, np.int64))
    # The kernels check no bounds, so a fit that failed must not reach them.
    if not ((abs(mean) + SPREADS * abs(factor).sum(1) < 2.0**58) & (np.diag(factor) > 0)).all():
        return nothing
    never_zero = abs(mean) > SPREADS * np.linalg.norm(factor, axis=1)
    least_to_come = np.r_[
        np.cumsum((never_zero * (prices.structural + prices.digit))[::-1])[::-1][1:], 0
    ]
    responses = np.empty((2, width, len(plan.response)), np.float32)
    responses[0, 0] = plan.response
    children = np.empty((width * MOST_CHILDREN, 4))
    states = States(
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
        count = expand(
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
            return nothing
        by_score = np.argsort(children[:count, 3])
        kept, quota = select(children[by_score, 2], width)
        parents, values, costs = np.ascontiguousarray(children[by_score[kept], :3].T, np.int64)
        steps = (values - means[parents]) / spread
        response = responses[1 - depth % 2]
        advance(states.response, parents, steps.astype(np.float32), change, response)
        states = States(
            response,
            states.steps[parents],
            states.values[parents],
            states.score[parents] + steps**2,
            costs,
        )
        states.steps[:, depth], states.values[:, depth] = steps, values
    cheapest = np.argsort(states.cost, kind="stable")
    return Survivors(states.values[cheapest][:, np.argsort(plan.order)], states.cost[cheapest])
