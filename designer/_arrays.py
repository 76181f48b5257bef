"""Names for the array types, and what all numerical modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]


def triangular_factor(matrix: Floats) -> Floats:
    """The R of a QR factorization."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def convolved(first: Floats, second: Floats) -> Floats:
    """By NumPy's transform, since SciPy's module for this is slow to import."""
    if len(first) == 1:
        return np.asarray(first * second)
    length = len(first) + len(second) - 1
    size = 1 << length.bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]
