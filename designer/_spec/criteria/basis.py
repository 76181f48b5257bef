"""The real vector x that a design problem solves for, and the quantities that are linear in it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Complexes, Floats
from designer._spec.axis import Axis
from designer._structures.filters import fir_filter, symmetry_of
from designer._structures.response import response

Space = Literal["amplitude", "taps", "power"]
"""x is the first half of symmetric taps, all the taps, or their autocorrelation."""
ALL_SPACES: tuple[Space, ...] = ("amplitude", "taps", "power")
Taps = NDArray[Any]


@dataclass(frozen=True)
class Basis:
    """Complex taps or lags are stored as real parts, then imaginary parts."""

    space: Space
    length: int
    axis: Axis
    symmetry: int = 1
    reference: Taps = field(default_factory=lambda: np.zeros(0))
    """The taps being measured, or the last round's; empty before the first round."""

    @staticmethod
    def around(taps: Taps, axis: Axis, linear_phase: bool) -> "Basis":
        symmetry = symmetry_of(taps.tolist(), 1e-9) if linear_phase else 0
        return Basis("amplitude" if symmetry else "power", len(taps), axis, symmetry or 1, taps)

    @property
    def exponent(self) -> int:
        """`level` is the magnitude to this power."""
        return 2 if self.space == "power" else 1

    @property
    def centre(self) -> float:
        return (self.length - 1) / 2

    @property
    def size(self) -> int:
        if self.space == "amplitude":
            return (self.length + (self.symmetry > 0)) // 2
        return 2 * self.length - (self.space == "power") if self.axis.two_sided else self.length

    def expansion(self) -> Taps:
        """The matrix from x to the taps, or to the lags 0, 1, ... of their autocorrelation."""
        matrix = np.eye(self.length)
        if self.space == "amplitude":
            return np.sign(matrix + self.symmetry * matrix[::-1])[:, : self.size]
        if self.axis.two_sided:
            return np.hstack([matrix, 1j * matrix[:, int(self.space == "power") :]])
        return matrix

    def vector(self, taps: Taps) -> Floats:
        if self.space == "amplitude":
            return taps[: self.size]
        values = autocorrelation(taps) if self.space == "power" else taps
        if self.axis.two_sided:
            return np.r_[values.real, values.imag[int(self.space == "power") :]]
        return values

    def level(self, omega: Floats, derivative: int = 0) -> Floats:
        """Rows that give the signed amplitude or the power, or a derivative of it."""
        if self.space == "amplitude":
            lags = self.centre - np.arange(self.size)
            quarter_turns = derivative + (self.symmetry < 0)
        else:
            lags, quarter_turns = np.arange(self.length, dtype=float), derivative
        weights = np.where(lags == 0, 1.0, 2.0) * lags**derivative
        rows = weights * _turned_cosine(np.outer(omega, lags), quarter_turns)
        if self.axis.two_sided:
            sines = weights * _turned_cosine(np.outer(omega, lags), quarter_turns - 1)
            return np.hstack([rows, sines[:, 1:]])
        return rows

    def carrier(self, omega: Floats) -> Complexes:
        """Linear phase: response = amplitude * carrier. Odd symmetry lags by 90 degrees."""
        return np.exp(-1j * self.centre * omega) * (1 if self.symmetry > 0 else -1j)

    def response(self, omega: Floats, moment: int = 0) -> Complexes:
        """Rows that give the transform of `n**moment * taps[n]`."""
        n = np.arange(self.length)
        return np.asarray(
            (n**moment * np.exp(-1j * np.outer(omega, n))) @ self.expansion(), complex
        )

    def reference_response(self, omega: Floats) -> Complexes:
        return response(fir_filter(self.reference), omega)

    def reference_level(self, omega: Floats, derivative: int = 0) -> Floats:
        vector = self.vector(self.reference)
        parts = np.array_split(omega, 1 + len(omega) * self.size // 2**22)
        return np.hstack([self.level(part, derivative) @ vector for part in parts])


def autocorrelation(taps: Taps) -> Taps:
    return np.correlate(taps, taps, "full")[len(taps) - 1 :]


def _turned_cosine(angle: Floats, quarter_turns: int) -> Floats:
    values = np.sin(angle) if quarter_turns % 2 else np.cos(angle)
    # Zeros must be exact, or an equality at DC or Nyquist would gain rows of pure round-off.
    values[abs(values) < 1e-15 * (1 + abs(angle))] = 0
    return -values if quarter_turns % 4 in (1, 2) else values
