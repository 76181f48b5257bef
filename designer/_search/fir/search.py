"""The default search for an FIR.

A longer filter has more margin, and a larger scale has finer steps, so neither the shortest length
nor the smallest scale need be the cheapest. Beam searches therefore run on many pairs of length and
scale, in rounds: each round gives wider beams to fewer of the most promising pairs. A large
neighbourhood search then improves the best designs.
"""

import math
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from designer._convex.length_search import LONG_FIR_TAPS, lengthen_for_quantisation
from designer._convex.result import NominalDesign
from designer._convex.variables import choose_space, needs_odd_length
from designer._limits import MAX_DESIGNED_TAPS, MAX_FRACTION_BITS
from designer._search.beam import beam_search
from designer._search.fir.attempts import Attempt, FirDesign, evaluate_survivors
from designer._search.fir.model import FirModel, make_model
from designer._search.fir.neighbourhood import search_neighbourhoods
from designer._search.region import is_polytope
from designer._search.session import UNLIMITED_COST, Session
from designer._spec.check import has_free_gain
from designer._spec.model import Specification

_BEAM_WORK = 5e7
"""The budget at normal effort: the sum of width times `work_per_node` over all beams."""
_THINNING = (1, 4, 3)
"""For each round, the factor by which the number of attempts falls. Rounds have equal budgets."""
_MIN_WIDTH, _MAX_WIDTH = 48, 12_000
"""The limits on a beam's width. The upper one is for normal effort."""
_MAX_WORK_PER_BEAM = 4e7
"""A limit on width times `work_per_node`, which bounds a beam's memory."""
_COST_ALLOWANCE = 3
"""A design is kept for further search if it costs at most this much more than the best."""
_UNKNOWNS_PER_COST_ERROR = 16
"""The beam may overestimate a design's cost by 1, and by 1 more for every so many unknowns."""

_TRUST_SCALES = (1.0, 2.5)
"""The sizes of trust region that are tried when the region is a linearisation."""
_MIN_EXTRA_TAPS, _EXTRA_TAPS_FRACTION = 6, 0.13
"""Lengths are tried up to this many taps or this fraction above the shortest, whichever is more."""
_LENGTH_COUNT, _SLOW_LENGTH_COUNT = 9, 4
"""The number of lengths to try. The second is for designs that each take many conic programs."""
_EXTRA_FRACTIONS_IF_LONG = (0.01, 0.025, 0.045)
"""The lengths to try for a long linear-phase filter, as fractions above the shortest."""
_ALTERNATE_PARITY_ABOVE = 60
"""Above this length the lengths to try are spaced out, so they are made odd and even in turn."""
_MANY_UNKNOWNS = 100
"""A filter with more unknowns than this is tried at fewer and smaller scales."""

# Scales are in bits above the scale at which the region holds about one integer point.
_FIXED_GAIN_MIN_BITS, _FIXED_GAIN_MAX_BITS = 0.75, 4.75
"""With a fixed gain, every power of two in this range is tried."""
_FREE_GAIN_MIN_BITS, _FREE_GAIN_STEP_BITS = 1.75, 0.125
"""With a free gain, one octave is tried from here, in these steps."""


class _Variant(NamedTuple):
    """The arguments of one model."""

    length: int
    trust_scale: float


def search_fir(session: Session, nominal: NominalDesign) -> None:
    """Search for cheap taps near the nominal design, and offer them to the session."""

    def model_of(variant: _Variant) -> FirModel | None:
        return make_model(session.spec, nominal, variant.length, variant.trust_scale)

    attempts: list[Attempt] = []
    for model in session.run_in_parallel("fitting lengths", model_of, _variants(nominal)):
        if model is not None:
            attempts += [Attempt(model, scale) for scale in _scales(session.spec, model)]
    if not attempts:
        return

    work_per_node = attempts[0].model.guide.work_per_node
    width_per_round = _BEAM_WORK * session.work / work_per_node / len(_THINNING)
    max_width = min(_MAX_WORK_PER_BEAM / work_per_node, _MAX_WIDTH * session.work)
    designs: list[FirDesign] = []
    for thinning in _THINNING:
        attempts = attempts[: max(2, len(attempts) // thinning)]
        width = int(np.clip(width_per_round / len(attempts), _MIN_WIDTH, max_width))
        best_cost = min((design.candidate.cost for design in designs), default=UNLIMITED_COST)
        run_attempt = partial(_run_attempt, session, width, best_cost + _COST_ALLOWANCE)
        results = session.run_in_parallel("beam search", run_attempt, attempts)

        designs += [design for _, design in results if design]
        rejected = session.offer(design.candidate for design in designs)
        designs = [design for design in designs if design.candidate not in rejected]
        attempts = [attempt for attempt, _ in results]
        attempts.sort(key=lambda attempt: attempt.estimated_cost)
        if session.should_stop():
            return
        # A long filter's linearisation may hold over too small a range for any beam to succeed.
        if (
            not designs
            and session.best
            and nominal.filter.order >= LONG_FIR_TAPS
            and not is_polytope(nominal)
        ):
            return
    search_neighbourhoods(session, designs)


def _run_attempt(
    session: Session, width: int, max_cost: int, attempt: Attempt
) -> tuple[Attempt, FirDesign | None]:
    model = attempt.model
    survivors = beam_search(
        model.guide,
        attempt.scale,
        model.cost_model,
        width=width,
        cost_limit=max_cost + 1 + model.unknowns.count // _UNKNOWNS_PER_COST_ERROR,
        stop_flag=session.stop_flag,
    )
    return evaluate_survivors(session, attempt, survivors, max_cost)


def _variants(nominal: NominalDesign) -> list[_Variant]:
    """Return the models to make. One length gets every trust scale; several take them in turn."""
    spec, shortest = nominal.spec, nominal.filter.order + 1
    trust_scales = (1.0,) if is_polytope(nominal) else _TRUST_SCALES
    if spec.filter.length or spec.filter.coefficients:
        return [_Variant(shortest, trust_scale) for trust_scale in trust_scales]
    if shortest >= LONG_FIR_TAPS and not spec.filter.linear_phase:
        length = lengthen_for_quantisation(nominal).filter.order + 1
        return [_Variant(length, trust_scale) for trust_scale in trust_scales]
    lengths = _lengths(spec, shortest)
    return [_Variant(length, trust) for length, trust in zip(lengths, cycle(trust_scales))]


def _lengths(spec: Specification, shortest: int) -> list[int]:
    """Return the lengths to try, in ascending order, when the length is free."""
    if shortest < LONG_FIR_TAPS:
        count = _SLOW_LENGTH_COUNT if choose_space(spec) == "taps" else _LENGTH_COUNT
        extra_taps = np.linspace(0, max(_MIN_EXTRA_TAPS, _EXTRA_TAPS_FRACTION * shortest), count)
    else:
        extra_taps = shortest * np.array(_EXTRA_FRACTIONS_IF_LONG)
    lengths = shortest + np.round(extra_taps).astype(int)
    if needs_odd_length(spec):
        lengths |= 1
    elif shortest > _ALTERNATE_PARITY_ABOVE:
        lengths += (lengths - lengths[0] + np.arange(len(lengths))) % 2
    return np.unique(np.minimum(lengths, MAX_DESIGNED_TAPS)).tolist()


def _scales(spec: Specification, model: FirModel) -> list[float]:
    """Return the scales to try for one length, in ascending order.

    A scale's integer points include those of half the scale, so a free gain needs only one octave.
    """
    base_bits = _bits_for_one_point(model)
    is_large = model.unknowns.count > _MANY_UNKNOWNS
    given_bits = spec.search.fraction_bits
    if has_free_gain(spec):
        first, step = base_bits + _FREE_GAIN_MIN_BITS, _FREE_GAIN_STEP_BITS
        if is_large:
            first, step = first - 0.5, 2 * step
        if given_bits is not None:
            first = min(first, given_bits - 1)
        bits = first + np.arange(0, 1, step)
    else:
        stop = base_bits + _FIXED_GAIN_MAX_BITS
        if is_large:
            stop -= 2
        bits = np.arange(np.ceil(base_bits + _FIXED_GAIN_MIN_BITS), stop)
    max_bits = MAX_FRACTION_BITS if given_bits is None else given_bits
    return (2.0 ** np.unique(np.minimum(bits, max_bits))).tolist()


def _bits_for_one_point(model: FirModel) -> float:
    """Return log2 of the scale at which the region's volume is 1, from the Gaussian's entropy."""
    sigmas = np.diag(model.guide.cholesky)[: model.unknowns.count]
    # Leave out the unknowns that equalities determine.
    sigmas = sigmas[sigmas > 1e-3 * np.median(sigmas) + 1e-5 * sigmas.max()]
    return float(-np.log2(np.sqrt(2 * math.pi * math.e) * sigmas).mean())
