"""Names for the array types, and what all numerical modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]


def triangular_factor(matrix: Floats) -> Floats:
    """The R of a QR factorization."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
