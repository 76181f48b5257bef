"""A whole specification."""

from itertools import combinations
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from designer._limits import MAX_BANDS
from designer._spec.band import Band
from designer._spec.fields import Frequency, Table
from designer._spec.options import FilterOptions, HardwareOptions, SearchOptions


class Specification(Table):
    name: Annotated[str, Field(min_length=1, max_length=200)] = "filter"
    sample_rate: Annotated[Frequency, Field(gt=0)] | None = None
    filter: FilterOptions = FilterOptions()
    bands: tuple[Band, ...] = Field((), alias="band", max_length=MAX_BANDS)
    search: SearchOptions = SearchOptions()
    hardware: HardwareOptions = HardwareOptions()

    @property
    def nyquist(self) -> float:
        return self.sample_rate / 2 if self.sample_rate else 1.0

    def with_filter(self, **changes: Any) -> Self:
        return self.model_copy(update={"filter": self.filter.model_copy(update=changes)})

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        for number, band in enumerate(self.bands, 1):
            for key, edge in (("from", band.start), ("to", band.stop)):
                where = f"band {number}: {key} = {edge:g}"
                if edge < 0:
                    raise ValueError(f"{where} is negative; frequencies start at 0")
                if edge > self.nyquist and self.sample_rate:
                    limit = f"{self.nyquist:g} Hz"
                    raise ValueError(f"{where} is above Nyquist ({limit}); check sample_rate")
                if edge > self.nyquist:
                    raise ValueError(f"{where} is above Nyquist (1); for Hz, give sample_rate")
        for (i, first), (j, second) in combinations(enumerate(self.bands, 1), 2):
            if problem := _clash(first, second):
                raise ValueError(
                    f"band {i} (from = {first.start:g}, to = {first.stop:g}) and "
                    f"band {j} (from = {second.start:g}, to = {second.stop:g}) {problem}"
                )
        return self


def _clash(first: Band, second: Band) -> str | None:
    start, stop = max(first.start, second.start), min(first.stop, second.stop)
    if start < stop:
        return "overlap; move an edge"
    if start == stop:
        lower, upper = zip(
            *(b.magnitude_bounds(np.array(start)) for b in (first, second)), strict=True
        )
        if np.max(lower) > np.min(upper):
            return "touch, and no level meets both; leave a transition band between them"
    return None
