"""How far many designs are from a region, each at the gain that suits it best."""

import numpy as np

from designer._arrays import Floats
from designer._search.region import Region
from designer._shiftadd.kernels import vector_kernel

_LEAST = 1e-9


def screen(region: Region, points: Floats, is_free: bool) -> tuple[Floats, Floats]:
    """For each point: the factor on the mask, and its worst violation in units of room."""
    values, gains = points @ region.rows.T, np.ones(len(points))
    if is_free and region.equal_values.any():
        row = np.argmax(abs(region.equal_values))
        gains = points @ region.equal_rows[row] / region.equal_values[row]
    elif is_free and (abs(region.centre) - 1 > _LEAST).any():
        _best_gains(values, _reciprocal_bounds(region.centre), gains)
    gains, excess = np.maximum(gains, _LEAST), np.empty(len(points))
    _worst_violations(values, gains, region.centre, 1 / region.room, excess)
    return gains, excess


def _reciprocal_bounds(centre: Floats) -> Floats:
    """Rows of factors that turn a value into a gain: by the far bound, and by the near one.

    A near bound that keeps the value from zero limits the gain from above; others, from below.
    """
    sign, near = np.where(centre < 0, -1, 1), abs(centre) - 1
    passes = near > _LEAST
    by_near = sign / np.where(passes, near, np.minimum(near, -_LEAST))
    return np.array([sign / (abs(centre) + 1), by_near, passes])


@vector_kernel
def _best_gains(values: Floats, bounds: Floats, gains: Floats) -> None:
    for point in range(len(values)):
        least = least_to_pass = 0.0
        most = 1e300
        for i in range(values.shape[1]):
            by_far, by_near = values[point, i] * bounds[0, i], values[point, i] * bounds[1, i]
            passes = bounds[2, i] > 0
            least = max(least, by_far, 0.0 if passes else by_near)
            least_to_pass = max(least_to_pass, by_far if passes else 0.0)
            most = min(most, by_near if passes else 1e300)
        # For a miss, the passband alone decides: that is where a change of gain costs most room.
        gains[point] = ((least if least <= most else least_to_pass) + most) / 2


@vector_kernel
def _worst_violations(
    values: Floats, gains: Floats, centre: Floats, weight: Floats, excess: Floats
) -> None:
    for point in range(len(values)):
        worst, factor = -1.0, 1 / gains[point]
        for i in range(len(centre)):
            worst = max(worst, (abs(values[point, i] * factor - centre[i]) - 1) * weight[i])
        excess[point] = worst
