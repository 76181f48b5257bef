"""Improving a good FIR: free some taps, refit the Gaussian to them, and search again."""

import numpy as np

from designer._arrays import Floats, Integers
from designer._search.beam import Survivors, beam_search, plan_beam
from designer._search.beam_steps import Prices
from designer._search.fir.attempts import GAIN_SPREAD, Success, judged
from designer._search.fir.screen import screen
from designer._search.gaussian import fit_gaussian
from designer._search.region import Region
from designer._search.session import Session
from designer._shiftadd.digits import binary_count, csd_count, odd_part
from designer._spec.check import has_free_gain

_ROUNDS = 32
_JOBS_A_ROUND = 4
_WIDTH = 600
_FEWEST_FREED, _MOST_FREED = 16, 56


def rework(session: Session, successes: list[Success]) -> None:
    def by_rank(success: Success) -> tuple[int, ...]:
        return success.found.rank

    best = {
        (id(s.attempt.start), s.attempt.scale): s
        for s in sorted(successes, key=by_rank, reverse=True)
    }
    pool = sorted(best.values(), key=by_rank)[:_JOBS_A_ROUND]
    rounds = int(_ROUNDS * session.work * np.clip(len(pool[0].values) / 32, 0.1, 3)) if pool else 0
    for turn in range(rounds):
        jobs = [(pool[i % len(pool)], session.random(1, turn, i)) for i in range(_JOBS_A_ROUND)]
        results = session.run("reworking", lambda job: _reworked(session, *job), jobs)
        refuted = session.offer(result.found for result in results if result)
        if session.stopped:
            return
        for i, result in enumerate(results):
            is_sound = result and result.found not in refuted
            if result and is_sound and result.found.cost <= pool[i % len(pool)].found.cost:
                pool[i % len(pool)] = result
        if turn in (rounds // 2, 3 * rounds // 4):
            pool = sorted(pool, key=by_rank)[: max(1, len(pool) // 2)]


def _freed(order: Integers, values: Integers, random: np.random.Generator) -> Integers:
    """A stretch of neighbours, or a scattered choice that tends to leave the zeros alone."""
    size = len(order)
    fewest, most = min(0.5 * size, _FEWEST_FREED), min(0.95 * size, _MOST_FREED)
    count = min(size, int(fewest * (most / fewest) ** random.random()) + 1)
    if random.random() < 0.5 or size > 100:
        first = int(np.clip(random.integers(-count // 2, size - count // 2 + 1), 0, size - count))
        return order[first : first + count]
    reluctance = (values[order] == 0) * random.random()
    return order[np.sort(np.argsort(random.random(size) + reluctance)[:count])]


def _sliced(region: Region, free: Integers, fixed: Integers, point: Floats) -> Region:
    columns = np.r_[free, np.arange(len(point), region.rows.shape[1])]
    return Region(
        region.rows[:, columns],
        region.centre - region.rows[:, fixed] @ point[fixed],
        region.room,
        region.equal_rows[:, columns],
        region.equal_values - region.equal_rows[:, fixed] @ point[fixed],
    )


def _reworked(session: Session, success: Success, random: np.random.Generator) -> Success | None:
    attempt, values, cost = success.attempt, success.values, success.found.cost
    start, point = attempt.start, values / attempt.scale
    free = _freed(start.plan.order, values, random)
    fixed = np.setdiff1d(start.plan.order, free)
    region, near, reach = (
        _sliced(start.region, free, fixed, point),
        point[free],
        np.full(len(free), abs(point).max()),
    )
    if has_free_gain(session.spec):
        gain = screen(start.fine, point[None], is_free=True)[0]
        near, reach = np.r_[near, gain - 1], np.r_[reach, GAIN_SPREAD]
    order = np.argsort(
        np.arange(len(free)) + random.normal(0, random.choice([0.1, 2, 6]), len(free))
    )
    # A digit costs the same in any order, and the large taps can make most use of a free gain.
    if not start.prices.graph and random.random() < 0.5:
        order = order[::-1]
    plan = plan_beam(region, fit_gaussian(region, near, reach, 12), order, random.uniform(0.9, 1.3))
    prices = start.prices.of(free)._replace(far=int(random.integers(2)))
    built = np.array(sorted({1, *map(odd_part, values[fixed].tolist())} - {0}))
    spent = _price(start.prices.of(fixed), values[fixed], built)
    # The beam counts one structural adder too many, and may overrate a tap that is far from
    # the rest.
    bound = (
        max(cost, _price(start.prices, values, np.unique([1, *map(odd_part, values.tolist())]))) + 3
    )
    found = beam_search(plan, attempt.scale, prices, built, _WIDTH, bound - spent, session.stop)
    whole = np.tile(values, (len(found.costs), 1))
    whole[:, free] = found.values
    # Ties are broken at random, and the design itself left out, so that reworking drifts on.
    drift = np.argsort(found.costs + random.random(len(whole)))
    drift = drift[(whole[drift] != values).any(1)]
    return judged(session, attempt, Survivors(whole[drift], found.costs[drift] + spent), cost)[1]


def _price(prices: Prices, values: Integers, odd_parts: Integers) -> int:
    digits = np.array(
        [(csd_count if prices.signed else binary_count)(value) for value in values.tolist()], int
    )
    return int(
        prices.structural @ (values != 0)
        + prices.digit @ digits
        + prices.graph * (odd_parts > 1).sum()
    )
