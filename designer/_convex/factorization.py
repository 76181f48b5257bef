"""Spectral factorization: the minimum-phase taps that have a given autocorrelation."""

import numpy as np
from scipy.linalg import hankel, toeplitz

from designer._arrays import Floats
from designer._spec.criteria.basis import Taps, autocorrelation

_POINTS_A_TAP = 2048
_MOST_POINTS = 1 << 22
_NEWTON_STEPS = 12


def power_spectrum(lags: Taps, points: int) -> Floats:
    """At `points` frequencies from 0 round the whole circle."""
    return 2 * np.fft.fft(lags, points).real - lags[0].real


def spectral_factor(lags: Taps) -> Taps:
    """Kolmogorov's FFT method, then Wilson's Newton iteration.

    A power that dips below zero is first lifted clear of it, so measure the result.
    """
    points = min(_MOST_POINTS, 1 << (_POINTS_A_TAP * len(lags)).bit_length())
    power = power_spectrum(lags, points)
    lift = max(0.0, 1e-15 * abs(power).max() + 1e-300 - 1.5 * power.min())
    lags = np.r_[lags[0].real + lift, lags[1:]]
    # The log of a minimum-phase response is causal, and its real part is known.
    cepstrum = np.fft.ifft(np.log(power + lift) / 2)
    cepstrum[1 : points // 2] *= 2
    cepstrum[points // 2 + 1 :] = 0
    taps = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))[: len(lags)]
    return _refined(taps if np.iscomplexobj(lags) else taps.real, lags)


def autocorrelation_change(taps: Taps) -> tuple[Taps, Taps]:
    """(P, Q): a step d in the taps changes their autocorrelation by `P @ d + Q @ d.conj()`."""
    return np.triu(toeplitz(taps.conj(), taps.conj())), hankel(taps)


def _refined(taps: Taps, lags: Taps) -> Taps:
    best, least = taps, np.inf
    for _ in range(_NEWTON_STEPS):
        error = lags - autocorrelation(taps)
        if np.abs(error).max() < least:
            best, least = taps, np.abs(error).max()
        if least <= 4e-16 * lags[0].real:
            break
        plain, mirrored = autocorrelation_change(taps)
        if np.iscomplexobj(taps):
            # The first tap stays real, which fixes the common phase that the lags leave open.
            system = np.hstack([plain + mirrored, 1j * (plain - mirrored)[:, 1:]])
            step = _solved(
                np.vstack([system.real, system.imag[1:]]), np.r_[error.real, error.imag[1:]]
            )
            taps = taps + step[: len(taps)] + 1j * np.r_[0, step[len(taps) :]]
        else:
            taps = taps + _solved(plain + mirrored, error)
    return best


def _solved(matrix: Floats, right: Floats) -> Taps:
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return np.zeros(len(right))
