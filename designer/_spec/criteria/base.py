"""What all criteria share: a quantity that is bounded, set equal to a value, or minimised."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, Field, StrictBool, model_validator

from designer._arrays import Floats
from designer._spec.axis import Axis, band_grid
from designer._spec.criteria.basis import ALL_SPACES, Basis, Space
from designer._spec.criteria.terms import Requirement
from designer._spec.fields import AnyCase, Decibels, Number, Table
from designer._spec.peaks import POINTS_A_TAP, extent

DEFAULT_TOLERANCE = 1e-4
"""How near an equality holds when integer taps cannot meet it exactly."""
_EXACT = 1e-10
_SMALLEST_BOUND = 1e-12


class Aim(NamedTuple):
    """The highest magnitude that a criterion wants between two frequencies, and that it allows."""

    start: float
    stop: float
    wanted: float
    allowed: float = 0.0
    """0 where the criterion bounds no single frequency."""


class Criterion(Table):
    """Make one with `kinds.parse_criterion`."""

    # Most specifications use no criterion, and building every kind's validator would delay them.
    model_config = ConfigDict(defer_build=True)

    kind: Annotated[str, AnyCase]
    min: Number | None = None
    max: Number | None = None
    max_db: Decibels | None = None
    equals: Number | None = None
    tolerance: Annotated[Number, Field(gt=0)] | None = None
    minimize: StrictBool = False
    slack: Annotated[Number, Field(gt=0)] = 0.1

    signed: ClassVar[bool] = False
    """Whether `min` and a nonzero `equals` make sense; a norm has only an upper bound."""
    default_bounds: ClassVar[tuple[float, float] | None] = None
    decibels_a_decade: ClassVar[int] = 0
    """20 for a magnitude and 10 for a power, which `max_db` may then bound."""
    unit: ClassVar[str] = ""

    @abstractmethod
    def measure(self, basis: Basis) -> tuple[float, float]:
        """The least and the greatest value of the quantity, for `basis.reference`."""

    @abstractmethod
    def requirements(self, basis: Basis, low: float, high: float) -> list[Requirement]:
        """Constraints that keep the quantity from `low` to `high`."""

    def spaces(self) -> tuple[Space, ...]:
        """The variables in which the constraints are convex."""
        return ALL_SPACES

    def integers_can_equal(self, basis: Basis) -> bool:
        return False

    def wants_odd_symmetry(self) -> bool:
        return False

    def aims(self, axis: Axis) -> tuple[Aim, ...]:
        """The levels that this asks for, from which the bound on the transitions follows."""
        return ()

    def shapes_the_passband(self) -> bool:
        """Whether this may ask for a response well above its level at DC."""
        return False

    def allowance(self) -> float:
        """The upper bound, or 0 for an objective, whose bound is not known yet."""
        return 0.0 if self.minimize else (self.bounds() or (0.0, 0.0))[1]

    def check_on(self, axis: Axis) -> None:
        """Raise ValueError if a frequency is off the axis."""

    def bounds(self) -> tuple[float, float] | None:
        """What was asked, an objective aside."""
        if self.equals is not None:
            return self.equals, self.equals
        high = self.max if self.max_db is None else 10 ** (self.max_db / self.decibels_a_decade)
        if self.min is None and high is None:
            return None if self.minimize else self.default_bounds
        return -np.inf if self.min is None else self.min, np.inf if high is None else high

    def integer_bounds(self, basis: Basis) -> tuple[float, float]:
        """The bounds with an equality widened to its tolerance, if it has one."""
        low, high = self.bounds() or (-np.inf, np.inf)
        if low < high or (self.tolerance is None and self.integers_can_equal(basis)):
            return low, high
        tolerance = self.tolerance or DEFAULT_TOLERANCE * (abs(high) or 1)
        return low - tolerance, high + tolerance

    def size(self, basis: Basis) -> float:
        """What `minimize` makes small: the quantity's greatest magnitude."""
        return max(*map(abs, self.measure(basis)), _SMALLEST_BOUND)

    def bounded_at(self, size: float) -> Self:
        """The objective as a bound."""
        low, high = self.bounds() or (-np.inf, np.inf)
        floor = max(low, -size) if self.signed else None
        limits = {"min": floor, "max": min(high, size), "max_db": None, "minimize": False}
        return self.model_copy(update=limits)

    def judge(self, basis: Basis) -> tuple[str, str, bool]:
        """Asked, achieved, and whether it holds."""
        (least, most), (low, high) = self.measure(basis), self.integer_bounds(basis)
        slop = _EXACT * (1 + abs(high)) if low == high else 1e-9 * max(abs(least), abs(most))
        holds = bool(low - slop <= least and most <= high + slop)
        if low == high:
            error = max(abs(least - low), abs(most - low))
            return f"exactly {low:g}", f"exactly {low:g}" if holds else f"{error:.3g} off", holds
        asked = f"{self._spelt(low)} to {self._spelt(high)}"
        if np.isinf(high):
            asked = "the least" if np.isinf(low) else f"at least {self._spelt(low)}"
        elif np.isinf(low) or not self.signed:
            asked = f"at most {self._spelt(high)}"
        spread = f"{self._spelt(least)} to " if self.signed and least < most else ""
        return asked, spread + self._spelt(most), holds

    def _spelt(self, value: float) -> str:
        if self.decibels_a_decade == 20 and value > 0:
            return f"{value:.4g} ({20 * np.log10(value):.2f} dB)"
        return f"{value:.6g}{self.unit}"

    @model_validator(mode="after")
    def _has_a_goal(self) -> Self:
        if self.max_db is not None and (self.max is not None or not self.decibels_a_decade):
            raise ValueError(f"max_db does not apply here; give max alone for kind {self.kind}")
        others = (self.min, self.max, self.max_db)
        if self.equals is not None and (self.minimize or others != (None, None, None)):
            raise ValueError("equals leaves no room for min, max or minimize; keep one")
        if not self.signed and (self.min is not None or self.equals):
            raise ValueError(f"a lower bound on {self.kind} is not convex; give max, or minimize")
        low, high = self.bounds() or (-np.inf, np.inf)
        if np.isinf(low) and np.isinf(high) and not self.minimize:
            raise ValueError("has no goal; add max, or minimize = true")
        if low > high or (high < 0 and not self.signed):
            raise ValueError("max is below the least possible value; raise it")
        return self


def extent_over(
    corners: Floats, basis: Basis, quantity: Callable[[Floats], Floats]
) -> tuple[float, float]:
    return extent(quantity, band_grid(corners, POINTS_A_TAP * basis.length, 64))


def quadrature(corners: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, fine enough for any product of two responses."""
    edges = band_grid(corners, basis.length)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def is_dyadic(value: float) -> bool:
    """Whether a word of ordinary length holds the value exactly."""
    return float(value * 2**16).is_integer()
