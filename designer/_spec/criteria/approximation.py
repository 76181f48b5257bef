"""Criteria on the distance from a wanted response."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np

from designer._arrays import Complexes, Floats
from designer._spec.axis import Axis
from designer._spec.criteria.base import Aim, Criterion, extent_over, quadrature
from designer._spec.criteria.basis import Basis, Space
from designer._spec.criteria.terms import (
    Ball,
    Matrix,
    Requirement,
    Term,
    between,
    euclidean_ball,
    once,
    within,
)
from designer._spec.fields import AnyCase, DecibelBound, LinearBound, Number
from designer._spec.span import Span

_NEAR_DC = 1e-7


class Target(Span):
    """A wanted magnitude, `gain * abs(omega)**exponent`, and the weight of errors from it."""

    gain: LinearBound | None = None
    gain_db: DecibelBound | None = None
    exponent: Number = 0.0
    weight: LinearBound = 1.0

    def wanted(self, axis: Axis, omega: Floats) -> Floats:
        gain = self.level(self.gain, axis, omega, 1.0) * 10 ** (
            self.level(self.gain_db, axis, omega) / 20
        )
        return gain * np.maximum(abs(omega), _NEAR_DC) ** self.exponent

    def weights(self, axis: Axis, omega: Floats) -> Floats:
        return self.level(self.weight, axis, omega)

    def summits(self, axis: Axis) -> Floats:
        """Where the wanted level may be highest. A power law must be let run on past its edge."""
        corners = self.corners(axis)
        if not self.exponent:
            return corners
        return np.r_[corners, np.pi if self.exponent > 0 else abs(corners).min() / 2]

    def check_on(self, axis: Axis) -> None:
        super().check_on(axis)
        if self.weights(axis, self.corners(axis)).min() <= 0:
            raise ValueError("weight must be above 0; leave a range out to ignore it")


class Error(Target, Criterion):
    """The weighted error of the complex response or of the power, in one band or several."""

    bands: tuple[Target, ...] = ()
    of: Annotated[Literal["response", "power"], AnyCase] = "response"
    phase_deg: Number = 0.0
    delay_samples: Number | None = None

    def spaces(self) -> tuple[Space, ...]:
        return ("power",) if self.of == "power" else ("amplitude", "taps")

    def wants_odd_symmetry(self) -> bool:
        return self.phase_deg % 180 == 90

    def check_on(self, axis: Axis) -> None:
        if self.bands and (self.start, self.stop, self.gain, self.gain_db) != (None,) * 4:
            raise ValueError("from, to and gain belong inside each of the bands; move them")
        for target in self.targets():
            Target.check_on(target, axis)

    def targets(self) -> tuple[Target, ...]:
        return self.bands or (self,)

    def aims(self, axis: Axis) -> tuple[Aim, ...]:
        return tuple(self._aim(target, axis) for target in self.targets())

    def _aim(self, target: Target, axis: Axis) -> Aim:
        return Aim(*target.edges(axis), abs(target.wanted(axis, target.summits(axis))).max())

    def _goal(self, target: Target, basis: Basis, omega: Floats) -> Complexes:
        delay = basis.centre if self.delay_samples is None else self.delay_samples
        turn = np.exp(1j * (np.radians(self.phase_deg) - delay * omega))
        return target.wanted(basis.axis, omega) * turn

    def error(self, target: Target, basis: Basis, omega: Floats) -> Floats:
        achieved, goal = basis.reference_response(omega), self._goal(target, basis, omega)
        return np.abs(
            np.abs(achieved) ** 2 - np.abs(goal) ** 2 if self.of == "power" else achieved - goal
        )

    def residual(self, target: Target, basis: Basis, omega: Floats) -> tuple[Matrix, Matrix]:
        """(rows, centre) such that the error is `abs(rows @ x - centre)`."""
        goal = self._goal(target, basis, omega)
        if basis.space == "power":
            return basis.level(omega), np.abs(goal) ** 2
        if basis.space == "taps":
            return basis.response(omega), goal
        goal = goal / basis.carrier(omega)
        return basis.level(omega), goal.real if np.allclose(goal.imag, 0, atol=1e-11) else goal


class PeakError(Error):
    decibels_a_decade = 20

    def _corners(self, target: Target, axis: Axis) -> Floats:
        return target.corners(axis)

    def _aim(self, target: Target, axis: Axis) -> Aim:
        omega, exponent = target.summits(axis), 2 if self.of == "power" else 1
        error = self.allowance() / target.weights(axis, omega)
        allowed = (abs(target.wanted(axis, omega)) ** exponent + error).max() ** (1 / exponent)
        return super()._aim(target, axis)._replace(allowed=allowed)

    def measure(self, basis: Basis) -> tuple[float, float]:
        def weighted(target: Target, omega: Floats) -> Floats:
            return target.weights(basis.axis, omega) * self.error(target, basis, omega)

        return 0.0, max(
            extent_over(self._corners(target, basis.axis), basis, partial(weighted, target))[1]
            for target in self.targets()
        )

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        def term(target: Target, omega: Floats) -> Term:
            radius = high / target.weights(basis.axis, omega)
            return within(*self.residual(target, basis, omega), radius)

        return [Requirement(partial(term, t), self._corners(t, basis.axis)) for t in self.targets()]


class Hilbert(PeakError):
    """A lag of 90 degrees at positive frequencies: a cosine comes out as a sine."""

    phase_deg: Number = -90.0


class Differentiator(PeakError):
    """The error relative to `j * omega`."""

    phase_deg: Number = 90.0
    exponent: Number = 1.0

    def _corners(self, target: Target, axis: Axis) -> Floats:
        # The relative error is 0 / 0 at DC itself, and flat near it.
        corners = target.corners(axis)
        return np.maximum(corners, 1e-3 * corners[-1])

    def weights(self, axis: Axis, omega: Floats) -> Floats:
        return super().weights(axis, omega) / np.abs(self.wanted(axis, omega))


class IntegralError(Error):
    """The integral over radians a sample of the weighted error to some power."""

    @abstractmethod
    def power(self) -> int: ...

    def _nodes(self, basis: Basis) -> Iterator[tuple[Target, Floats, Floats]]:
        for target in self.targets():
            omega, weights = quadrature(target.corners(basis.axis), basis)
            yield target, omega, weights * target.weights(basis.axis, omega)

    def measure(self, basis: Basis) -> tuple[float, float]:
        parts = (
            w @ self.error(t, basis, omega) ** self.power() for t, omega, w in self._nodes(basis)
        )
        return 0.0, float(sum(parts))

    def weighted_residual(self, basis: Basis) -> tuple[Matrix, Matrix]:
        rows, centres = [], []
        for target, omega, weights in self._nodes(basis):
            matrix, centre = self.residual(target, basis, omega)
            rows.append(weights[:, None] ** (1 / self.power()) * matrix)
            centres.append(weights ** (1 / self.power()) * centre)
        return np.vstack(rows), np.hstack(centres)


class SquaredError(IntegralError):
    decibels_a_decade = 10

    def power(self) -> int:
        return 2

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        return once(euclidean_ball(*self.weighted_residual(basis), np.sqrt(high)))


class L1Error(IntegralError):
    def power(self) -> int:
        return 1

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        return once(Ball(*self.weighted_residual(basis), high, 1))


class PhaseError(Span, Criterion):
    """The phase's distance in degrees from that of a delay."""

    phase_deg: Number = 0.0
    delay_samples: Number

    unit = " deg"

    def spaces(self) -> tuple[Space, ...]:
        return ("taps",)

    def undo(self, omega: Floats) -> Complexes:
        return np.exp(1j * (self.delay_samples * omega - np.radians(self.phase_deg)))

    def measure(self, basis: Basis) -> tuple[float, float]:
        def error(omega: Floats) -> Floats:
            return abs(np.angle(basis.reference_response(omega) * self.undo(omega), deg=True))

        return extent_over(self.corners(basis.axis), basis, error)

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        half_width = np.radians(min(high, 89.0))
        return sector(
            basis, self.corners(basis.axis), lambda w: (-np.angle(self.undo(w)), half_width + 0 * w)
        )


def sector(
    basis: Basis, corners: Floats, bounds: Callable[[Floats], tuple[Floats, Floats]]
) -> list[Requirement]:
    """The phase within a half-width of a centre: the response lies between two half planes."""

    def side(sign: int, omega: Floats) -> Term:
        centre, half_width = bounds(omega)
        half_width = np.clip(half_width, 1e-9, np.pi / 2)
        turn = np.exp(-1j * (centre + sign * half_width))
        level = np.abs(basis.reference_response(omega)) + 1e-9 if basis.reference.size else 1.0
        rows = sign * (basis.response(omega) * turn[:, None]).imag
        return between(rows, -np.inf, 0.0, level * np.sin(half_width))

    return [Requirement(partial(side, sign), corners) for sign in (1, -1)]
