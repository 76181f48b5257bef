"""Criteria on the level and energy of the response."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from designer._arrays import Floats
from designer._spec.axis import Axis
from designer._spec.band import Band
from designer._spec.criteria.base import Criterion, extent_over, quadrature
from designer._spec.criteria.basis import ALL_SPACES, Basis, Space
from designer._spec.criteria.terms import (
    Requirement,
    Slabs,
    Term,
    between,
    euclidean_ball,
    once,
    within,
)
from designer._spec.fields import AnyCase, Whole
from designer._spec.span import Span


def level_at_most(basis: Basis, omega: Floats, bound: Floats | float) -> Term:
    if basis.space == "power":
        return between(basis.level(omega), -np.inf, np.square(bound))
    return within(
        basis.level(omega) if basis.space == "amplitude" else basis.response(omega), 0.0, bound
    )


class Level(Span, Criterion):
    """The highest magnitude in a band."""

    decibels_a_decade = 20

    def measure(self, basis: Basis) -> tuple[float, float]:
        return extent_over(
            self.corners(basis.axis), basis, lambda w: np.abs(basis.reference_response(w))
        )

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        return [Requirement(lambda w: level_at_most(basis, w, high), self.corners(basis.axis))]


class Energy(Span, Criterion):
    """The share of the sum of squared taps that lies in a band."""

    signed = True
    decibels_a_decade = 10

    def spaces(self) -> tuple[Space, ...]:
        return ("power",) if self.shapes_the_passband() else ALL_SPACES

    def shapes_the_passband(self) -> bool:
        return (self.bounds() or (0,))[0] > 0

    def _nodes(self, basis: Basis) -> tuple[Floats, Floats]:
        omega, weights = quadrature(self.corners(basis.axis), basis)
        return omega, weights / (2 * np.pi if basis.axis.two_sided else np.pi)

    def measure(self, basis: Basis) -> tuple[float, float]:
        omega, weights = self._nodes(basis)
        energy = float(weights @ np.abs(basis.reference_response(omega)) ** 2)
        return energy, energy

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        omega, weights = self._nodes(basis)
        if basis.space == "power":
            row = (weights @ basis.level(omega))[None]
            return once(between(row, low if low > 0 else -np.inf, high))
        rows = np.sqrt(weights)[:, None] * basis.response(omega)
        return once(euclidean_ball(rows, np.zeros(len(rows)), np.sqrt(high)))


class RelativeMask(Criterion):
    """Bands whose levels all float by one common factor. The quantity is the excess in dB."""

    bands: tuple[Band, ...] = Field(min_length=1)

    signed = True
    default_bounds = (-np.inf, 0.0)
    unit = " dB"

    def spaces(self) -> tuple[Space, ...]:
        return ("amplitude", "power")

    def shapes_the_passband(self) -> bool:
        return True

    def check_on(self, axis: Axis) -> None:
        for band in self.bands:
            band.check_on(axis)
        if not any(band.is_passband(axis) for band in self.bands):
            raise ValueError("no band has a lower bound to be relative to; add a passband")

    def measure(self, basis: Basis) -> tuple[float, float]:
        def worst(side: int) -> float:
            def ratio(omega: Floats) -> Floats:
                lower, upper = self._bounds(basis.axis, omega)
                level = np.abs(basis.reference_response(omega)) + 1e-200
                return level / upper if side else lower / level

            return max(extent_over(b.corners(basis.axis), basis, ratio)[1] for b in self.bands)

        excess = 10 * np.log10(worst(0) * worst(1) + 1e-300)
        return excess, excess

    def _bounds(self, axis: Axis, omega: Floats) -> tuple[Floats, Floats]:
        ceiling = max(b.magnitude_bounds(axis, b.corners(axis))[1].max() for b in self.bands)
        lower, upper = np.zeros(len(omega)), np.full(len(omega), ceiling)
        for band in self.bands:
            start, stop = band.corners(axis)[[0, -1]]
            inside = (omega >= start) & (omega <= stop)
            low, high = band.magnitude_bounds(axis, omega[inside])
            lower[inside] = np.maximum(lower[inside], low)
            upper[inside] = np.minimum(upper[inside], high)
        return lower, upper

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        def term(omega: Floats) -> Term:
            lower, upper = self._bounds(basis.axis, omega)
            lower, upper = lower / 10 ** (high / 20), upper * 10 ** (high / 20)
            lower, upper = lower**basis.exponent, upper**basis.exponent
            lower = np.where(lower > 0, lower, -upper if basis.exponent == 1 else -np.inf)
            room = np.where(
                np.isfinite(upper - lower), (upper - lower) / 2, np.minimum(upper, abs(lower))
            )
            return Slabs(basis.level(omega), lower, upper, np.minimum(room, 1e6), (1e-3, 1e3))

        return [
            Requirement(term, np.unique(np.hstack([b.corners(basis.axis) for b in self.bands])))
        ]

    @model_validator(mode="after")
    def _is_a_bound(self) -> Self:
        if self.minimize or self.min is not None or self.equals is not None:
            raise ValueError(
                "a relative mask is a bound; to tighten it, minimize another criterion"
            )
        return self


class BandEdge(Criterion):
    """Widens a band towards its neighbour as far as the other requirements allow."""

    band: Annotated[Whole, Field(ge=1)]
    edge: Annotated[Literal["from", "to"], AnyCase]

    default_bounds: ClassVar[None] = None

    def measure(self, basis: Basis) -> tuple[float, float]:
        return 0.0, 0.0

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        return []

    @model_validator(mode="after")
    def _is_the_objective(self) -> Self:
        if not self.minimize or self.bounds():
            raise ValueError("needs minimize = true and no bound; the band's own edge is the bound")
        return self
