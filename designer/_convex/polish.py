"""Moving a cascade's coefficients to a wider margin, by sequential quadratic programming.

This meets bounds on phase and group delay, which are not convex. A cascade is a product of short
polynomials, so its level, phase and delay have derivatives in closed form.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from designer._arrays import Complexes, Floats, Integers, triangular_factor
from designer._convex.mask_terms import FREE_CEILING
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import resolving_grid
from designer._structures.filters import Filter

_ITERATIONS = 80
_MOST_MARGIN = 0.9
_LEAST_DAMPING = 0.1
"""In one call a pole keeps this share of its distance from the circle, or the grid loses it."""

Quantity = tuple[Floats, Floats]
"""Values, and their derivatives by the coefficients."""


@dataclass(frozen=True)
class _Layout:
    """For each coefficient: its power of 1/z and its polynomial, an odd one for a denominator."""

    power: Integers
    polynomial: Integers

    @staticmethod
    def of(cascade: Filter) -> "_Layout":
        places = [
            (first + k, 2 * number + first)
            for number, section in enumerate(cascade.sections)
            for first, values in enumerate((section.b, section.a))
            for k in range(len(values))
        ]
        return _Layout(*np.array(places).T)

    def polynomials(self, terms: Complexes) -> Complexes:
        """The sum of each polynomial's terms, a denominator's leading 1 aside."""
        return terms @ (self.polynomial[:, None] == np.arange((self.polynomial.max() | 1) + 1))


@dataclass(frozen=True)
class _Limit:
    """`sign * (bound - quantity) / room` is the margin, at some points of the grid."""

    quantity: str
    points: Integers
    bound: Floats
    weight: Floats
    """`sign / room`"""


def _quantities(
    layout: _Layout, delays: Complexes, undo: Complexes, values: Floats
) -> dict[str, Quantity]:
    """`delays` holds each coefficient's power of 1/z, and `undo` the wanted phase turned back."""
    parts = layout.polynomials(delays * values) + 1e-100
    parts[:, 1::2] += 1
    lags = layout.polynomials(delays * (layout.power * values)) / parts
    sign = 1 - 2 * (layout.polynomial & 1)
    of_logarithm = sign * delays / parts[:, layout.polynomial]
    whole = np.prod(parts[:, ::2] / parts[:, 1::2], 1)
    return {
        "level": (abs(whole), abs(whole)[:, None] * of_logarithm.real),
        "phase": (np.angle(whole * undo), of_logarithm.imag),
        "delay": (
            (lags[:, ::2] - lags[:, 1::2]).real.sum(1),
            ((layout.power - lags[:, layout.polynomial]) * of_logarithm).real,
        ),
    }


def _limits(band: MaskBand, omega: Floats, first: int) -> list[_Limit]:
    lower, upper = band.bounds(omega)
    half_width = band.phase_bounds(omega, 0.0)[1] if band.band.bounds_phase else np.inf + omega
    spans = {
        "level": (np.where(lower > 0, lower, -np.inf), upper, band.room(omega)),
        "phase": (-half_width, half_width, half_width),
        "delay": (*band.group_delay_bounds(omega), band.group_delay_room(omega)),
    }
    return [
        _Limit(name, first + held, bound[held], sign / np.maximum(size[held], 1e-12))
        for name, (low, high, size) in spans.items()
        for sign, bound in ((-1, low), (1, high))
        if len(held := np.flatnonzero(np.isfinite(bound)))
    ]


def _stability(layout: _Layout, values: Floats) -> tuple[Floats, Floats]:
    """(rows, bounds) of `rows @ values <= bounds`: each denominator stays inside its triangle."""
    rows = np.array(
        [
            (layout.polynomial == polynomial) * np.array([0, *side])[layout.power.clip(max=2)]
            for polynomial in np.unique(layout.polynomial[layout.polynomial % 2 == 1])
            for side in ((1, -1), (-1, -1), (0, 1))
        ]
    ).reshape(-1, len(values))
    room = 1 - rows @ values
    return rows / room[:, None], 1 / room - _LEAST_DAMPING


def _zeros_kept(layout: _Layout, values: Floats, zeros: list[float]) -> tuple[Floats, Floats]:
    """A start and a frame, in which the numerator nearest to each exact zero has that zero."""
    rows = [np.zeros(len(values))]
    for omega in zeros:
        delays = np.exp(-1j * omega * layout.power).round(15)
        sizes = layout.polynomials(abs(values).astype(complex))[::2].real
        nearest = 2 * np.argmin(abs(layout.polynomials(delays * values)[::2]) / sizes)
        rows += [part * (layout.polynomial == nearest) for part in (delays.real, delays.imag)]
    frame = null_space(np.array(rows), rcond=1e-12)
    return frame @ (frame.T @ values), frame


def widened(spec: Specification, cascade: Filter, density: int) -> tuple[Filter, float]:
    """The best cascade that was met on the way, and its margin on a grid that suits the first."""
    mask, layout = mask_of(spec, FREE_CEILING), _Layout.of(cascade)
    bands = [band for band in mask if not band.is_exact]
    grids = [resolving_grid(cascade, band.corners, density) for band in bands]
    firsts = np.cumsum([0, *map(len, grids)])
    limits = [limit for part in zip(bands, grids, firsts, strict=False) for limit in _limits(*part)]
    delays = np.exp(-1j * np.outer(np.hstack(grids), layout.power))
    centres = [
        band.phase_bounds(grid, 0.0)[0] if band.band.bounds_phase else 0 * grid
        for band, grid in zip(bands, grids, strict=True)
    ]
    undo = np.exp(-1j * np.hstack(centres))

    def margins_at(values: Floats) -> Quantity:
        found = _quantities(layout, delays, undo, values)
        return (
            np.hstack([k.weight * (k.bound - found[k.quantity][0][k.points]) for k in limits]),
            np.vstack([-k.weight[:, None] * found[k.quantity][1][k.points] for k in limits]),
        )

    zeros = [band.corners[0] for band in mask if band.is_exact]
    start, frame = _zeros_kept(layout, np.array(cascade.values), zeros)
    values, margin = _maximin(margins_at, start, frame, *_stability(layout, start))
    return cascade.with_values(values), margin


def _maximin(
    margins_at: Callable[[Floats], Quantity],
    start: Floats,
    frame: Floats,
    rows: Floats,
    bounds: Floats,
) -> tuple[Floats, float]:
    """The point `start + frame @ y` with the highest least margin, within linear bounds."""
    first, slopes = margins_at(start)
    # A unit step changes the margins by about 1: the curvature that the method starts with.
    stiffness = np.vstack([slopes / np.sqrt(len(slopes)), rows, np.eye(len(start))])
    frame = frame @ np.linalg.inv(triangular_factor(stiffness @ frame))
    met = [(float(first.min()), start)]

    @lru_cache(maxsize=1)
    def constraints(point: tuple[float, ...]) -> Quantity:
        values, margin = start + frame @ point[:-1], point[-1]
        (margins, slopes), spare = margins_at(values), bounds - rows @ values
        if spare.min(initial=0) > -1e-3 and margins.min() > met[-1][0]:
            met.append((float(margins.min()), values))
        by_margin = np.append(-np.ones(len(margins)), np.zeros(len(spare)))
        by_values = np.vstack([slopes, -rows]) @ frame
        return np.append(margins - margin, spare), np.column_stack([by_values, by_margin])

    goal = -np.eye(frame.shape[1] + 1)[-1]
    with warnings.catch_warnings(action="ignore"):  # a trial step may overflow; it is not kept
        minimize(
            lambda point: (goal @ point, goal),
            -goal * min(first.min(), _MOST_MARGIN),
            jac=True,
            method="SLSQP",
            bounds=[(None, None)] * frame.shape[1] + [(None, _MOST_MARGIN)],
            constraints={
                "type": "ineq",
                "fun": lambda point: constraints(tuple(point))[0],
                "jac": lambda point: constraints(tuple(point))[1],
            },
            options={"maxiter": _ITERATIONS, "ftol": 1e-4},
        )
    return met[-1][1], met[-1][0]
