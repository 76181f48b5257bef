"""An exchange method that fits an FIR of one length to constraints on whole ranges of frequency.

Each round solves a finite program on coarse grids. It then scans every range finely, and adds the
frequencies at which the solution is worst to the grids. The rounds end when the constraints also
hold between the points.

With no objective, the program maximises the least margin. An objective is treated as a bound, whose
margin alone is maximised, and the value that is achieved becomes the next round's bound. That is
Dinkelbach's method. It also brings the bound's room to the right scale, which is unknown at first.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from designer._arrays import Floats
from designer._convex.factorization import spectral_factor
from designer._convex.mask_constraints import mask_requirements
from designer._convex.power_space import (
    exact_zeros_factor,
    nonnegative_power,
    restated_for_unknown_factor,
)
from designer._convex.program import REQUIRED_MARGIN, Solution, solve
from designer._spec.criteria.basis import Basis, Taps, frequency_batches
from designer._spec.criteria.constraints import Discs, Requirement, Slabs
from designer._spec.grids import band_grid
from designer._spec.model import Specification

_MAX_ROUNDS = 30

_AMPLITUDE_GRID_DENSITY = 3
_OTHER_GRID_DENSITY = 5
"""The first grids have this many points per tap. The amplitude has half as many unknowns."""
_MIN_GRID_POINTS = 8
_SPARE_CORNERS = 16
"""A first grid leaves out a range's inner corners if there are more than two per tap plus these."""
_SCAN_DENSITY = 12
_MIN_SCAN_POINTS = 48
_SCAN_BISECTIONS = 8
"""The number of times that the step is halved to locate each minimum of the scan."""

_FIRST_BOUND = 1.0
_MAX_BOUND_GROWTH = 1e3
"""An objective's bound rises by at most this factor in a round."""
_BOUND_CONVERGED = 3e-4
"""An objective has converged when a round changes its bound by less than this fraction."""
_MAX_MARGIN_LOST = 10 * _BOUND_CONVERGED
"""A converged objective also loses less than this much margin between the grid's points."""
_NEGLIGIBLE_BOUND = 1e-9
"""An objective below this is as good as 0."""
_MARGIN_CONVERGED = 0.9
"""A margin has converged when this fraction of it holds between the grid's points too."""
_PHASE_CONVERGED = 0.02
"""The estimate of the phase has converged when a round gains less than this fraction of margin."""


@dataclass(frozen=True)
class Fit:
    """The taps that the method ends with."""

    taps: Taps
    margin: float
    """The least margin, also between the grid's points, or -inf if no round gave usable taps.

    With an objective it is 0 if the other requirements hold.
    """


class _Scan(NamedTuple):
    """How a solution fares between the points of its grids."""

    margin: float
    """The least margin of the requirements whose margin is maximised."""
    others_hold: bool
    """Whether the other requirements hold."""


def fit_taps(spec: Specification, basis: Basis, quick: bool = False) -> Fit:
    """Return the taps with the least objective, or with the widest margin if there is none."""
    # In the space "power", x describes only the factor of the filter that exact zeros leave open.
    known_factor = exact_zeros_factor(spec) if basis.space == "power" else np.ones(1)
    unknown = replace(basis, length=basis.length - len(known_factor) + 1)
    best = Fit(np.zeros(basis.length), -np.inf)
    if unknown.length < 1:
        return best

    objective, bound = spec.objective, _FIRST_BOUND
    previous_margin = -np.inf
    grids: dict[int, Floats] = {}  # The keys are indices into the list of requirements.
    for _ in range(_MAX_ROUNDS):
        requirements = _requirements(spec, basis, bound)
        if basis.space == "power":
            requirements = restated_for_unknown_factor(requirements, unknown, known_factor)
            requirements.append(nonnegative_power(spec, unknown))
        for index, requirement in enumerate(requirements):
            if index not in grids:
                grids[index] = _first_grid(requirement, basis)
        solution = _solve_on_grids(spec, requirements, grids, unknown, quick)
        if solution.margin == -np.inf:
            break

        taps = unknown.expansion() @ solution.x
        if basis.space == "power":
            unknown = replace(unknown, reference=spectral_factor(taps))
            taps = np.convolve(_positive_at_dc(unknown.reference), known_factor)
        basis = replace(basis, reference=taps)
        scan = _scan_and_refine(requirements, grids, solution, basis.length)

        if objective:
            previous_bound, bound = (
                bound,
                min(objective.objective_value(basis), _MAX_BOUND_GROWTH * bound),
            )
            is_usable = scan.others_hold
            converged = _objective_converged(previous_bound, bound, solution.margin - scan.margin)
        else:
            # More points cannot raise a negative margin, so that already is a result.
            is_usable = scan.others_hold or solution.margin < 0
            converged = _margin_converged(basis, solution.margin, scan.margin, previous_margin)
            previous_margin = solution.margin
        if is_usable:
            best = Fit(taps, 0.0 if objective else scan.margin)
            if converged:
                break
    return best


def _requirements(spec: Specification, basis: Basis, objective_bound: float) -> list[Requirement]:
    """Return one round's requirements. If there is an objective, it alone wants a margin."""
    requirements = mask_requirements(spec, basis)
    for criterion in spec.criteria:
        bounds = criterion.bounds()
        if bounds:
            requirements += criterion.requirements(basis, *bounds)
    if not spec.objective:
        return requirements
    minimised = spec.objective.requirements(basis, -objective_bound, objective_bound)
    return [
        *(replace(requirement, wants_margin=False) for requirement in requirements),
        *(replace(requirement, wants_margin=True) for requirement in minimised),
    ]


def _first_grid(requirement: Requirement, basis: Basis) -> Floats:
    corners = requirement.corners
    if corners is None:
        return np.zeros(0)
    if len(corners) > 2 * basis.length + _SPARE_CORNERS:
        # A measured response has more corners than the solver needs. Scans add those that matter.
        corners = corners[[0, -1]]
    density = _AMPLITUDE_GRID_DENSITY if basis.space == "amplitude" else _OTHER_GRID_DENSITY
    return band_grid(corners, density * basis.length, _MIN_GRID_POINTS)


def _solve_on_grids(
    spec: Specification,
    requirements: list[Requirement],
    grids: dict[int, Floats],
    basis: Basis,
    quick: bool,
) -> Solution:
    is_semidefinite = basis.space == "power" and spec.filter.nonnegativity == "exact"
    return solve(
        [requirement.constraint_at(grids[index]) for index, requirement in enumerate(requirements)],
        [requirement.wants_margin for requirement in requirements],
        basis.size,
        autocorrelation_rows=basis.expansion() if is_semidefinite else None,
        quick=quick,
    )


def _objective_converged(previous_bound: float, bound: float, margin_lost: float) -> bool:
    """Tell whether the bound has settled, and little margin is lost between the grid's points."""
    if bound < _NEGLIGIBLE_BOUND:
        return True
    has_settled = abs(previous_bound - bound) < _BOUND_CONVERGED * bound
    return has_settled and margin_lost < _MAX_MARGIN_LOST


def _margin_converged(basis: Basis, on_grid: float, scanned: float, previous: float) -> bool:
    """Tell whether to stop, given the margin on the grid, in the scan, and on the previous grid."""
    grid_suffices = on_grid < 0 or (scanned > _MARGIN_CONVERGED * on_grid and scanned > 0)
    if basis.space != "taps":
        return grid_suffices
    # Constraints on the taps depend on the last round's phase, so another round may gain more.
    if previous == -np.inf:
        return False
    return grid_suffices and on_grid < previous + _PHASE_CONVERGED * abs(previous)


def _scan_and_refine(
    requirements: list[Requirement], grids: dict[int, Floats], solution: Solution, length: int
) -> _Scan:
    """Measure the solution between the grids' points, and add its worst frequencies to `grids`."""
    margin, others_hold = solution.margin, True
    for index, requirement in enumerate(requirements):
        omega, margins = _margin_minima(requirement, solution.x, solution.scales[index], length)
        expected = solution.margin if requirement.wants_margin else REQUIRED_MARGIN
        # A shortfall far below the required margin is the solver's inaccuracy, not the grid's.
        grids[index] = np.union1d(grids[index], omega[margins < expected - REQUIRED_MARGIN / 8])
        least = margins.min(initial=np.inf)
        if requirement.wants_margin:
            margin = min(margin, least)
        else:
            others_hold = others_hold and bool(least > REQUIRED_MARGIN / 4)
    return _Scan(margin, others_hold)


def _margin_minima(
    requirement: Requirement, x: Floats, scale: float, length: int
) -> tuple[Floats, Floats]:
    """Return the frequencies of the local minima of a requirement's margin, and their values."""
    if requirement.corners is None:
        return np.zeros(0), np.zeros(0)

    def margins_at(omega: Floats) -> Floats:
        constraints = map(requirement.constraint_at, frequency_batches(omega, length))
        margins = [
            part.margins(x, scale) for part in constraints if isinstance(part, Slabs | Discs)
        ]
        return np.hstack(margins) if margins else np.full(len(omega), np.inf)

    grid = band_grid(requirement.corners, _SCAN_DENSITY * length, _MIN_SCAN_POINTS)
    values = margins_at(grid)
    padded = np.r_[np.inf, values, np.inf]
    minima = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    omega, least = grid[minima], values[minima]
    if not len(minima):
        return omega, least
    gaps = np.diff(np.r_[grid[0], grid, grid[-1]])
    step = np.maximum(gaps[minima], gaps[minima + 1])
    for _ in range(_SCAN_BISECTIONS):
        step = step / 2
        for trial in np.clip([omega - step, omega + step], grid[0], grid[-1]):
            values = margins_at(trial)
            omega, least = np.where(values < least, trial, omega), np.minimum(values, least)
    return omega, least


def _positive_at_dc(taps: Taps) -> Taps:
    return -taps if taps.sum().real < 0 else taps
