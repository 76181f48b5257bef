"""A table that speaks of a range of frequencies, with levels that may vary along it."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from designer._arrays import Floats
from designer._spec.axis import Axis
from designer._spec.fields import Bound, Frequency, Points, Table


def curve(bound: Bound | None, at: Floats, start: float, stop: float, absent: float) -> Floats:
    """A bound's value at each place: straight lines between its points."""
    if bound is None or isinstance(bound, float):
        return np.full(np.shape(at), absent if bound is None else bound)
    if isinstance(bound[0], tuple):
        return np.interp(at, *_columns(bound))
    return np.interp(at, [start, stop], np.array(bound))


def _columns(points: Any) -> Floats:
    return (points if isinstance(points, Points) else Points(points)).columns


def _is_curve(value: Any) -> bool:
    first = value[0] if isinstance(value, tuple) and value else None
    return isinstance(first, tuple) and isinstance(first[0], float)


class Span(Table):
    """An edge that is not given is the end of the axis."""

    start: Frequency | None = Field(None, alias="from")
    stop: Frequency | None = Field(None, alias="to")

    def edges(self, axis: Axis) -> tuple[float, float]:
        return (
            axis.lowest if self.start is None else self.start,
            axis.highest if self.stop is None else self.stop,
        )

    def level(self, bound: Bound | None, axis: Axis, omega: Floats, absent: float = 0.0) -> Floats:
        at = axis.frequency(omega) if isinstance(bound, tuple) else omega
        return curve(bound, at, *self.edges(axis), absent)

    def corners(self, axis: Axis) -> Floats:
        """In radians: the edges, and every frequency between them at which a curve bends."""
        edges = self.edges(axis)
        bends = [_columns(value)[0] for _, value in self if _is_curve(value)]
        return axis.omega(np.unique(np.clip(np.hstack([edges, *bends]), *edges)))

    def check_on(self, axis: Axis) -> None:
        for key, edge in zip(("from", "to"), self.edges(axis), strict=True):
            axis.check(key, edge)

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.start is not None and self.stop is not None and self.start > self.stop:
            raise ValueError(f"from = {self.start:g} is above to = {self.stop:g}; swap them")
        return self
