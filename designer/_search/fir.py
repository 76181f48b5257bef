"""The default search for an FIR: beams over lengths and scales, then over parts of the best."""

from dataclasses import dataclass, replace

import numpy as np

from designer._arrays import Floats, Integers
from designer._convex.fir import design_length, needs_odd_length
from designer._convex.result import Nominal
from designer._limits import MAX_DESIGNED_TAPS, MAX_FRACTION_BITS
from designer._search.beam import Plan, Prices, Survivors, beam_search, plan_beam
from designer._search.gaussian import Gaussian, fit_gaussian
from designer._search.region import Region, Unknowns, region_of
from designer._search.session import Candidate, Session
from designer._shiftadd.digits import binary_count, csd_count, odd_part
from designer._spec.check import has_free_gain
import os
T=lambda k,d: float(os.environ.get(k,d))

MOST_UNKNOWNS = 1100
"""Beyond this the region's matrix outgrows memory, and taps are only rounded."""

_DENSITY = T("DENS",5)
_FINE_DENSITY = 20
_GAIN_STEP_OCTAVES = T('GS',0.125)
_GAIN_SPREAD = T('GSP',0.03)


@dataclass(frozen=True)
class _Start:
    """One length. With a free gain, the region's last variable is the gain's relative change."""

    unknowns: Unknowns
    region: Region
    fine: Region
    gaussian: Gaussian
    plan: Plan
    prices: Prices


@dataclass(frozen=True)
class _Attempt:
    start: _Start
    scale: float
    promise: float = np.inf
    """The cost reached, or nearly reached."""
    values: Integers | None = None
    found: Candidate | None = None


def search_fir(session: Session, nominal: Nominal) -> None:
    size = Unknowns.of(nominal).size
    starts = session.run("fitting lengths", lambda job: _start(session, nominal, *job), _variants(session, nominal))
    attempts = [_Attempt(start, scale) for start in starts if start for scale in _scales(session, start)]
    if not attempts:
        return
    # One state costs about this much for each pass; the budget grows more slowly than that.
    unit = size * (len(attempts[0].start.plan.response) + 400)
    budget = T('BUD',3e9) * session.work * max(1.0, size / 32) ** 1.2 / unit
    finished: list[_Attempt] = []
    for stage, share in enumerate((1, 4, 12)):
        attempts = attempts[: max(2, len(attempts) // share)] if stage else attempts
        width = int(np.clip(budget / 3 / len(attempts), 48, 4e7 / (len(attempts[0].start.plan.response) + 400)))
        bound = session.bound + (2**30 if stage == 0 else 3)
        attempts = session.run("beam search", lambda a, w=width, b=bound: _attempt(session, a, w, b), attempts)
        session.offer(attempt.found for attempt in attempts)
        finished += [attempt for attempt in attempts if attempt.found]
        attempts.sort(key=lambda attempt: attempt.promise)
        if T('V',0): print(width,len(attempts),[(len(a.start.unknowns.filter.values),round(float(a.promise),1),a.found and a.found.cost, round(float(_bits(a.start)+np.log2(a.scale)),1)) for a in attempts[:10]],round(__import__('time').monotonic()-session.started,1))
        if session.stopped:
            return
    _rework(session, finished, size)


def _variants(session: Session, nominal: Nominal) -> list[tuple[int, float]]:
    """(length, boldness). A longer filter has more room, so the shortest is often not cheapest."""
    spec, shortest = nominal.spec, nominal.filter.order + 1
    is_exact = Unknowns.of(nominal).symmetry and not spec.criteria
    boldness = (1.0,) if is_exact else (1.0, 2.5)
    if spec.filter.length or spec.filter.coefficients:
        return [(shortest, bold) for bold in boldness]
    extra = np.linspace(0, 1, 9 if shortest < 200 else 5)[int(shortest >= 200) :] * max(6, (0.13 if shortest < 200 else 0.08) * shortest)
    lengths = shortest + np.round(extra).astype(int)
    lengths += np.arange(len(lengths)) % 2 * (np.diff(lengths, prepend=0) % 2 == 0) * (shortest > 60)
    if needs_odd_length(spec):
        lengths |= 1
    return [(n, boldness[i % len(boldness)]) for i, n in enumerate(np.unique(lengths).tolist()) if n <= MAX_DESIGNED_TAPS]


def _start(session: Session, nominal: Nominal, length: int, boldness: float) -> _Start | None:
    if length != nominal.filter.order + 1:
        longer = design_length(nominal.spec, length, quick=True)
        if not longer or longer.margin <= 0:
            return None
        nominal = longer
    unknowns = Unknowns.of(nominal)
    region = region_of(nominal, _DENSITY, boldness)
    fine = region_of(nominal, _FINE_DENSITY if unknowns.size < 400 else 2 * _DENSITY, 3 * boldness)
    near, reach = unknowns.values, np.full(unknowns.size, abs(unknowns.values).max())
    if has_free_gain(session.spec):
        region = replace(
            region,
            rows=np.column_stack([region.rows, -region.rows @ near]),
            equal_rows=np.column_stack([region.equal_rows, -region.equal_values]),
        )
        near, reach = np.r_[near, 0], np.r_[reach, _GAIN_SPREAD]
    gaussian = fit_gaussian(region, near, reach, 40 if unknowns.size < 200 else 20)
    plan = plan_beam(region, gaussian, _smallest_first(unknowns), T('LOOSE',1))
    return _Start(unknowns, region, fine, gaussian, plan, fir_prices(session, unknowns))


def _smallest_first(unknowns: Unknowns) -> Integers:
    """From the tails inwards: small taps can be zero or simple, and large ones make up for them."""
    peak = unknowns.size if unknowns.symmetry else np.argmax(abs(unknowns.values))
    return np.argsort(-abs(np.arange(unknowns.size) - peak), kind="stable")


def fir_prices(session: Session, unknowns: Unknowns) -> Prices:
    measure, options, copies = session.spec.search.measure, session.spec.filter, unknowns.copies
    if measure != "adders":
        return Prices(0 * copies, copies, 0, 0, measure == "csd")
    # The phases of a polyphase filter share their structural adders, so a zero saves little.
    is_polyphase = options.decimate * options.interpolate > 1
    return Prices(copies * (not is_polyphase), 0 * copies, 1, int(T('FAR',1)), True)


def _bits(start):
    spreads = np.diag(start.plan.factor)[: start.unknowns.size]
    return np.log2(4.13 * spreads[spreads > 1e-3 * np.median(spreads) + 1e-5 * spreads.max()]).mean()


def _scales(session: Session, start: _Start) -> list[float]:
    """Around the scale at which the region holds about one integer point."""
    given, first = session.spec.search.fraction_bits, -_bits(start)
    if has_free_gain(session.spec):
        octaves = np.arange(first + T('LO',1.75), first + T('LO',1.75)+1, _GAIN_STEP_OCTAVES)
    else:
        octaves = np.arange(np.ceil(first+1), first + 5)
    limit = MAX_FRACTION_BITS if given is None else given
    return (2.0 ** np.unique(np.minimum(octaves, limit))).tolist()


def _attempt(session: Session, attempt: _Attempt, width: int, bound: int) -> _Attempt:
    start, built = attempt.start, np.ones(1, np.int64)
    survivors = beam_search(start.plan, attempt.scale, start.prices, built, width, bound + 1, session.stop)
    return _judged(session, attempt, survivors, bound)


def _gains(start: _Start, points: Floats) -> Floats:
    """For each point, the factor on the mask that suits it best."""
    fine = start.fine
    if fine.equal_values.any():
        row = np.argmax(abs(fine.equal_values))
        return points @ fine.equal_rows[row] / fine.equal_values[row]
    values = points @ fine.rows.T * np.where(fine.centre < 0, -1, 1)
    low, high = abs(fine.centre) - 1, abs(fine.centre) + 1
    least = np.maximum(values / high, np.where(low < 0, values / np.minimum(low, -1e-9), 0)).max(1)
    most = (values[:, low > 0] / low[low > 0]).min(1, initial=np.inf)
    # Weighted towards the passband's own limits: that is where a change of gain costs most room.
    passband_least = (values[:, low > 0] / high[low > 0]).max(1, initial=0)
    return np.where(np.isfinite(most), np.where(least <= most, least + most, passband_least + most) / 2, least)


def _judged(session: Session, attempt: _Attempt, survivors: Survivors, bound: int) -> _Attempt:
    """Check the cheapest survivors on a fine grid, then count their true cost, then check in full."""
    start, is_free = attempt.start, has_free_gain(session.spec)
    inside: list[tuple[int, int, float]] = []
    promise, chunk = attempt.promise, 256
    for first in range(0, len(survivors.costs), chunk):
        points = survivors.values[first : first + chunk] / attempt.scale
        gains = np.maximum(_gains(start, points), 1e-9) if is_free else np.ones(len(points))
        excess = start.fine.excess(points / gains[:, None])
        costs = survivors.costs[first : first + chunk]
        promise = min(promise, (costs + 1 + T('PW',20) * np.maximum(excess, 0)).min())
        inside += [(first + i, gains[i]) for i in np.flatnonzero(excess <= 1e-9)]
        if len(inside) >= 24 or first > 4000:
            break
    bits = session.spec.search.fraction_bits
    if bits is None:
        bits = int(np.ceil(np.log2(attempt.scale) - 1e-9))
    # With a fixed word length, a coarser scale is that of a smaller gain, or of integers shifted up.
    shift = 0 if is_free else bits - round(np.log2(attempt.scale))
    filters = [(start.unknowns.filter_of(survivors.values[i] << shift, bits), i, gain) for i, gain in inside[:40]]
    ranked = sorted(((session.cost(f, quick=True), i, f, gain) for f, i, gain in filters), key=lambda r: r[:2])
    for cost, i, filter, gain in ranked[:10]:
        if cost > bound:
            break
        exact_gain = gain * attempt.scale / 2.0**bits if is_free and session.spec.criteria else None
        if found := session.verified(filter, "beam", exact_gain):
            return replace(attempt, promise=min(promise, found.cost), values=survivors.values[i], found=found)
    return replace(attempt, promise=promise, values=None, found=None)


def _rework(session: Session, finished: list[_Attempt], size: int) -> None:
    """Free some taps of a good design, refit the Gaussian to what they may do, and search again."""
    finished.sort(key=lambda attempt: attempt.found.rank)
    distinct = {(id(a.start), a.scale): a for a in reversed(finished)}
    pool = sorted(distinct.values(), key=lambda attempt: attempt.found.rank)[:4]
    rounds = int(T('RND',20) * session.work * max(1.0, size / 32) ** 0.5)
    for turn in range(rounds if pool else 0):
        jobs = [(pool[i % len(pool)], session.random(1, turn, i)) for i in range(4)]
        results = session.run("reworking", lambda job: _reworked(session, *job), jobs)
        for i, result in enumerate(results):
            if result.found and result.found.cost <= pool[i % len(pool)].found.cost:
                pool[i % len(pool)] = result
        session.offer(result.found for result in results)
        if T('V',0) and turn%3==0: print([a.found.cost for a in pool],end='')
        if session.stopped:
            return
        if turn in (rounds // 2, 3 * rounds // 4):
            pool = sorted(pool, key=lambda attempt: attempt.found.rank)[: max(1, len(pool) // 2)]


def _reworked(session: Session, attempt: _Attempt, random: np.random.Generator) -> _Attempt:
    start, values, size = attempt.start, attempt.values, len(attempt.values)
    order = start.plan.order
    count = min(size, int(random.uniform(T('C0',0.5), T('C1',0.95)) * min(size, 64)) + 1)
    if random.random() < T('WIN',0.5) or size > 100:
        first = int(np.clip(random.integers(-count // 2, size - count // 2 + 1), 0, size - count))
        free = order[first : first + count]
    else:
        keep_zeros = (values[order] == 0) * random.random()
        free = order[np.sort(np.argsort(random.random(size) + keep_zeros)[:count])]
    fixed = np.setdiff1d(order, free)
    columns = np.r_[free, np.arange(size, len(start.gaussian.mean))]
    region, point = start.region, values / attempt.scale
    part = Region(
        region.rows[:, columns],
        region.centre - region.rows[:, fixed] @ point[fixed],
        region.room,
        region.equal_rows[:, columns],
        region.equal_values - region.equal_rows[:, fixed] @ point[fixed],
    )
    near, reach = point[free], np.full(count, abs(point).max())
    if has_free_gain(session.spec):
        near, reach = np.r_[near, _gains(start, point[None]) - 1], np.r_[reach, _GAIN_SPREAD]
    gaussian = fit_gaussian(part, near, reach, 16)
    inner = np.argsort(np.arange(count) + random.normal(0, random.choice([0.1, 2, 6]), count))
    plan = plan_beam(part, gaussian, inner, T('LOOSE',1))
    prices = start.prices._replace(structural=start.prices.structural[free], digit=start.prices.digit[free])
    built = np.array(sorted({1, *(odd_part(int(v)) for v in values[fixed])} - {0}))
    spent = _price(start.prices, fixed, values, built)
    width = int(T('RW',1500))
    found = beam_search(plan, attempt.scale, prices, built, width, attempt.found.cost + 3 - spent, session.stop)
    whole = np.tile(values, (len(found.costs), 1))
    whole[:, free] = found.values
    # Ties are broken at random, and the design itself left out, so that reworking drifts on.
    drift = np.argsort(found.costs + random.random(len(whole)))
    drift = drift[(whole[drift] != values).any(1)]
    return _judged(session, attempt, Survivors(whole[drift], found.costs[drift] + spent), attempt.found.cost)


def _price(prices: Prices, chosen: Integers, values: Integers, built: Integers) -> int:
    count = csd_count if prices.signed else binary_count
    taps = sum(prices.structural[i] + prices.digit[i] * count(int(values[i])) for i in chosen if values[i])
    return int(taps + prices.graph * (len(built) - 1))
