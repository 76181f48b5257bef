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
    SPREADS,
    Prices,
    Singles,
    descend,
    empty_children,
    empty_states,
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
    states, spare = (empty_states(width, len(plan.response), size) for _ in range(2))
    states.response[0] = plan.response
    values, costs = descend(
        states,
        spare,
        empty_children(width),
        mean,
        np.ascontiguousarray(factor),
        plan.changes,
        plan.weights,
        bound - least_to_come,
        prices,
        built,
        stop,
    )
    cheapest = np.argsort(costs, kind="stable")
    # Rows with strides would have every kernel that reads them compiled a second time.
    values = np.ascontiguousarray(values[cheapest][:, np.argsort(plan.order)])
    return Survivors(values, costs[cheapest])
