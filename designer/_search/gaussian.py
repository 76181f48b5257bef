"""A Gaussian fitted to a region by expectation propagation (Minka, 2001).

It says cheaply where the remaining coefficients can lie once some are fixed, which would otherwise
take two linear programs a coefficient.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, null_space

from designer._arrays import Floats, Integers, triangular_factor
from designer._search.region import Region
from designer._shiftadd.kernels import kernel

_DAMPING = 0.5
_JITTER = 1e-6


@dataclass(frozen=True)
class Gaussian:
    """`mean + factor @ z` for standard normal z."""

    mean: Floats
    factor: Floats

    def triangular(self, order: Integers) -> Floats:
        """The Cholesky factor for the variables in this order.

        Jitter gives a variable that equalities determine a tiny spread, in place of none.
        """
        jitter = _JITTER * np.linalg.norm(self.factor, axis=1)[order]
        jitter = np.where(jitter > 1e-6 * np.median(jitter), jitter, 1e-3 * jitter.max() + 1e-300)
        upper = triangular_factor(np.vstack([self.factor[order].T, np.diag(jitter)]))
        return upper.T * np.sign(np.diag(upper))


def fit_gaussian(region: Region, near: Floats, reach: Floats, sweeps: int) -> Gaussian:
    """`near` is a point in or close to the region. `reach` bounds directions that no row does."""
    frame = np.diag(reach)
    if len(region.equal_rows):
        rows = region.equal_rows * reach
        near = (
            near
            + reach
            * np.linalg.lstsq(rows, region.equal_values - region.equal_rows @ near, rcond=1e-11)[0]
        )
        frame = frame @ null_space(rows, rcond=1e-11)
        frame[abs(frame) < 1e-13 * reach[:, None]] = 0
    if not frame.size:
        return Gaussian(near, np.diag(1e-12 * reach))
    rows, centre = region.rows @ frame, region.centre - region.rows @ near
    size = rows.shape[1]
    # Whitening first keeps the sweeps' Cholesky factors accurate for narrow recursive filters.
    whiten = np.linalg.inv(triangular_factor(np.vstack([rows, np.eye(size)])))
    rows, prior = rows @ whiten, whiten.T @ whiten
    precision = np.full(len(rows), 10.0 * size / len(rows))
    shift = precision * np.clip(0, centre - 1 + region.room, centre + 1 - region.room)
    for _ in range(sweeps):
        scaled = rows * np.sqrt(precision)[:, None]
        normal = scaled.T @ scaled + prior
        cholesky = np.linalg.cholesky(normal + 1e-12 * normal.trace() / size * np.eye(size))
        root = lapack.dtrtri(cholesky, lower=True)[0].T
        mean, spread = root @ (root.T @ (shift @ rows)), rows @ root
        variance = np.einsum("ij,ij->i", spread, spread) + 1e-30
        _update_sites(rows @ mean, variance, centre, region.room, precision, shift)
    return Gaussian(near + frame @ whiten @ mean, frame @ whiten @ root)


@kernel
def _update_sites(
    mean: Floats, variance: Floats, centre: Floats, room: Floats, precision: Floats, shift: Floats
) -> None:
    """Each row's site moves so that its marginal matches the cavity cut off at the row's bounds."""
    for i in range(len(mean)):
        cavity_precision = max(1 / variance[i] - precision[i], 1e-3 / variance[i])
        cavity_shift = mean[i] / variance[i] - shift[i]
        cut_mean, cut_variance = _truncated_moments(
            cavity_shift / cavity_precision - centre[i], 1 / cavity_precision
        )
        new_precision = min(max(1 / cut_variance - cavity_precision, 0.0), 1e4 / room[i] ** 2)
        new_shift = (cut_mean + centre[i]) * (new_precision + cavity_precision) - cavity_shift
        precision[i] += _DAMPING * (new_precision - precision[i])
        shift[i] += _DAMPING * (new_shift - shift[i])


@kernel
def _truncated_moments(mean: float, variance: float) -> tuple[float, float]:
    """Of a normal distribution restricted to [-1, 1]."""
    deviation = math.sqrt(variance)
    # Mirrored so that both limits are in the lower tail, where erfc stays accurate.
    high = max((1 - abs(mean)) / deviation, -30.0)
    low = high - 2 / deviation
    up_to_high, up_to_low = math.erfc(-high / math.sqrt(2)), math.erfc(-low / math.sqrt(2))
    mass = max(up_to_high - up_to_low, 1e-12 * up_to_high) * math.sqrt(math.pi / 2)
    at_low, at_high = math.exp(-low * low / 2) / mass, math.exp(-high * high / 2) / mass
    pull = at_low - at_high
    narrowing = min(max(1 + low * at_low - high * at_high - pull**2, 1e-8), 1.0)
    return np.sign(mean) * (1 - deviation * (high - pull)), variance * narrowing
