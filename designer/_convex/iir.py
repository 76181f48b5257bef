"""Real-valued recursive design: the order, the method and the structure."""

from functools import lru_cache

import numpy as np

from designer._convex.classical import classical_designs, least_order, shape_of
from designer._convex.linearize import margin_of, mask_steps
from designer._convex.polish import widened
from designer._convex.rational import rational_design
from designer._convex.result import Nominal
from designer._errors import InfeasibleError, InputError
from designer._limits import MAX_ORDER
from designer._spec.check import check
from designer._spec.model import Specification
from designer._structures.convert import convert, spread_gain
from designer._structures.filters import Filter, Structure
from designer._structures.response import is_stable

# Above these orders, cosine polynomials lose a narrow filter to round-off.
_MOST_CONVEX_ORDER = 6
_MOST_CONVEX_ORDER_IF_NO_OTHER = 24
_DENSITY = 8
_POLISHING_DENSITY = 4
_POLISHING_ROUNDS = 4
_POLISHED_ENOUGH = 2
"""Polishing takes different starts to much the same few designs, so it stops at this many."""


def design_iir(spec: Specification, structure: Structure, quick: bool) -> Nominal:
    order = spec.filter.order or lowest_order(spec)
    designs = cascades(spec, order, quick=False) if order and not quick else ()
    if order and not designs:
        designs = cascades(spec, order)
    if not designs:
        raise _infeasible(spec)
    for design in designs:
        if nominal := in_structure(design, structure):
            return nominal
    raise InfeasibleError(
        f"a {structure} form of order {order} loses this filter to round-off; "
        'use structure = "cascade"'
    )


def in_structure(design: Nominal, structure: Structure) -> Nominal | None:
    try:
        filter = convert(design.filter, structure)
    except InputError:
        return None
    return (
        Nominal(filter, design.spec, design.margin)
        if check(design.spec, filter, 1.0).holds
        else None
    )


@lru_cache(maxsize=8)  # the search for an order, the design and its variants all ask
def cascades(spec: Specification, order: int, quick: bool = True) -> tuple[Nominal, ...]:
    """The designs of this order that meet the specification, widest margin first."""
    shape = shape_of(spec)
    filters = classical_designs(shape, order) if shape else []
    if order <= (
        _MOST_CONVEX_ORDER
        if filters or (shape and _is_flat(spec))
        else _MOST_CONVEX_ORDER_IF_NO_OTHER
    ):
        filters += filter(None, [rational_design(spec, order, quick)])
    starts = [
        Nominal(cascade, spec, margin_of(mask_steps(spec, cascade, _DENSITY)))
        for cascade in filter(is_stable, filters)
    ]
    is_timed = any(band.bounds_phase or band.bounds_group_delay for band in spec.bands)
    found: list[Nominal] = []
    for start in sorted(starts, key=lambda nominal: -round(nominal.margin, 2)):
        if start.margin <= -0.5 and not is_timed:
            break
        if start.margin > -0.1 and check(spec, start.filter, 1.0).holds:
            found.append(start)
        elif len(found) < _POLISHED_ENOUGH or not is_timed:
            found += filter(None, [_polished(spec, start.filter)])
    return tuple(sorted(found, key=lambda nominal: -round(nominal.margin, 2)))


def _is_flat(spec: Specification) -> bool:
    """Whether the elliptic filter is the best there is: one level a side, and no more bands."""
    curves = any(isinstance(value, tuple) for band in spec.bands for _, value in band)
    return not curves and len(spec.bands) == 2


def lowest_order(spec: Specification) -> int | None:
    shape = shape_of(spec)
    most = _MOST_CONVEX_ORDER_IF_NO_OTHER
    first = 1
    if shape:
        elliptic = least_order(shape)
        first = elliptic if _is_flat(spec) or elliptic > _MOST_CONVEX_ORDER else 1
        most = min(MAX_ORDER, elliptic + 6)
    return next((order for order in range(first, most + 1) if cascades(spec, order)), None)


def _polished(spec: Specification, cascade: Filter) -> Nominal | None:
    """Each round has a new grid, which follows the poles; it is finer once a coarse one is met."""
    before, density = -np.inf, _POLISHING_DENSITY
    for _ in range(_POLISHING_ROUNDS):
        cascade, margin = widened(spec, cascade, density)
        cascade = spread_gain(cascade)
        if margin > 0 and check(spec, cascade, 1.0).holds:
            return Nominal(cascade, spec, margin)
        if not is_stable(cascade) or 1.5 * margin < before < 0:  # it has all but stalled
            break
        before, density = margin, density * (2 if margin > 0 else 1)
    return None


def _infeasible(spec: Specification) -> InfeasibleError:
    order, shape = spec.filter.order, shape_of(spec)
    needed = lowest_order(spec) if order else None
    if needed:
        advice = (
            f"it needs at least order {needed}"
            if needed > (order or 0)
            else f"order {needed} would do"
        )
        return InfeasibleError(f"no filter of order {order} meets the specification: {advice}")
    if shape and least_order(shape) > MAX_ORDER:
        return InfeasibleError(
            f"the specification needs order {least_order(shape)}, above the limit of {MAX_ORDER}; "
            "widen the transitions"
        )
    return InfeasibleError(
        'no recursive filter was found; relax the bounds, or use structure = "fir"'
    )
