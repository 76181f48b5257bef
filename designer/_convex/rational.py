"""A recursive filter from the convex magnitude formulation.

The squared magnitude is a ratio N / D of cosine polynomials, so a mask is linear in the two:
`lower**2 * D <= N <= upper**2 * D`. Each round weighs the rows by the last D (differential
correction), which converges on the widest margin and keeps the rows of one size.
"""

import numpy as np

from designer._arrays import Floats
from designer._convex.factorization import spectral_factor
from designer._convex.mask_terms import FREE_CEILING
from designer._convex.program import solve
from designer._spec.criteria.basis import Basis, autocorrelation
from designer._spec.criteria.terms import Equalities, Term, between
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import resolving_grid
from designer._structures.convert import convert
from designer._structures.filters import Filter, Section

_MOST_ROUNDS = 40
_MOST_MARGIN = 0.95
_DENSITY = 10
_DEEPEST_NOTCH = 2e-3
"""N stays above this share of the lowest bound, so that it is positive between grid points too."""


def rational_design(spec: Specification, order: int, quick: bool) -> Filter | None:
    """The best cascade found, which may miss the mask."""
    bands, basis = mask_of(spec, FREE_CEILING), Basis("power", order + 1, spec.axis)
    if any(band.is_exact for band in bands):
        return None
    floor = _DEEPEST_NOTCH * min(1.0, *(band.bounds(band.corners)[1].min() for band in bands)) ** 2
    filter = Filter("direct", (Section((1.0,) + (0.0,) * order, (0.0,) * order),))
    margin = None
    for _ in range(_MOST_ROUNDS):
        last = autocorrelation(np.array([1.0, *filter.sections[0].a]))
        grids = [resolving_grid(filter, band.corners, _DENSITY) for band in bands]
        terms = [
            t
            for band, grid in zip(bands, grids, strict=True)
            for t in _mask_terms(band, grid, basis, last, margin or 0.0)
        ]
        whole = basis.level(resolving_grid(filter, np.array([0, np.pi]), _DENSITY))
        whole /= (abs(whole @ last) + 1e-300)[:, None]
        guards = [
            between(np.hstack([whole, -floor * whole]), 0.0, np.inf, floor),
            between(np.hstack([0 * whole, whole]), 0.02, np.inf, 1.0),
            Equalities(np.hstack([0 * whole, whole]).mean(0)[None], np.ones(1)),
        ]
        solution = solve(
            terms + guards, [True] * len(terms) + [False] * 3, 2 * (order + 1), quick=quick
        )
        if solution.margin == -np.inf:
            break
        top, bottom = np.split(solution.x, 2)
        b, a = spectral_factor(top), spectral_factor(bottom)
        if not np.isfinite(np.r_[b, a]).all():
            break
        filter = Filter("direct", (Section(tuple(b / a[0]), tuple(a[1:] / a[0])),))
        achieved = min(
            _margin(band, grid, basis, top, bottom) for band, grid in zip(bands, grids, strict=True)
        )
        if margin is not None and (
            abs(achieved - margin) < 1e-3 * max(1, -margin) or achieved > _MOST_MARGIN
        ):
            break
        margin = achieved
    return convert(filter, "cascade") if any(filter.sections[0].a) else None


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
    (lower, upper, room), level = _squared_bounds(band, omega), basis.level(omega)
    level /= (abs(level @ last) + 1e-300)[:, None]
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


def _margin(band: MaskBand, omega: Floats, basis: Basis, top: Floats, bottom: Floats) -> float:
    (lower, upper, room), level = _squared_bounds(band, omega), basis.level(omega)
    power = (level @ top) / (level @ bottom)
    return float(np.nanmin(np.minimum(upper - power, power - lower) / np.minimum(room, 1e300)))
