"""A table that speaks of a range of frequencies, with levels that may vary along it."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from designer._arrays import Floats
from designer._spec.axis import Axis
from designer._spec.fields import Bound, Frequency, Table


def curve(bound: Bound | None, at: Floats, start: float, stop: float, absent: float) -> Floats:
    """A bound's value at each place: straight lines between its points."""
    if bound is None or isinstance(bound, float):
        return np.full(np.shape(at), absent if bound is None else bound)
    points = np.array(bound)
    if points.ndim == 1:
        return np.interp(at, [start, stop], points)
    return np.interp(at, points[:, 0], points[:, 1])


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
        return curve(bound, axis.frequency(omega), *self.edges(axis), absent)

    def corners(self, axis: Axis) -> Floats:
        """In radians: the edges, and every frequency between them at which a curve bends."""
        tables = [value for _, value in self if isinstance(value, tuple) and value]
        bends = [p[0] for table in tables for p in table if isinstance(p, tuple)]
        bends = [bend for bend in bends if isinstance(bend, float)]
        return axis.omega(np.unique(np.clip([*self.edges(axis), *bends], *self.edges(axis))))

    def check_on(self, axis: Axis) -> None:
        for key, edge in zip(("from", "to"), self.edges(axis), strict=True):
            axis.check(key, edge)

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.start is not None and self.stop is not None and self.start > self.stop:
            raise ValueError(f"from = {self.start:g} is above to = {self.stop:g}; swap them")
        return self
