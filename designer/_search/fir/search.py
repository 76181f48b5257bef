"""The default search for an FIR: beams over lengths and scales, then over parts of the best."""

import math
from functools import partial

import numpy as np

from designer._convex.fir import LONG, needs_odd_length, with_room
from designer._convex.result import Nominal
from designer._convex.variables import choose_space
from designer._limits import MAX_DESIGNED_TAPS, MAX_FRACTION_BITS
from designer._search.beam import ROW_OVERHEAD, beam_search
from designer._search.fir.attempts import Attempt, Start, Success, judged, make_start
from designer._search.fir.rework import rework
from designer._search.region import is_polytope
from designer._search.session import Session
from designer._spec.check import has_free_gain

_GAIN_STEP_OCTAVES = 0.125
_BEAM_WORK = 5e7
_SHARES = (1, 4, 3)
"""Each stage keeps one in so many of the attempts before it."""
_WIDEST_BEAM = 12_000
_MOST_RESPONSE_VALUES = 4e7


def search_fir(session: Session, nominal: Nominal) -> None:
    starts = session.run(
        "fitting lengths", lambda job: make_start(session, nominal, *job), _variants(nominal)
    )
    attempts = [
        Attempt(start, scale) for start in starts if start for scale in _scales(session, start)
    ]
    if not attempts:
        return
    rows = len(attempts[0].start.plan.response) + ROW_OVERHEAD
    states = _BEAM_WORK * session.work / rows
    widest = min(_MOST_RESPONSE_VALUES / rows, _WIDEST_BEAM * session.work)
    successes: list[Success] = []
    # Each stage spends as much work, on fewer attempts with wider beams.
    for share in _SHARES:
        attempts = attempts[: max(2, len(attempts) // share)]
        width = int(np.clip(states / len(_SHARES) / len(attempts), 48, widest))
        bound = min((s.found.cost for s in successes), default=2**40) + 3
        results = session.run("beam search", partial(_attempt, session, width, bound), attempts)
        successes += [success for _, success in results if success]
        refuted = session.offer(success.found for success in successes)
        successes = [success for success in successes if success.found not in refuted]
        attempts = sorted((attempt for attempt, _ in results), key=lambda attempt: attempt.promise)
        # The model of a long filter with free phase may hold over too short a range to be of use.
        is_futile = not successes and session.best and nominal.filter.order >= LONG
        if session.stopped or (is_futile and not is_polytope(nominal)):
            return
    rework(session, successes)


def _variants(nominal: Nominal) -> list[tuple[int, float]]:
    """(length, boldness). A longer filter has more room, so the shortest is often not cheapest."""
    spec, shortest = nominal.spec, nominal.filter.order + 1
    boldness = (1.0,) if is_polytope(nominal) else (1.0, 2.5)
    if spec.filter.length or spec.filter.coefficients:
        return [(shortest, bold) for bold in boldness]
    if shortest >= LONG and not spec.filter.linear_phase:
        return [(with_room(nominal).filter.order + 1, bold) for bold in boldness]
    if shortest < LONG:
        # Each length of a filter with free phase takes rounds of conic programs.
        count = 4 if choose_space(spec) == "taps" else 9
        extra = np.linspace(0, max(6, 0.13 * shortest), count)
    else:
        extra = shortest * np.array([0.01, 0.025, 0.045])
    lengths = shortest + np.round(extra).astype(int)
    if needs_odd_length(spec):
        lengths |= 1
    elif shortest > 60:  # odd and even lengths in turn
        lengths += (lengths - lengths[0] + np.arange(len(lengths))) % 2
    unique = np.unique(np.minimum(lengths, MAX_DESIGNED_TAPS)).tolist()
    return [(length, boldness[i % len(boldness)]) for i, length in enumerate(unique)]


def _scales(session: Session, start: Start) -> list[float]:
    """A few bits above the scale at which the region holds about one integer point.

    A scale's integers include those of half the scale, so a free gain needs only one octave.
    """
    spreads = np.diag(start.plan.factor)[: start.unknowns.size]
    spreads = spreads[spreads > 1e-3 * np.median(spreads) + 1e-5 * spreads.max()]
    first = -np.log2(np.sqrt(2 * math.pi * math.e) * spreads).mean()
    is_long = start.unknowns.size > 100
    given = session.spec.search.fraction_bits
    if has_free_gain(session.spec):
        lowest = min(first + 1.75 - 0.5 * is_long, np.inf if given is None else given - 1)
        octaves = lowest + np.arange(0, 1, _GAIN_STEP_OCTAVES * (1 + is_long))
    else:
        octaves = np.arange(np.ceil(first + 0.75), first + 4.75 - 2 * is_long)
    return (
        2.0 ** np.unique(np.minimum(octaves, MAX_FRACTION_BITS if given is None else given))
    ).tolist()


def _attempt(
    session: Session, width: int, bound: int, attempt: Attempt
) -> tuple[Attempt, Success | None]:
    start, built = attempt.start, np.ones(1, np.int64)
    # The beam's own prices can be well above the true cost of a long filter's graph.
    limit = bound + 1 + start.unknowns.size // 16
    survivors = beam_search(
        start.plan, attempt.scale, start.prices, built, width, limit, session.stop
    )
    return judged(session, attempt, survivors, bound)
