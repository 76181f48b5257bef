"""Integers x that make `norm(matrix @ x - target)` small.

The two relaxations are those of Lu, "Design of FIR Digital Filters with Discrete Coefficients via
Convex Relaxation"; both choose between each unknown's two neighbours. The decoder has no such
limit.
"""

import numpy as np

from designer._arrays import Floats, Integers, triangular_factor
from designer._shiftadd.kernels import allocating_kernel

_THRESHOLD = 0.5
_STAGES = 2
_HYPERPLANES = 200


def _layer(matrix: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """(middle, M, t) with x = middle + signs / 2, which makes the residual `M @ signs - t`."""
    middle = np.floor(np.linalg.lstsq(matrix, target)[0]) + 0.5
    scale = np.linalg.norm(matrix, axis=0).max()
    return middle, matrix / (2 * scale), (target - matrix @ middle) / scale


def _descend(matrix: Floats, target: Floats, signs: Floats) -> Floats:
    """Flip the one or two signs that help most, until none do."""
    gram, signs = matrix.T @ matrix, signs.copy()
    while True:
        single = np.diag(gram) - signs * (matrix.T @ (matrix @ signs - target))
        change = single[:, None] + single + 2 * gram * np.outer(signs, signs)
        np.fill_diagonal(change, single)
        best = np.unravel_index(change.argmin(), change.shape)
        if change[best] >= -1e-12:
            return signs
        signs[list(set(best))] *= -1


def quadratic_relaxation(matrix: Floats, target: Floats) -> Integers:
    """Relax the signs to [-1, 1], fix those past a threshold, solve again; then descend."""
    from scipy.optimize import lsq_linear  # slow to import

    middle, rows, wanted = _layer(matrix, target)
    signs = np.zeros(len(middle))
    for stage in range(_STAGES):
        free = np.flatnonzero(signs == 0)
        if len(free):
            relaxed = lsq_linear(rows[:, free], wanted - rows @ signs, (-1, 1), "bvls").x
            settled = (abs(relaxed) > _THRESHOLD) | (stage == _STAGES - 1)
            signs[free[settled]] = np.copysign(1, relaxed[settled])
    return np.round(middle + _descend(rows, wanted, signs) / 2).astype(np.int64)


def semidefinite_relaxation(
    matrix: Floats, target: Floats, random: np.random.Generator
) -> Integers:
    """Relax the outer product of the signs, and round it by random hyperplanes."""
    import cvxpy as cp

    middle, rows, wanted = _layer(matrix, target)
    joined = np.column_stack([rows, -wanted])
    outer = cp.Variable((joined.shape[1],) * 2, PSD=True)
    cp.Problem(cp.Minimize(cp.trace(joined.T @ joined @ outer)), [cp.diag(outer) == 1]).solve(
        cp.SCS
    )
    values, vectors = np.linalg.eigh(np.asarray(outer.value))
    cuts = np.copysign(
        1, vectors * np.sqrt(abs(values)) @ random.normal(size=(len(values), _HYPERPLANES))
    )
    signs = cuts[:-1] * cuts[-1]
    best = signs[:, np.linalg.norm(rows @ signs - wanted[:, None], axis=0).argmin()]
    return np.round(middle + best / 2).astype(np.int64)


def closest_vector(
    matrix: Floats, target: Floats, most_nodes: int, stop: Integers
) -> tuple[Integers, bool]:
    """The best point found from the relaxation's, and whether it is proved the closest."""
    start = quadratic_relaxation(matrix, target)
    # Unknowns that the others can make up for least are fixed first, which prunes soonest.
    order = np.argsort(-np.linalg.norm(np.linalg.pinv(matrix), axis=1), kind="stable")
    system = np.column_stack([matrix[:, order], target - matrix @ start])
    triangle = triangular_factor(system)[: len(order)]
    if len(triangle) < len(order) or not np.diag(triangle).all():
        return start, False
    step = np.zeros(len(order), np.int64)
    is_proved = _decode(np.ascontiguousarray(triangle), step, most_nodes, stop)
    return start + step[np.argsort(order)], is_proved


@allocating_kernel
def _decode(triangle: Floats, best: Integers, most_nodes: int, stop: Integers) -> bool:
    """Schnorr and Euchner's enumeration, from the last unknown up, nearest values first."""
    size, radius = len(best), 0.0
    for row in range(size):
        radius += triangle[row, size] ** 2
    x, stride = np.zeros(size, np.int64), np.zeros(size, np.int64)
    centre, distance = np.zeros(size), np.zeros(size + 1)
    level, entering = size - 1, True
    for _ in range(most_nodes):
        if entering:
            rest = triangle[level, size]
            for j in range(level + 1, size):
                rest -= triangle[level, j] * x[j]
            centre[level] = rest / triangle[level, level]
            x[level] = round(centre[level])
            stride[level] = 1 if centre[level] >= x[level] else -1
        else:
            x[level] += stride[level]
            stride[level] = -stride[level] - np.sign(stride[level])
        distance[level] = (
            distance[level + 1] + (triangle[level, level] * (x[level] - centre[level])) ** 2
        )
        entering = distance[level] < radius and level > 0
        if distance[level] < radius and level == 0:
            radius = distance[0]
            for j in range(size):
                best[j] = x[j]
        level += -1 if entering else 1
        if level == size or stop[0]:
            break
    return level == size
