"""Keeping a zero at DC or Nyquist exact while coefficients change one at a time."""

import numpy as np

from designer._arrays import Integers
from designer._search.region import Unknowns
from designer._shiftadd.kernels import kernel
from designer._spec.criteria.shape import Zero
from designer._spec.mask import mask_of
from designer._spec.model import Specification


def exact_zeros(spec: Specification, unknowns: Unknowns) -> Integers:
    """A row of weights for each such zero, whose product with the unknowns must be 0."""
    filter = unknowns.filter
    places = [band.corners[0] for band in mask_of(spec) if band.is_exact and not band.is_passband]
    places += [
        spec.axis.omega(c.at) for c in spec.criteria if isinstance(c, Zero) and c.bounds() == (0, 0)
    ]
    rows = []
    for point in sorted({1 if omega == 0 else -1 for omega in places if omega in (0, np.pi)}):
        weights = [np.r_[point ** np.arange(len(s.b)), [0] * len(s.a)] for s in filter.sections]
        sums = [
            abs(w @ (s.b + s.a)) / max(map(abs, s.b))
            for w, s in zip(weights, filter.sections, strict=True)
        ]
        row = np.hstack([w * (i == np.argmin(sums)) for i, w in enumerate(weights)])
        mirrored = (unknowns.copies - 1) * unknowns.symmetry * row[::-1][: unknowns.size]
        row = row[: unknowns.size] + mirrored
        if row.any() and filter.structure not in ("parallel", "lattice"):
            rows.append(row // np.gcd.reduce(row.astype(int)))
    if len(rows) == 2 and (rows[0] * rows[1]).any():
        # Zeros at both ends: the even and the odd taps each sum to zero, and do not interfere.
        rows = [
            row // np.gcd.reduce(row.astype(int))
            for row in (rows[0] + rows[1], rows[0] - rows[1])
            if row.any()
        ]
    return np.array(rows, np.int64).reshape(-1, unknowns.size)


@kernel
def restore_zeros(weights: Integers, values: Integers, keep: int) -> None:
    """Let each row's largest coefficient of weight 1 make up its sum, unless that is `keep`."""
    for row in range(len(weights)):
        total, chosen = 0, -1
        for i in range(len(values)):
            total += weights[row, i] * values[i]
            if (
                abs(weights[row, i]) == 1
                and i != keep
                and (chosen < 0 or abs(values[i]) > abs(values[chosen]))
            ):
                chosen = i
        if chosen >= 0:
            values[chosen] -= weights[row, chosen] * total
