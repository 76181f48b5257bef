"""Convex constraints on x, as data.

A margin m pushes each bound inwards by m times its room: 0 is the bound itself, and 1 its middle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer._arrays import Floats, triangular_factor

Matrix = NDArray[Any]


@dataclass(frozen=True)
class Slabs:
    """`lower * scale <= rows @ x <= upper * scale`, row by row. An absent bound is infinite."""

    rows: Floats
    lower: Floats
    upper: Floats
    room: Floats
    floating: tuple[float, float] | None = None
    """The scale is one free number within these limits. Otherwise it is 1, or:"""
    root_rows: Floats | None = None
    """The scale is `sqrt(root_rows @ x)`."""

    def margins(self, x: Floats, scale: Floats | float = 1.0) -> Floats:
        if self.root_rows is not None:
            scale = np.sqrt(np.maximum(self.root_rows @ x, 1e-300))
        value = self.rows @ x
        return np.minimum(value - self.lower * scale, self.upper * scale - value) / self.room


@dataclass(frozen=True)
class Discs:
    """`abs(rows @ x - centre) <= radius`, row by row, in the complex plane."""

    rows: Matrix
    centre: Matrix
    radius: Floats
    room: Floats

    def margins(self, x: Floats, scale: float = 1.0) -> Floats:
        return (self.radius - np.abs(self.rows @ x - self.centre)) / self.room


@dataclass(frozen=True)
class Ball:
    """`norm(rows @ x - centre, order) <= radius`, which is also the room."""

    rows: Matrix
    centre: Matrix
    radius: float
    order: int


@dataclass(frozen=True)
class Equalities:
    rows: Floats
    values: Floats


Term = Slabs | Discs | Ball | Equalities


@dataclass(frozen=True)
class Requirement:
    """A term that must hold at every frequency between corners, or one that has no frequency."""

    term: Callable[[Floats], Term]
    corners: Floats | None = None
    wants_margin: bool = True


def once(term: Term) -> list[Requirement]:
    return [Requirement(lambda _: term)]


def between(
    rows: Floats, lower: ArrayLike, upper: ArrayLike, room: ArrayLike | None = None
) -> Slabs | Equalities:
    low, high = (np.broadcast_to(np.asarray(b, float), len(rows)) for b in (lower, upper))
    if (low == high).all():
        return Equalities(rows, low)
    if room is None:
        size = np.abs(np.where(np.isfinite(low), low, high))
        room = np.where(np.isfinite(high - low), (high - low) / 2, np.where(size, size, 1e-3))
    return Slabs(rows, low, high, np.broadcast_to(np.asarray(room, float), len(rows)))


def within(rows: Matrix, centre: ArrayLike, radius: ArrayLike) -> Term:
    """`abs(rows @ x - centre) <= radius`, as slabs where everything is real."""
    middle, size = np.broadcast_to(centre, len(rows)), np.broadcast_to(radius, len(rows))
    if not size.any():
        return Equalities(*stacked(rows, middle))
    if not np.iscomplexobj(rows) and not np.iscomplexobj(middle):
        return between(rows, middle - size, middle + size)
    return Discs(rows, middle, size, size)


def stacked(rows: Matrix, values: Matrix) -> tuple[Floats, Floats]:
    """Complex rows as real ones, with the same sum of squares."""
    if not np.iscomplexobj(rows) and not np.iscomplexobj(values):
        return rows, values
    return np.vstack([rows.real, rows.imag]), np.r_[values.real, values.imag]


def euclidean_ball(rows: Matrix, centre: Matrix, radius: float) -> Ball:
    """With no more rows than it takes: least squares needs only the triangular factor."""
    triangle = triangular_factor(np.column_stack(stacked(rows, centre)))
    return Ball(triangle[:, :-1], triangle[:, -1], radius, 2)
