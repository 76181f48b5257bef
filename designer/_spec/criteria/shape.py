"""Criteria on derivatives and zeros: of the amplitude with linear phase, else of the power."""

from abc import abstractmethod
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from designer._arrays import Floats
from designer._spec.axis import Axis
from designer._spec.criteria.base import Criterion, extent_over
from designer._spec.criteria.basis import Basis, Space
from designer._spec.criteria.terms import Matrix, Requirement, Slabs, Term, between, once, within
from designer._spec.fields import AnyCase, Frequency, Whole
from designer._spec.span import Span

_SIGN_TOLERANCE = 1e-5
# Such that the solver's least margin takes half of that tolerance.
_SIGN_ROOM = 0.025


class _OnLevel(Criterion):
    signed = True

    def spaces(self) -> tuple[Space, ...]:
        return ("amplitude", "power")

    def shapes_the_passband(self) -> bool:
        return True


class _DerivativeSign(Span, _OnLevel):
    """A derivative, with the sign that makes the forbidden direction positive."""

    default_bounds = (-np.inf, _SIGN_TOLERANCE)
    derivative: ClassVar[int]

    @abstractmethod
    def sign(self) -> int: ...

    def shapes_the_passband(self) -> bool:
        return self.sign() < 0

    def measure(self, basis: Basis) -> tuple[float, float]:
        def quantity(omega: Floats) -> Floats:
            return self.sign() * basis.reference_level(omega, self.derivative)

        return extent_over(self.corners(basis.axis), basis, quantity)

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        is_sign = (low, high) == self.default_bounds

        def term(omega: Floats) -> Term:
            rows = self.sign() * basis.level(omega, self.derivative)
            return between(rows, low, high, _SIGN_ROOM if is_sign else None)

        return [Requirement(term, self.corners(basis.axis), wants_margin=not is_sign)]


class Monotonic(_DerivativeSign):
    direction: Annotated[Literal["falling", "rising"], AnyCase] = "falling"
    derivative = 1

    def sign(self) -> int:
        return 1 if self.direction == "falling" else -1


class Concavity(_DerivativeSign):
    shape: Annotated[Literal["concave", "convex"], AnyCase] = "concave"
    derivative = 2

    def sign(self) -> int:
        return 1 if self.shape == "concave" else -1


class Slope(Span, _OnLevel):
    """The magnitude's derivative by radians a sample."""

    def spaces(self) -> tuple[Space, ...]:
        low, high = self.bounds() or (0, 0)
        # The root of the power is concave, which serves only bounds on either side of zero.
        return super().spaces() if low <= 0 <= high else ("amplitude",)

    def measure(self, basis: Basis) -> tuple[float, float]:
        def slope(omega: Floats) -> Floats:
            change = basis.reference_level(omega, 1)
            if basis.space == "amplitude":
                return change
            return change / (2 * np.abs(basis.reference_response(omega)) + 1e-200)

        return extent_over(self.corners(basis.axis), basis, slope)

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        def term(omega: Floats) -> Term:
            slabs = between(basis.level(omega, 1) / basis.exponent, low, high)
            if basis.space == "amplitude" or not isinstance(slabs, Slabs):
                return slabs
            room = slabs.room * _reference_magnitude(basis, omega)
            return Slabs(slabs.rows, slabs.lower, slabs.upper, room, root_rows=basis.level(omega))

        return [Requirement(term, self.corners(basis.axis))]


def _reference_magnitude(basis: Basis, omega: Floats) -> Floats:
    if not basis.reference.size:
        return np.ones(len(omega))
    return np.abs(basis.reference_response(omega)) + 1e-6


class SlopeDb(Span, _OnLevel):
    """The slope in dB an octave."""

    unit = " dB/octave"

    def measure(self, basis: Basis) -> tuple[float, float]:
        def slope(omega: Floats) -> Floats:
            level = basis.reference_level(omega) + 1e-200
            return _octave(basis) * omega * basis.reference_level(omega, 1) / level

        return extent_over(self.corners(basis.axis), basis, slope)

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        def side(sign: int, bound: float, omega: Floats) -> Term:
            rows = _octave(basis) * omega[:, None] * basis.level(omega, 1) - bound * basis.level(
                omega
            )
            room = min((high - low) / 2, abs(bound) + 1) + 1e-9
            level = _reference_magnitude(basis, omega) ** basis.exponent
            return between(sign * rows, -np.inf, 0.0, room * level)

        sides = [(sign, bound) for sign, bound in ((1, high), (-1, low)) if np.isfinite(bound)]
        return [Requirement(partial(side, *s), self.corners(basis.axis)) for s in sides]


def _octave(basis: Basis) -> float:
    return 20 * np.log10(2) / basis.exponent


class _AtFrequency(Criterion):
    at: Frequency
    default_bounds = (0.0, 0.0)

    def check_on(self, axis: Axis) -> None:
        axis.check("at", self.at)

    @abstractmethod
    def rows(self, basis: Basis) -> Matrix:
        """Derivatives, each divided by half the length to its order, so all are of one size."""

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        return once(within(self.rows(basis), 0.0, high))


class Flatness(_AtFrequency):
    """The first derivatives vanish."""

    derivatives: Annotated[Whole, Field(ge=1, le=32)] = 2

    def spaces(self) -> tuple[Space, ...]:
        return ("amplitude", "power")

    def integers_can_equal(self, basis: Basis) -> bool:
        return basis.space == "amplitude" and self.at in (0, basis.axis.highest)

    def rows(self, basis: Basis) -> Matrix:
        omega, orders = basis.axis.omega([self.at]), range(1, self.derivatives + 1)
        return np.vstack([basis.level(omega, k) / (basis.length / 2) ** k for k in orders])

    def measure(self, basis: Basis) -> tuple[float, float]:
        return 0.0, abs(self.rows(basis) @ basis.vector(basis.reference)).max()


class Zero(_AtFrequency):
    """The response vanishes, with as many derivatives as the multiplicity asks."""

    multiplicity: Annotated[Whole, Field(ge=1, le=32)] = 1
    decibels_a_decade = 20

    def spaces(self) -> tuple[Space, ...]:
        is_exact = self.bounds() == (0, 0)
        return super().spaces() if is_exact or self.multiplicity == 1 else ("amplitude", "taps")

    def integers_can_equal(self, basis: Basis) -> bool:
        sixths = 6 * self.at / basis.axis.highest
        return not basis.axis.two_sided and any(abs(sixths - k) < 1e-12 for k in (0, 2, 3, 4, 6))

    def rows(self, basis: Basis) -> Matrix:
        omega, orders = basis.axis.omega([self.at]), range(self.multiplicity)
        derivative = basis.level if basis.space == "amplitude" else basis.response
        return np.vstack([derivative(omega, k) / (basis.length / 2) ** k for k in orders])

    def measure(self, basis: Basis) -> tuple[float, float]:
        if basis.space == "power":
            basis = Basis("taps", basis.length, basis.axis, reference=basis.reference)
        return 0.0, np.abs(self.rows(basis) @ basis.vector(basis.reference)).max()

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        if basis.space != "power":
            return super().requirements(basis, low, high)
        # An exact zero of the power is on the edge of what is possible: the design factors it out.
        row = basis.level(basis.axis.omega([self.at]))
        return once(between(row, -np.inf, high**2)) if high else []
