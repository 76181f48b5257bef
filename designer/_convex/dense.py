"""An interior-point method for dense linear programs of margin.

General solvers treat the rows as sparse and take minutes on a few hundred taps; one BLAS product an
iteration takes under a second.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from designer._arrays import Floats

_MOST_ITERATIONS = 80
_GAP = 1e-7


@np.errstate(over="ignore", invalid="ignore")  # a program with no solution diverges, and ends so
def widest_margin(
    rows: Floats, lower: Floats, upper: Floats, pressed: Floats
) -> tuple[Floats, float]:
    """Maximise m <= 1 with `lower + m * pressed <= rows @ x <= upper - m * pressed`.

    Mehrotra's predictor-corrector on `G @ (x, m) + slack = bound`. The margin returned is the one
    that x achieves, or minus infinity if x misses a row that is not pressed.
    """
    count, size = rows.shape
    index = np.r_[np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))]
    sign = np.where(np.arange(len(index)) < np.isfinite(upper).sum(), 1.0, -1.0)
    bound = np.r_[np.where(sign > 0, upper[index], -lower[index]), 1.0]
    push = np.r_[pressed[index], 1.0]

    def forward(point: Floats) -> Floats:
        return np.append(sign * (rows @ point[:-1])[index], 0.0) + push * point[-1]

    def backward(weights: Floats) -> Floats:
        return np.append(np.bincount(index, sign * weights[:-1], count) @ rows, push @ weights)

    def factor(weights: Floats) -> tuple[Floats, bool]:
        scaled = rows * np.sqrt(np.bincount(index, weights[:-1], count))[:, None]
        normal = np.empty((size + 1, size + 1))
        normal[:-1, :-1] = scaled.T @ scaled
        normal[-1] = normal[:, -1] = backward(weights * push)
        normal.flat[:: size + 2] = normal.diagonal() * (1 + 1e-13) + 1e-14
        return cho_factor(normal.T, overwrite_a=True, check_finite=False)

    def longest(values: Floats, steps: Floats) -> float:
        return 1 / max(1.0, (-steps / values).max())

    goal = np.eye(size + 1)[-1]
    point = cho_solve(factor(np.ones(len(bound))), backward(bound))
    slack = bound - forward(point)
    slack = slack + max(0.0, -slack.min()) + 1
    dual = np.full(len(bound), 1 / len(bound))
    for _ in range(_MOST_ITERATIONS):
        primal_error, dual_error = forward(point) + slack - bound, backward(dual) - goal
        gap = slack @ dual
        if max(gap, abs(primal_error).max()) < _GAP * (1 + abs(point[-1])) or dual.max() > 1e30:
            break
        try:
            normal = factor(dual / slack)
        except LinAlgError:
            break
        centring = -slack * dual
        for is_predictor in (True, False):
            right = -dual_error - backward((centring + dual * primal_error) / slack)
            step = cho_solve(normal, right, check_finite=False)
            slack_step = -primal_error - forward(step)
            dual_step = (centring - dual * slack_step) / slack
            forth, back = longest(slack, slack_step), longest(dual, dual_step)
            if is_predictor:
                left = (slack + forth * slack_step) @ (dual + back * dual_step) / gap
                centring = centring - slack_step * dual_step + left**3 * gap / len(bound)
        point, slack = point + 0.99 * forth * step, slack + 0.99 * forth * slack_step
        dual = dual + 0.99 * back * dual_step

    room = bound - forward(np.r_[point[:-1], 0.0])
    if not np.isfinite(room).all() or room[push == 0].min(initial=0) < -1e-5:
        return point[:-1], -np.inf
    return point[:-1], float((room[push > 0] / push[push > 0]).min())
