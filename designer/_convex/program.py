"""One finite convex program: the widest margin inside a list of terms.

Rows are divided by their room and the variable is whitened first. Without that, a power of 1e-10
lies below every solver's tolerance, and the solver reports an optimum that is not there.
"""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer._arrays import Floats, triangular_factor
from designer._convex.dense import widest_margin
from designer._spec.criteria.terms import Ball, Discs, Equalities, Matrix, Slabs, Term, stacked

LEAST_MARGIN = 2e-4
"""What a term that is not pressed keeps, so that it holds between the points of its grid."""
_MOST_UNKNOWNS_FOR_CVXPY = 40

Inequality = Slabs | Discs | Ball


@dataclass(frozen=True)
class Solution:
    x: Floats
    margin: float
    """Of the pressed terms; minus infinity if the others cannot be met."""
    scales: tuple[float, ...]
    """For each term, the scale that it floated to."""


@dataclass(frozen=True)
class _Coordinates:
    """x = origin + frame @ y meets the equalities for every y."""

    origin: Floats
    frame: Floats


def solve(
    terms: Sequence[Term],
    pressed: Sequence[bool],
    size: int,
    lags: Matrix | None = None,
    quick: bool = False,
) -> Solution:
    """`lags @ x`, if given, must be an autocorrelation: the exact, semidefinite form.

    `quick` sends even a small linear program to the dense solver, for callers that solve many.
    """
    scales = [1.0] * len(terms)
    active = {i: t for i, t in enumerate(terms) if not isinstance(t, Equalities) and len(t.rows)}
    equalities = [term for term in terms if isinstance(term, Equalities)]
    place = _coordinates(list(active.values()), equalities, size)
    if place is None:
        return Solution(np.zeros(size), -np.inf, tuple(scales))
    slabs = [
        t
        for t in active.values()
        if isinstance(t, Slabs) and t.root_rows is None and not t.floating
    ]
    is_linear = len(slabs) == len(active) and lags is None
    flags = [pressed[i] for i in active]
    if not active:
        y, margin = np.zeros(place.frame.shape[1]), 1.0
    elif is_linear and (quick or not 0 < place.frame.shape[1] <= _MOST_UNKNOWNS_FOR_CVXPY):
        y, margin = _solve_dense(slabs, flags, place)
    else:
        y, margin, floated = _solve_cvxpy(list(active.values()), flags, place, lags)
        for i, scale in zip(active, floated, strict=True):
            scales[i] = scale
    return Solution(_pinned(place.origin + place.frame @ y, equalities), margin, tuple(scales))


def _room(term: Inequality) -> Floats:
    return np.full(len(term.rows), term.radius) if isinstance(term, Ball) else term.room


def _middle(term: Inequality) -> Matrix:
    if not isinstance(term, Slabs):
        return term.centre
    low = np.where(np.isfinite(term.lower), term.lower, term.upper)
    high = np.where(np.isfinite(term.upper), term.upper, low)
    return np.nan_to_num((low + high) / 2, posinf=0, neginf=0) * (term.root_rows is None)


def _coordinates(
    terms: list[Inequality], equalities: list[Equalities], size: int
) -> _Coordinates | None:
    """None if the equalities contradict each other."""
    origin: Matrix = np.zeros(size)
    frame = np.eye(size)
    if any(len(term.rows) for term in equalities):
        rows, values = (
            np.vstack([t.rows for t in equalities]),
            np.hstack([t.values for t in equalities]),
        )
        _, singular, directions = np.linalg.svd(rows)
        frame = directions[(singular > 1e-12 * singular[0]).sum() :].T
        origin = np.linalg.lstsq(rows, values, rcond=1e-12)[0]
        if abs(rows @ origin - values).max() > 1e-9 * (1 + abs(values).max()):
            return None
    if not terms or not frame.size:
        return _Coordinates(origin, frame)
    blocks = [
        stacked(t.rows / _room(t)[:, None], (_middle(t) - t.rows @ origin) / _room(t))
        for t in terms
    ]
    system = np.vstack([np.column_stack([rows @ frame, wanted]) for rows, wanted in blocks])
    triangle = triangular_factor(system)
    left, singular, directions = np.linalg.svd(triangle[:, :-1], full_matrices=False)
    kept = singular > 1e-14 * singular[0]
    frame = frame @ directions[kept].T / singular[kept]
    # Starting from the least-squares fit keeps the bounds that the solver sees near 1.
    return _Coordinates(origin + frame @ (left.T @ triangle[:, -1])[kept], frame)


def _pinned(x: Floats, equalities: list[Equalities]) -> Floats:
    """An equality on one unknown holds to the last bit: a half-band's zeros are zeros."""
    for term in equalities:
        for row, value in zip(term.rows, term.values, strict=True):
            if np.count_nonzero(row) == 1:
                x[row != 0] = value / row[row != 0] + 0.0
    return x


def _solve_dense(
    terms: list[Slabs], pressed: list[bool], place: _Coordinates
) -> tuple[Floats, float]:
    room = np.hstack([term.room for term in terms])
    rows = np.vstack([term.rows for term in terms]) / room[:, None]
    push = np.repeat(np.array(pressed, float), [len(term.rows) for term in terms])
    offset, kept = rows @ place.origin, LEAST_MARGIN * (1 - push)
    lower = np.hstack([term.lower for term in terms]) / room - offset + kept
    upper = np.hstack([term.upper for term in terms]) / room - offset - kept
    return widest_margin(rows @ place.frame, lower, upper, push)


def _solve_cvxpy(
    terms: list[Inequality], pressed: list[bool], place: _Coordinates, lags: Matrix | None
) -> tuple[Floats, float, list[float]]:
    import cvxpy as cp  # takes a second

    # One idle unknown keeps the problem well formed when the equalities leave none.
    frame = np.pad(place.frame, ((0, 0), (0, int(not place.frame.size))))
    y, margin = cp.Variable(frame.shape[1]), cp.Variable()
    constraints: list[Any] = [margin <= 1]
    scales = []

    def affine(rows: Matrix, centre: Matrix | float, room: Floats | float) -> Any:
        return (rows @ frame) / np.reshape(room, (-1, 1)) @ y + (
            rows @ place.origin - centre
        ) / room

    def distances(term: Discs | Ball) -> Any:
        if not np.iscomplexobj(term.rows) and not np.iscomplexobj(term.centre):
            return cp.abs(affine(term.rows, term.centre, _room(term)))
        parts = [affine(p(term.rows), p(term.centre), _room(term)) for p in (np.real, np.imag)]
        return cp.norm(cp.vstack(parts), 2, axis=0)

    for term, is_pressed in zip(terms, pressed, strict=True):
        m: Any = margin if is_pressed else LEAST_MARGIN
        scale: Any = cp.Constant(1.0)
        if isinstance(term, Discs):
            constraints.append(distances(term) <= term.radius / term.room - m)
        elif isinstance(term, Ball) and term.order == 1:
            constraints.append(cp.sum(distances(term)) <= 1 - m)
        elif isinstance(term, Ball):
            rows, centre = stacked(term.rows, term.centre)
            constraints.append(cp.norm(affine(rows, centre, term.radius)) <= 1 - m)
        else:
            if term.floating:
                scale = cp.Variable(bounds=list(term.floating))
            for sign, bound in ((1, term.upper), (-1, term.lower)):
                has = np.isfinite(bound)
                if not has.any():
                    continue
                rows, bound, room = sign * term.rows[has], sign * bound[has], term.room[has]
                if term.root_rows is not None:
                    root = cp.sqrt(affine(term.root_rows[has], 0.0, 1.0))
                    constraints.append(
                        affine(rows, 0.0, room) + m <= cp.multiply(bound / room, root)
                    )
                else:
                    constraints.append(affine(rows, bound, room) + m <= bound / room * (scale - 1))
        scales.append(scale)
    if lags is not None:
        is_complex = np.iscomplexobj(lags)
        gram = cp.Variable((len(lags),) * 2, hermitian=is_complex, symmetric=not is_complex)
        sums = cp.hstack([cp.sum(cp.diag(gram, -lag)) for lag in range(len(lags))])
        constraints += [gram >> 0, sums == affine(lags, 0.0, 1.0)]

    problem = cp.Problem(cp.Maximize(margin), constraints)
    # An inaccurate status is no reason to stop: the caller measures the result itself.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
        problem.solve(solver=cp.CLARABEL, max_threads=1, accept_unknown=True)
    if y.value is None or margin.value is None:
        return np.zeros(place.frame.shape[1]), -np.inf, [1.0] * len(terms)
    return y.value[: place.frame.shape[1]], float(margin.value), [float(s.value) for s in scales]
