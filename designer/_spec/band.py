"""One `[[band]]`: bounds on magnitude, phase and group delay between two frequencies."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from designer._arrays import Floats
from designer._spec.fields import (
    Bound,
    DecibelBound,
    Decibels,
    Frequency,
    LinearBound,
    Number,
    Table,
)

_LOWER_KEYS = ("min", "min_db", "ripple_db", "attenuation_db")
_UPPER_KEYS = ("max", "max_db", "ripple_db", "attenuation_db")


class Band(Table):
    start: Frequency = Field(alias="from")
    stop: Frequency = Field(alias="to")
    min: LinearBound | None = None
    max: LinearBound | None = None
    min_db: DecibelBound | None = None
    max_db: DecibelBound | None = None
    ripple_db: Annotated[Decibels, Field(gt=0)] | None = None
    gain_db: DecibelBound | None = None
    attenuation_db: DecibelBound | None = None
    min_phase_deg: LinearBound | None = None
    max_phase_deg: LinearBound | None = None
    phase_delay_samples: Number | None = None
    min_group_delay_samples: LinearBound | None = None
    max_group_delay_samples: LinearBound | None = None

    def level(self, bound: Bound | None, frequency: Floats, absent: float = 0.0) -> Floats:
        """A bound's value at each frequency: straight lines between its points."""
        if bound is None or isinstance(bound, float):
            return np.full(np.shape(frequency), absent if bound is None else bound)
        points = np.array(bound)
        if points.ndim == 1:
            return np.interp(frequency, [self.start, self.stop], points)
        return np.interp(frequency, points[:, 0], points[:, 1])

    def magnitude_bounds(self, frequency: Floats) -> tuple[Floats, Floats]:
        """The linear lower and upper bound: 0 and infinity where there is none."""
        lower_db = self.level(self.min_db, frequency, -np.inf)
        upper_db = self.level(self.max_db, frequency, np.inf)
        if self.ripple_db is not None:
            centre = self.level(self.gain_db, frequency)
            lower_db, upper_db = centre - self.ripple_db / 2, centre + self.ripple_db / 2
        if self.attenuation_db is not None:
            upper_db = -self.level(self.attenuation_db, frequency)
        lower = 10 ** (lower_db / 20) if self.min is None else self.level(self.min, frequency)
        upper = 10 ** (upper_db / 20) if self.max is None else self.level(self.max, frequency)
        return lower, upper

    def corners(self) -> Floats:
        """The edges, and every frequency between them at which a bound bends."""
        tables = [np.array(v) for _, v in self if isinstance(v, tuple)]
        bends = [table[:, 0] for table in tables if table.ndim == 2]
        return np.unique(np.clip(np.hstack([self.start, self.stop, *bends]), self.start, self.stop))

    @property
    def bounds_phase(self) -> bool:
        return self.min_phase_deg is not None or self.max_phase_deg is not None

    @property
    def bounds_group_delay(self) -> bool:
        return (self.min_group_delay_samples, self.max_group_delay_samples) != (None, None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start > self.stop:
            raise ValueError(f"from = {self.start:g} is above to = {self.stop:g}; swap them")
        for keys in (_LOWER_KEYS, _UPPER_KEYS):
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"{given[0]} and {given[1]} are both given; keep one")
        if self.gain_db is not None and self.ripple_db is None:
            raise ValueError("gain_db needs ripple_db; add it, or use min_db and max_db")
        magnitude = any(getattr(self, key) is not None for key in _LOWER_KEYS + _UPPER_KEYS)
        if not (magnitude or self.bounds_phase or self.bounds_group_delay):
            raise ValueError("has no bound; add ripple_db, attenuation_db, or min and max")
        self._check_levels(self.corners())
        return self

    def _check_levels(self, corners: Floats) -> None:
        if self.level(self.attenuation_db, corners).min() < 0:
            raise ValueError("attenuation_db is negative; write 60 for a level of -60 dB")
        lower, upper = self.magnitude_bounds(corners)
        if lower.min() < 0 or upper.min() < 0:
            raise ValueError("min and max are magnitudes, never negative; use min_db and max_db")
        if (lower > upper).any():
            raise ValueError("the lower bound is above the upper bound; swap them")
        for name in ("phase_deg", "group_delay_samples"):
            low = self.level(getattr(self, f"min_{name}"), corners, -np.inf)
            if (low > self.level(getattr(self, f"max_{name}"), corners, np.inf)).any():
                raise ValueError(f"min_{name} is above max_{name}; swap them")
        if self.bounds_phase and None in (self.min_phase_deg, self.max_phase_deg):
            raise ValueError("phase wraps, so it needs both min_phase_deg and max_phase_deg")
