"""Criteria on the taps and on responses in time."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from designer._arrays import Floats
from designer._errors import InputError
from designer._limits import MAX_DESIGNED_TAPS
from designer._spec.axis import Axis
from designer._spec.criteria.base import Aim, Criterion, is_dyadic
from designer._spec.criteria.basis import Basis, Space, autocorrelation
from designer._spec.criteria.terms import Ball, Requirement, between, once, within
from designer._spec.fields import LinearBound, Number, Whole
from designer._spec.span import curve

Sample = Annotated[Whole, Field(ge=0, le=4 * MAX_DESIGNED_TAPS)]
Norm = Annotated[Literal["1", "2", "inf"], BeforeValidator(lambda value: str(value).lower())]


class _OnTaps(Criterion):
    def spaces(self) -> tuple[Space, ...]:
        return ("amplitude", "taps")


class _Real(Criterion):
    def check_on(self, axis: Axis) -> None:
        if axis.two_sided:
            raise ValueError(f"{self.kind} needs real taps; use a [[band]] or an error instead")


class DcGain(_Real):
    """The sum of the taps."""

    signed = True

    def integers_can_equal(self, basis: Basis) -> bool:
        return is_dyadic(self.equals or 0)

    def aims(self, axis: Axis) -> tuple[Aim, ...]:
        low, high = self.bounds() or (0.0, 0.0)
        level = max((abs(end) for end in (low, high) if np.isfinite(end)), default=0.0)
        # An objective, or any range around 0, holds DC down and says nothing of the passband.
        return () if low <= 0 <= high else (Aim(0.0, 0.0, level),)

    def measure(self, basis: Basis) -> tuple[float, float]:
        return basis.reference.sum(), basis.reference.sum()

    def spaces(self) -> tuple[Space, ...]:
        high = (self.bounds() or (0, 1))[1]
        return super().spaces() if high > 0 else ("amplitude", "taps")

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        if basis.space == "power":
            return once(between(basis.level(np.zeros(1)), low**2 if low > 0 else -np.inf, high**2))
        return once(between(basis.expansion().sum(0)[None], low, high))


class Envelope(_OnTaps, _Real):
    """The response to a step, an impulse or given samples, less a target."""

    input: Literal["step", "impulse"] | tuple[Number, ...] = "step"
    from_sample: Sample = 0
    to_sample: Sample | None = None
    target: LinearBound = 0.0
    scale: LinearBound = 1.0
    """The bounds are multiplied by this curve, which gives the envelope its shape."""

    signed = True

    def shapes_the_passband(self) -> bool:
        return self.input != "step"

    def _deviation(self, basis: Basis) -> tuple[Floats, Floats]:
        """(matrix, offset): the scaled deviation is `matrix @ taps - offset`."""
        settled = basis.length - 1 + (0 if isinstance(self.input, str) else len(self.input) - 1)
        first = self.from_sample
        last = max(settled, first) if self.to_sample is None else self.to_sample
        signal = np.full(last + 1, float(self.input == "step"))
        given = (1.0,) if isinstance(self.input, str) else self.input[: last + 1]
        signal[: len(given)] = given
        samples = np.arange(first, last + 1, dtype=float)
        target, scale = (curve(c, samples, first, last, 0) for c in (self.target, self.scale))
        ages = np.arange(first, last + 1)[:, None] - np.arange(basis.length)
        matrix = np.where(ages >= 0, signal[np.maximum(ages, 0)], 0.0)
        return matrix / scale[:, None], target / scale

    def measure(self, basis: Basis) -> tuple[float, float]:
        matrix, offset = self._deviation(basis)
        deviation = matrix @ basis.reference - offset
        return deviation.min(), deviation.max()

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        matrix, offset = self._deviation(basis)
        room = (high - low) / 2 if np.isfinite(high - low) else 0.1
        return once(between(matrix @ basis.expansion(), offset + low, offset + high, room))

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.to_sample is not None and self.to_sample < self.from_sample:
            raise ValueError("to_sample is before from_sample; swap them")
        scales = np.array(self.scale)
        if (scales[:, 1] if scales.ndim == 2 else scales).min() <= 0:
            raise ValueError("scale must be above 0; raise it")
        return self


class Nyquist(_OnTaps):
    """Every `period`-th tap from the centre is zero, and the centre tap is `gain / period`."""

    period: Annotated[Whole, Field(ge=2)] = 2
    gain: Number = 1.0
    delay_samples: Sample | None = None

    default_bounds = (0.0, 0.0)

    def integers_can_equal(self, basis: Basis) -> bool:
        return is_dyadic(self.gain / self.period)

    def aims(self, axis: Axis) -> tuple[Aim, ...]:
        return (Aim(0.0, 0.0, abs(self.gain)),)

    def _pinned(self, basis: Basis) -> tuple[Floats, Floats]:
        centre = basis.centre if self.delay_samples is None else self.delay_samples
        if centre != int(centre) or centre >= basis.length:
            raise InputError(
                f"a Nyquist filter of {basis.length} taps has no centre tap at {centre:g}; "
                "use an odd number of taps, or give delay_samples"
            )
        places = np.arange(int(centre) % self.period, basis.length, self.period)
        return np.eye(basis.length)[places], (places == centre) * self.gain / self.period

    def measure(self, basis: Basis) -> tuple[float, float]:
        rows, values = self._pinned(basis)
        return 0.0, np.abs(rows @ basis.reference - values).max()

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        rows, values = self._pinned(basis)
        # Integers can always be zero; only the centre tap may need the tolerance.
        exact = (values == 0) & (self.bounds() == (0, 0))
        rows = rows @ basis.expansion()
        return [
            *once(within(rows[exact], values[exact], 0.0)),
            *once(within(rows[~exact], values[~exact], high)),
        ]


def _norm_at_most(rows: Floats, centre: Floats, norm: Norm, bound: float) -> list[Requirement]:
    if norm == "inf" or not bound:
        return once(within(rows, centre, bound))
    return once(Ball(rows, centre, bound, int(norm)))


class TapError(_OnTaps):
    """A norm of the taps less wanted ones. With none wanted, the l1 norm promotes sparsity."""

    target: tuple[Number, ...] = ()
    norm: Norm = "1"

    def shapes_the_passband(self) -> bool:
        return any(self.target)

    def _wanted(self, basis: Basis) -> Floats:
        return np.pad(np.array(self.target), (0, max(0, basis.length - len(self.target))))

    def measure(self, basis: Basis) -> tuple[float, float]:
        wanted = self._wanted(basis)
        error = np.pad(basis.reference, (0, len(wanted) - basis.length)) - wanted
        return 0.0, float(np.linalg.norm(error, float(self.norm)))

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        wanted = self._wanted(basis)
        rows = np.pad(basis.expansion(), ((0, len(wanted) - basis.length), (0, 0)))
        return _norm_at_most(rows, wanted, self.norm, high)


class SelfOrthogonality(Criterion):
    """A norm of the autocorrelation at the nonzero multiples of `period`, of both signs."""

    period: Annotated[Whole, Field(ge=1)]
    norm: Norm = "2"

    default_bounds = (0.0, 0.0)

    def spaces(self) -> tuple[Space, ...]:
        return ("power",)

    def measure(self, basis: Basis) -> tuple[float, float]:
        lags = autocorrelation(basis.reference)[self.period :: self.period]
        return 0.0, float(np.linalg.norm(np.r_[0, lags, lags], float(self.norm)))

    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        rows = basis.expansion()[self.period :: self.period]
        bound = high / 2 ** (1 / float(self.norm))
        return _norm_at_most(rows, np.zeros(len(rows)), self.norm, bound)
