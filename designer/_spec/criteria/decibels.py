"""Criteria on the error in dB: log-Chebyshev approximation and equalizers."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from designer._arrays import Floats
from designer._spec.axis import Axis, band_grid
from designer._spec.criteria.approximation import Target
from designer._spec.criteria.base import Aim, Criterion, extent_over, quadrature
from designer._spec.criteria.basis import Basis, Space
from designer._spec.criteria.terms import Requirement, Slabs, once
from designer._spec.fields import Decibels, Whole
from designer._spec.given import Measured

Curve = Callable[[Floats], Floats]
_MOST_ERROR_DB = 400


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + 1e-300)


def _ratio_slabs(rows: Floats, error_db: Floats, exponent: int, range_db: float) -> Slabs:
    """Each row within `error_db` of 1. The room is the bounds' rate of change with the error."""
    log_ratio = error_db * exponent * np.log(10) / 20
    floating = 10 ** (range_db * exponent / 20)
    limits = (1 / floating, floating) if range_db else None
    return Slabs(rows, np.exp(-log_ratio), np.exp(log_ratio), np.tanh(log_ratio), limits)


class DecibelError(Target, Criterion):
    """The peak error in dB from the wanted magnitude; with none given, half the ripple."""

    unit = " dB"

    def spaces(self) -> tuple[Space, ...]:
        return ("amplitude", "power")

    def check_on(self, axis: Axis) -> None:
        super().check_on(axis)
        if self.wanted(axis, self.corners(axis)).min() <= 0:
            raise ValueError(
                'an error in dB needs a gain above 0; use kind = "level" for a stopband'
            )

    def paths(self, axis: Axis) -> list[Curve]:
        """For each path through the filter, the magnitude that multiplies its response."""
        return [lambda omega: 1 / self.wanted(axis, omega)]

    def range_db(self) -> float:
        return 0.0

    def aims(self, axis: Axis) -> tuple[Aim, ...]:
        omega = self.summits(axis)
        wanted = np.max([1 / path(omega) for path in self.paths(axis)], 0)
        wanted = wanted * 10 ** (self.range_db() / 20)
        error_db = np.minimum(self.allowance() / self.weights(axis, omega), _MOST_ERROR_DB)
        return (Aim(*self.edges(axis), wanted.max(), (wanted * 10 ** (error_db / 20)).max()),)

    def _path_extent(self, basis: Basis, path: Curve) -> tuple[float, float]:
        def error(omega: Floats) -> Floats:
            level = np.abs(basis.reference_response(omega)) * path(omega)
            return self.weights(basis.axis, omega) * _decibels(level**2)

        return extent_over(self.corners(basis.axis), basis, error)

    def measure(self, basis: Basis) -> tuple[float, float]:
        worst = 0.0
        for path in self.paths(basis.axis):
            low, high = self._path_extent(basis, path)
            gain = np.clip((low + high) / 2, -self.range_db(), self.range_db())
            worst = max(worst, high - gain, gain - low)
        return 0.0, float(worst)

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        def term(path: Curve, omega: Floats) -> Slabs:
            rows = basis.level(omega) * path(omega)[:, None] ** basis.exponent
            error_db = high / self.weights(basis.axis, omega)
            return _ratio_slabs(rows, error_db, basis.exponent, self.range_db())

        corners = self.corners(basis.axis)
        return [Requirement(partial(term, path), corners) for path in self.paths(basis.axis)]


class Equalizer(DecibelError):
    """The error in dB of the filter in series with each measured response.

    The measurements' common mean level is taken off first, so dB SPL serve as they are.
    """

    measured: Annotated[
        tuple[Measured, ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        Field(min_length=1),
    ]
    gain_range_db: Annotated[Decibels, Field(ge=0)] = 0.0
    bands_per_octave: Annotated[Whole, Field(ge=1, le=48)] | None = None

    def spaces(self) -> tuple[Space, ...]:
        return ("power",) if self.bands_per_octave else super().spaces()

    def range_db(self) -> float:
        return self.gain_range_db

    def edges(self, axis: Axis) -> tuple[float, float]:
        start = max(response.frequency[0] for response in self.measured)
        stop = min(axis.highest, *(response.frequency[-1] for response in self.measured))
        return start if self.start is None else self.start, stop if self.stop is None else self.stop

    def corners(self, axis: Axis) -> Floats:
        points = np.hstack([response.frequency for response in self.measured])
        return np.union1d(super().corners(axis), axis.omega(np.clip(points, *self.edges(axis))))

    def check_on(self, axis: Axis) -> None:
        start, stop = self.edges(axis)
        for response in self.measured:
            first, last = response.frequency[0], response.frequency[-1]
            if not first <= start < stop <= last:
                raise ValueError(
                    f"a measurement covers {first:g} to {last:g}, not {start:g} to {stop:g}; "
                    "check from, to and sample_rate"
                )
        if self.bands_per_octave and start <= 0:
            raise ValueError("octaves cannot start at 0; give from")
        if self.weight != 1 and (self.gain_range_db or self.bands_per_octave):
            raise ValueError("weight does not combine with gain_range_db or bands_per_octave")
        super().check_on(axis)

    def paths(self, axis: Axis) -> list[Curve]:
        def level_db(response: Measured, omega: Floats) -> Floats:
            return np.interp(axis.frequency(omega), response.frequency, response.db)

        def path(response: Measured, omega: Floats) -> Floats:
            return 10 ** ((level_db(response, omega) - mean_db) / 20) / self.wanted(axis, omega)

        grid = band_grid(axis.omega(self.edges(axis)), 0, 1024)
        mean_db = np.mean([level_db(response, grid) for response in self.measured])
        return [partial(path, response) for response in self.measured]

    def _band_averages(self, basis: Basis, path: Curve) -> Floats:
        """Rows that give the mean power in each fractional-octave band."""
        corners = self.corners(basis.axis)
        count = max(1, round(np.log2(corners[-1] / corners[0]) * (self.bands_per_octave or 1)))
        rows = []
        for start, stop in pairwise(np.geomspace(corners[0], corners[-1], count + 1)):
            omega, weights = quadrature(np.unique(np.clip(corners, start, stop)), basis)
            rows.append(weights * path(omega) ** 2 @ basis.level(omega) / (stop - start))
        return np.array(rows)

    def _path_extent(self, basis: Basis, path: Curve) -> tuple[float, float]:
        if not self.bands_per_octave:
            return super()._path_extent(basis, path)
        levels = _decibels(abs(self._band_averages(basis, path) @ basis.vector(basis.reference)))
        return levels.min(), levels.max()

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        if not self.bands_per_octave:
            return super().requirements(basis, low, high)
        averages = [self._band_averages(basis, path) for path in self.paths(basis.axis)]
        slabs = [_ratio_slabs(a, np.full(len(a), high), 2, self.range_db()) for a in averages]
        return [requirement for term in slabs for requirement in once(term)]
