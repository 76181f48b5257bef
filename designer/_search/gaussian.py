"""A Gaussian fitted to a region by expectation propagation (Minka, 2001).

It says cheaply where the remaining coefficients can lie once some are fixed, which would otherwise
take two linear programs a coefficient.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.special import log_ndtr

from designer._arrays import Floats, Integers, triangular_factor
from designer._search.region import Region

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
        root = solve_triangular(cholesky, np.eye(size), lower=True, check_finite=False).T
        mean, spread = root @ (root.T @ (shift @ rows)), rows @ root
        variance = np.einsum("ij,ij->i", spread, spread) + 1e-30
        # Each row's site is set so that the marginal matches the cavity cut off at the
        # row's bounds.
        cavity_variance = 1 / np.maximum(1 / variance - precision, 1e-3 / variance)
        cavity_mean = cavity_variance * (rows @ mean / variance - shift)
        cut_mean, cut_variance = _truncated_moments(cavity_mean - centre, cavity_variance)
        new_precision = np.clip(1 / cut_variance - 1 / cavity_variance, 0, 1e4 / region.room**2)
        new_shift = (cut_mean + centre) * (
            new_precision + 1 / cavity_variance
        ) - cavity_mean / cavity_variance
        precision += _DAMPING * (new_precision - precision)
        shift += _DAMPING * (new_shift - shift)
    return Gaussian(near + frame @ whiten @ mean, frame @ whiten @ root)


def _truncated_moments(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Of a normal distribution restricted to [-1, 1]."""
    deviation = np.sqrt(variance)
    # Mirrored so that both limits are in the lower tail, where the logarithm stays accurate.
    high = np.maximum((1 - abs(mean)) / deviation, -30)
    low = high - 2 / deviation
    log_high = log_ndtr(high)
    log_mass = log_high + np.log(-np.expm1(np.minimum(log_ndtr(low) - log_high, -1e-12)))
    at_low, at_high = (
        np.exp(-(limit**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for limit in (low, high)
    )
    pull = at_low - at_high
    narrowing = np.clip(1 + low * at_low - high * at_high - pull**2, 1e-8, 1)
    return np.sign(mean) * (1 - deviation * (high - pull)), variance * narrowing
