"""What the real-valued design stage hands on."""

from dataclasses import dataclass

from designer._arrays import Floats
from designer._spec.model import Specification
from designer._structures.filters import Filter


@dataclass(frozen=True)
class Nominal:
    """Real coefficients that meet the specification, as far inside it as they can be."""

    filter: Filter
    spec: Specification
    """What the integers must meet: the user's, with any objective turned into a bound."""
    margin: float
    """The share of the tightest bound's room that is left, from 0 to 1."""
    notes: tuple[str, ...] = ()
    imaginary_taps: tuple[float, ...] = ()
    """Complex taps only: `filter` then holds their real parts."""


@dataclass(frozen=True)
class Ball:
    """The taps `h` with `norm(matrix @ h - target) <= radius`."""

    matrix: Floats
    target: Floats
    radius: float


@dataclass(frozen=True)
class LocalModel:
    """The criteria near given taps: `lower <= rows @ h <= upper`, and inside every ball.

    Equal bounds are an equality, and an absent bound is infinite.
    """

    rows: Floats
    lower: Floats
    upper: Floats
    balls: tuple[Ball, ...] = ()
