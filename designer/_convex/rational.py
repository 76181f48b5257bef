"""A recursive filter from the convex magnitude formulation.

The squared magnitude is a ratio N / D of cosine polynomials, so a mask is linear in the two:
`lower**2 * D <= N <= upper**2 * D`. Each round weighs the rows by the last D (differential
correction), which converges on the widest margin and keeps the rows of one size.
"""

import numpy as np
from scipy.signal import argrelmin

from designer._arrays import Floats
from designer._convex.factorization import spectral_factor
from designer._convex.mask_terms import FREE_CEILING
from designer._convex.program import solve
from designer._spec.axis import WHOLE_BAND
from designer._spec.criteria.basis import Basis, autocorrelation
from designer._spec.criteria.terms import Equalities, Term, between
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import resolving_grid
from designer._structures.convert import convert
from designer._structures.filters import Filter, Section
from designer._structures.response import magnitude

_MOST_ROUNDS = 40
_MOST_MARGIN = 0.95
_DENSITY = 10
_SETTLED = 2e-3
_DEEPEST_NOTCH = 2e-3
"""N stays above this share of the lowest bound, so that it is positive between grid points too."""


def rational_design(spec: Specification, order: int, quick: bool) -> Filter | None:
    """The best cascade found, which may miss the mask."""
    bands, basis = mask_of(spec, FREE_CEILING), Basis("power", order + 1, spec.axis)
    if any(band.is_exact for band in bands):
        return None
    floor = _DEEPEST_NOTCH * min(1.0, *(band.bounds(band.corners)[1].min() for band in bands)) ** 2
    filter = Filter("direct", (Section((1.0,) + (0.0,) * order, (0.0,) * order),))
    grids = [resolving_grid(filter, band.corners, _DENSITY) for band in bands]
    whole = even = resolving_grid(filter, WHOLE_BAND, _DENSITY)
    best: Filter | None = None
    widest, level, last_gain = -np.inf, 0.0, np.inf
    for _ in range(_MOST_ROUNDS):
        last = autocorrelation(np.array([1.0, *filter.sections[0].a]))
        terms = [
            t
            for band, grid in zip(bands, grids, strict=True)
            for t in _mask_terms(band, grid, basis, last, level)
        ]
        room = floor + magnitude(filter, whole) ** 2 / 10 if best else np.full(len(whole), floor)
        guards = _guards(_relative(basis, whole, last), _relative(basis, even, last), floor, room)
        pressed = [True] * len(terms) + [False] * len(guards)
        solution = solve(terms + guards, pressed, 2 * (order + 1), quick=quick)
        if solution.margin == -np.inf:
            break
        b, a = map(spectral_factor, np.split(solution.x, 2))
        filter = Filter("direct", (Section(tuple(b / a[0]), tuple(a[1:] / a[0])),))
        # The grids keep the frequencies at which any round's filter was worst.
        worst = [_worst(band, filter) for band in bands]
        grids = [np.union1d(grid, places) for grid, (places, _) in zip(grids, worst, strict=True)]
        whole = np.union1d(whole, abs(np.angle(np.r_[np.roots(a), np.roots(b)])))
        achieved = min(margin for _, margin in worst)
        if achieved > widest:
            best, widest = filter, achieved
        is_optimal = max(abs(solution.margin), level - achieved) < _SETTLED
        is_hopeless = solution.margin < 0 and abs(solution.margin / last_gain - 1) < 0.02
        if widest > _MOST_MARGIN or is_optimal or is_hopeless:
            break
        level, last_gain = max(widest, 0.0), solution.margin
    return convert(best, "cascade") if best and any(best.sections[0].a) else None


def _relative(basis: Basis, omega: Floats, last: Floats) -> Floats:
    """Rows that give a cosine polynomial as a multiple of the last D."""
    rows = basis.level(omega)
    return rows / (abs(rows @ last) + 1e-300)[:, None]


def _guards(rows: Floats, even_rows: Floats, floor: float, room: Floats) -> list[Term]:
    """N and D stay positive, and D keeps its size."""
    return [
        between(np.hstack([rows, -floor * rows]), 0.0, np.inf, room),
        between(np.hstack([0 * rows, rows]), 0.02, np.inf, 1.0),
        Equalities(np.hstack([0 * even_rows, even_rows]).mean(0)[None], np.ones(1)),
    ]


def _squared_bounds(band: MaskBand, omega: Floats) -> tuple[Floats, Floats, Floats]:
    lower, upper = np.square(band.bounds(omega))
    if band.is_passband:
        return lower, upper, np.where(np.isfinite(upper), (upper - lower) / 2, lower)
    return (
        np.full(len(omega), -np.inf),
        upper,
        np.minimum(upper, 2 * band.most_room * np.sqrt(upper)),
    )


def _mask_terms(
    band: MaskBand, omega: Floats, basis: Basis, last: Floats, margin: float
) -> list[Term]:
    (lower, upper, room), level = _squared_bounds(band, omega), _relative(basis, omega, last)
    return [
        between(
            sign * np.hstack([level, -(bound - sign * margin * room)[:, None] * level]),
            -np.inf,
            0.0,
            room,
        )
        for sign, bound in ((1, upper), (-1, lower))
        if np.isfinite(bound).all()
    ]


def _worst(band: MaskBand, filter: Filter) -> tuple[Floats, float]:
    """The frequencies of the margin's local minima, and its least value."""
    omega = resolving_grid(filter, band.corners, 4 * _DENSITY)
    (lower, upper, room), power = _squared_bounds(band, omega), magnitude(filter, omega) ** 2
    margins = np.minimum(upper - power, power - lower) / np.minimum(room, 1e300)
    return omega[argrelmin(margins)], float(np.nan_to_num(margins, nan=-np.inf).min())
