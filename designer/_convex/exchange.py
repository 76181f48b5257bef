"""An FIR of one length: solve on grids, refined until the constraints hold between points."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import convolution_matrix

from designer._arrays import Floats
from designer._convex.factorization import power_spectrum, spectral_factor
from designer._convex.mask_terms import mask_requirements
from designer._convex.program import LEAST_MARGIN, Solution, solve
from designer._spec.axis import band_grid
from designer._spec.criteria.base import Criterion
from designer._spec.criteria.basis import Basis, Taps, autocorrelation
from designer._spec.criteria.shape import Zero
from designer._spec.criteria.terms import Discs, Requirement, Slabs, Term, between
from designer._spec.mask import mask_of
from designer._spec.model import Specification

_MOST_ROUNDS = 30
_SCAN_POINTS_A_TAP = 12
_CONVERGED = 3e-4
_FIRST_BOUND = 1.0


@dataclass(frozen=True)
class Fit:
    taps: Taps
    margin: float
    """Measured between the grid's points as well. With an objective, 0 or above means met."""


def fit_taps(spec: Specification, basis: Basis, quick: bool = False) -> Fit:
    """The least objective, or with none the widest margin.

    An objective is a bound that alone is pressed for margin; the value achieved is the next round's
    bound. That is Dinkelbach's method, and it also rescales a level that starts out unknown.
    """
    objective, bound = spec.objective, _FIRST_BOUND
    factor = _known_factor(spec, basis)
    inner = replace(basis, length=basis.length - len(factor) + 1)
    if inner.length < 1:
        return Fit(np.zeros(basis.length), -np.inf)
    embed = _embedding(basis, inner, factor)
    exact = basis.space == "power" and spec.filter.nonnegativity == "exact"
    grids: dict[int, Floats] = {}
    best, last_margin = Fit(np.zeros(basis.length), -np.inf), -np.inf
    for _ in range(_MOST_ROUNDS):
        requirements, pressed = _requirements(spec, basis, objective, bound)
        if embed is not None:
            requirements = [_embedded(requirement, embed) for requirement in requirements]
        if basis.space == "power":
            requirements.append(_nonnegative(spec, inner))
            pressed.append(False)
        for i, requirement in enumerate(requirements):
            grids.setdefault(i, _first_grid(requirement, basis))
        terms = [requirement.term(grids[i]) for i, requirement in enumerate(requirements)]
        solution = solve(terms, pressed, inner.size, inner.expansion() if exact else None, quick)
        if solution.margin == -np.inf:
            return best
        taps = inner.expansion() @ solution.x
        if basis.space == "power":
            inner = replace(inner, reference=spectral_factor(taps))
            taps = np.convolve(_positive_at_dc(inner.reference), factor)
        basis = replace(basis, reference=taps)

        margin, others_hold = _refine(requirements, pressed, grids, solution, basis)
        if objective:
            previous, bound = bound, min(objective.size(basis), 1e3 * bound)
            settled = abs(previous - bound) < _CONVERGED * bound or bound < 1e-9
            settled &= solution.margin - margin < 10 * _CONVERGED or bound < 1e-9
            best = Fit(taps, 0.0) if others_hold else best
        else:
            settled = solution.margin < 0 or (margin > 0.9 * solution.margin and margin > 0)
            if basis.space == "taps":  # its constraints move with the phase
                settled &= solution.margin < last_margin + 0.02 * abs(last_margin)
            last_margin = solution.margin
            if others_hold or solution.margin < 0:
                best = Fit(taps, margin)
            others_hold |= solution.margin < 0
        if settled and others_hold:
            break
    return best


def _requirements(
    spec: Specification, basis: Basis, objective: Criterion | None, bound: float
) -> tuple[list[Requirement], list[bool]]:
    fixed = mask_requirements(spec, basis)
    for criterion in spec.criteria:
        if bounds := criterion.bounds():
            fixed += criterion.requirements(basis, *bounds)
    if not objective:
        return fixed, [requirement.wants_margin for requirement in fixed]
    goal = objective.requirements(basis, -bound, bound)
    return fixed + goal, [False] * len(fixed) + [True] * len(goal)


def _first_grid(requirement: Requirement, basis: Basis) -> Floats:
    if requirement.corners is None:
        return np.zeros(0)
    corners = requirement.corners
    # A measured response has more corners than the solver needs; refining finds those that matter.
    corners = corners if len(corners) <= 2 * basis.length + 16 else corners[[0, -1]]
    return band_grid(corners, (3 if basis.space == "amplitude" else 5) * basis.length, 8)


def _refine(
    requirements: list[Requirement],
    pressed: list[bool],
    grids: dict[int, Floats],
    solution: Solution,
    basis: Basis,
) -> tuple[float, bool]:
    """Add the worst frequencies to the grids. Return the true margin, and whether the rest hold."""
    margin, others_hold = solution.margin, True
    for i, requirement in enumerate(requirements):
        omega, margins = _dips(requirement, solution.x, solution.scales[i], basis.length)
        expected = solution.margin if pressed[i] else LEAST_MARGIN
        grids[i] = np.union1d(grids[i], omega[margins < expected - LEAST_MARGIN / 8])
        if pressed[i]:
            margin = min(margin, margins.min(initial=np.inf))
        else:
            others_hold &= bool(margins.min(initial=np.inf) > LEAST_MARGIN / 4)
    return margin, others_hold


def _dips(requirement: Requirement, x: Floats, scale: float, length: int) -> tuple[Floats, Floats]:
    """The local minima of a requirement's margin over frequency."""

    def margins(omega: Floats) -> Floats:
        terms = map(requirement.term, np.array_split(omega, 1 + len(omega) * length // 2**22))
        found = [t.margins(x, scale) for t in terms if isinstance(t, Slabs | Discs)]
        return np.hstack(found) if found else np.full(len(omega), np.inf)

    if requirement.corners is None:
        return np.zeros(0), np.zeros(0)
    grid = band_grid(requirement.corners, _SCAN_POINTS_A_TAP * length, 48)
    values = np.r_[np.inf, margins(grid), np.inf]
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    omega, least = grid[dips], values[dips + 1]
    step = np.diff(np.r_[grid[0], grid, grid[-1]])
    step = np.maximum(step[dips], step[dips + 1])
    for _ in range(8 if len(dips) else 0):
        step = step / 2
        for trial in np.clip([omega - step, omega + step], grid[0], grid[-1]):
            value = margins(trial)
            omega, least = np.where(value < least, trial, omega), np.minimum(value, least)
    return omega, least


def _nonnegative(spec: Specification, basis: Basis) -> Requirement:
    """The power stays above a small share of its neighbouring peaks, so that it can be factored."""
    points = 16 * basis.length
    places, peaks = np.arange(points) * 2 * np.pi / points, np.ones(points)
    if basis.reference.size:
        power = power_spectrum(autocorrelation(basis.reference), points)
        # The lower of the two sides: beside a transition, the other side is no ripple.
        sides = [np.max([np.roll(power, way * i) for i in range(13)], 0) for way in (-1, 1)]
        peaks = np.minimum(*sides) + 1e-13 * power.max() + 1e-30
    elif bands := [b for b in mask_of(spec) if not (b.is_transition or b.is_exact)]:
        places = np.hstack([band.corners for band in bands])
        peaks = np.hstack([np.minimum(band.bounds(band.corners)[1], 1) ** 2 for band in bands])

    def term(omega: Floats) -> Term:
        room = np.exp(np.interp(omega, places, np.log(peaks), period=2 * np.pi))
        return between(basis.level(omega), 0.0, np.inf, room)

    return Requirement(term, np.array([-np.pi if basis.axis.two_sided else 0.0, np.pi]))


def _known_factor(spec: Specification, basis: Basis) -> Taps:
    """The polynomial of the exact zeros, when the variable is the autocorrelation."""
    if basis.space != "power":
        return np.ones(1)
    zeros = [b.corners[0] for b in mask_of(spec) if b.is_exact and not b.is_passband]
    for criterion in spec.criteria:
        if isinstance(criterion, Zero) and criterion.bounds() == (0, 0):
            zeros += [float(spec.axis.omega(criterion.at))] * criterion.multiplicity
    if basis.axis.two_sided:
        return np.atleast_1d(np.poly(np.exp(1j * np.array(zeros))))
    zeros += [-omega for omega in zeros if 0 < omega < np.pi]
    return np.atleast_1d(np.poly(np.exp(1j * np.array(zeros)))).real


def _embedding(whole: Basis, inner: Basis, factor: Taps) -> Floats | None:
    """The matrix from the unknown factor's autocorrelation to that of the whole filter."""
    if len(factor) == 1:
        return None
    lags = inner.expansion()
    both_sides = np.vstack([lags[:0:-1].conj(), lags])
    known = np.correlate(factor, factor, "full")
    product = (convolution_matrix(known, len(both_sides)) @ both_sides)[whole.length - 1 :]
    return np.vstack([product.real, product.imag[1:]]) if whole.axis.two_sided else product


def _embedded(requirement: Requirement, embed: Floats) -> Requirement:
    def term(omega: Floats) -> Term:
        whole = requirement.term(omega)
        if isinstance(whole, Slabs) and whole.root_rows is not None:
            whole = replace(whole, root_rows=whole.root_rows @ embed)
        return replace(whole, rows=whole.rows @ embed)

    return replace(requirement, term=term)


def _positive_at_dc(taps: Taps) -> Taps:
    return -taps if taps.sum().real < 0 else taps
