"""Branch and bound on HiGHS for a short linear-phase FIR.

Each tap chooses one of the integers in its range. For adders the objective counts the structural
ones and the distinct odd parts, which no graph can undercut; a design that does not reach that
count is cut off.
"""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from designer._arrays import Floats
from designer._convex.result import Nominal
from designer._search.region import Region, Unknowns, is_polytope, region_of
from designer._search.session import Session
from designer._shiftadd.digits import binary_count, csd_count, odd_part
from designer._spec.check import has_free_gain
from designer._structures.cost import least_adders

_MOST_CHOICES = 6000
_MOST_UNKNOWNS = 40
_NODES = 20_000
_MOST_CUTS = 40
_DENSITY = 6


def prove_fir(session: Session, nominal: Nominal) -> None:
    """Improve on the best design or show that nothing does, at its length and word length."""
    spec, bits, gain = session.spec, session.spec.search.fraction_bits, 1.0
    if best := session.best:
        real, bits, gain = best.filter.real(), best.filter.fraction_bits, best.gain
        nominal = Nominal(real.with_values(np.array(real.values) / gain), spec, 0.0)
    if bits is None:
        return
    unknowns = Unknowns.of(nominal)
    if (
        not is_polytope(nominal)
        or unknowns.size > _MOST_UNKNOWNS
        or spec.filter.decimate * spec.filter.interpolate > 1
    ):
        session.status = "best found; the exact method is for short single-rate linear-phase masks"
        return
    region, unit = region_of(nominal, _DENSITY), 2.0**bits
    gains = (min(0.5, gain), max(1.0, gain)) if has_free_gain(spec) else (1.0, 1.0)
    ranges = [_range(region, i, unit * gains[0], unit * gains[1]) for i in range(unknowns.size)]
    if sum(map(len, ranges)) > _MOST_CHOICES:
        session.status = (
            "best found; too many integers for the exact method, so lower fraction_bits"
        )
        return
    limits = f"{len(nominal.filter.values)} taps and {bits} fraction bits"
    limits += f", with gain {gains[0]:g} to {gains[1]:g}" * has_free_gain(spec)
    if not all(ranges):
        return
    bound = _branch_and_bound(session, unknowns, region, ranges, bits, gains)
    session.conclude(bound, limits)


def _range(region: Region, index: int, least_scale: float, most_scale: float) -> range:
    ends = []
    for sign in (1, -1):
        found = linprog(
            sign * np.eye(region.rows.shape[1])[index],
            np.vstack([region.rows, -region.rows]),
            np.r_[1 + region.centre, 1 - region.centre],
            region.equal_rows,
            region.equal_values,
            bounds=(None, None),
        )
        if not found.success:
            return range(_MOST_CHOICES + 1)
        ends += [found.x[index] * least_scale, found.x[index] * most_scale]
    return range(math.ceil(min(ends) - 1e-6), math.floor(max(ends) + 1e-6) + 1)


def _branch_and_bound(
    session: Session,
    unknowns: Unknowns,
    region: Region,
    ranges: list[range],
    bits: int,
    gains: tuple[float, float],
) -> int:
    """A lower bound on the cost. The variables: choices, odd parts, taps and the gain."""
    measure, size = session.spec.search.measure, unknowns.size
    taps, values = np.array([(i, value) for i, options in enumerate(ranges) for value in options]).T
    odd = np.array([odd_part(value) for value in values.tolist()])
    parts = np.unique(odd[odd > 1]) if measure == "adders" else odd[:0]
    count = {"adders": bool, "csd": csd_count, "binary": binary_count}[measure]
    costs = np.r_[
        unknowns.copies[taps] * [count(v) for v in values.tolist()],
        np.ones(len(parts)),
        np.zeros(size + 1),
    ]
    offset, belongs = int(measure == "adders"), taps == np.arange(size)[:, None]

    def rows(
        choices: Floats | float,
        used: Floats | float,
        x: Floats | float,
        gain: Floats | float,
        height: int,
    ) -> Floats:
        blocks = zip((choices, used, x, gain), (len(taps), len(parts), size, 1), strict=True)
        return np.hstack([np.broadcast_to(block, (height, width)) for block, width in blocks])

    pairs = [
        (i, j)
        for i in range(size)
        for j, part in enumerate(parts)
        if (belongs[i] & (odd == part)).any()
    ]
    uses = np.array([belongs[i] & (odd == parts[j]) for i, j in pairs], float).reshape(
        -1, len(taps)
    )
    height, scaled = len(region.rows), region.rows / 2.0**bits
    constraints = [
        LinearConstraint(rows(1.0 * belongs, 0, 0, 0, size), 1, 1),
        LinearConstraint(rows(belongs * values, 0, -np.eye(size), 0, size), 0, 0),
        LinearConstraint(
            rows(uses, -np.eye(len(parts))[[j for _, j in pairs]], 0, 0, len(pairs)), ub=0
        ),
        LinearConstraint(rows(0, 0, scaled, -(region.centre + 1)[:, None], height), ub=0),
        LinearConstraint(rows(0, 0, scaled, -(region.centre - 1)[:, None], height), lb=0),
        LinearConstraint(
            rows(
                0,
                0,
                region.equal_rows,
                -(2.0**bits) * region.equal_values[:, None],
                len(region.equal_rows),
            ),
            0,
            0,
        ),
    ]
    binaries = len(taps) + len(parts)
    bounds = Bounds(
        np.r_[[0] * binaries, [r[0] for r in ranges], gains[0]],
        np.r_[[1] * binaries, [r[-1] for r in ranges], gains[1]],
    )
    unsettled, reached = session.bound, 0
    for _ in range(_MOST_CUTS):
        cheaper = LinearConstraint(costs, ub=session.bound - 1 + offset)
        options = {
            "node_limit": int(_NODES * session.work),
            "time_limit": session.seconds_left,
            "mip_rel_gap": 0,
        }
        found = milp(
            costs,
            integrality=np.arange(len(costs)) < len(costs) - 1,
            bounds=bounds,
            constraints=[*constraints, cheaper],
            options=options,
        )
        if found.status == 2:  # infeasible
            return min(unsettled, session.bound)
        reached = max(reached, math.ceil(max(found.get("mip_dual_bound") or 0, 0) - 1e-6) - offset)
        if found.x is not None:
            filter = unknowns.filter_of(np.round(found.x[binaries:-1]).astype(np.int64), bits)
            gain = float(found.x[-1]) if session.spec.criteria else None
            if candidate := session.verified(filter, "branch and bound", gain):
                session.offer([candidate])
                unsettled = min(unsettled, least_adders(filter) if offset else candidate.cost)
            constraints.append(
                LinearConstraint(rows(np.round(found.x[: len(taps)]), 0, 0, 0, 1), ub=size - 1)
            )
        if found.status or session.stopped:
            break
    return min(unsettled, reached)
