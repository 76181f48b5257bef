"""A whole specification."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from designer._limits import MAX_BANDS
from designer._spec.axis import Axis
from designer._spec.band import Band
from designer._spec.criteria.base import Criterion
from designer._spec.criteria.kinds import AnyCriterion
from designer._spec.fields import Frequency, Table
from designer._spec.options import ArrayOptions, FilterOptions, HardwareOptions, SearchOptions


class Specification(Table):
    name: Annotated[str, Field(min_length=1, max_length=300)] = "filter"
    sample_rate: Annotated[Frequency, Field(gt=0)] | None = None
    filter: FilterOptions = FilterOptions()
    array: ArrayOptions | None = None
    bands: tuple[Band, ...] = Field((), alias="band", max_length=MAX_BANDS)
    criteria: tuple[AnyCriterion, ...] = Field((), alias="criterion", max_length=MAX_BANDS)
    search: SearchOptions = SearchOptions()
    hardware: HardwareOptions = HardwareOptions()

    @property
    def axis(self) -> Axis:
        spacing = self.array.spacing_wavelengths if self.array else None
        return Axis(self.sample_rate, self.filter.complex, spacing)

    @property
    def objective(self) -> Criterion | None:
        return next((criterion for criterion in self.criteria if criterion.minimize), None)

    def with_filter(self, **changes: Any) -> Self:
        return self.model_copy(update={"filter": self.filter.model_copy(update=changes)})

    def with_criteria(self, *criteria: Criterion) -> Self:
        return self.model_copy(update={"criteria": criteria})

    @model_validator(mode="before")
    @classmethod
    def _arrays_are_complex(cls, table: Any) -> Any:
        keys = {str(key).lower(): key for key in table} if isinstance(table, Mapping) else {}
        options = table.get(keys.get("filter"), {}) if "array" in keys else None
        if isinstance(options, Mapping):
            return {**table, keys.get("filter", "filter"): {**options, "complex": True}}
        return table

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if not (self.bands or self.criteria or self.filter.coefficients):
            raise ValueError(
                "nothing is asked for; add a [[band]], a [[criterion]] or coefficients"
            )
        if self.filter.tolerance_db and (self.bands or self.criteria):
            raise ValueError("tolerance_db is for coefficients without a mask; remove one of them")
        if self.criteria and self.filter.recursive:
            raise ValueError(
                '[[criterion]] is for FIR filters; use structure = "fir", or only bands'
            )
        if self.filter.interpolate > 1 and self.hardware.channels > 1:
            raise ValueError("interpolate with channels is not supported; use one core a channel")
        if self.hardware.form == "direct" and (
            self.filter.recursive or self.search.measure != "adders"
        ):
            raise ValueError('form = "direct" needs an FIR and measure = "adders"; remove it')
        if sum(criterion.minimize for criterion in self.criteria) > 1:
            raise ValueError("several criteria have minimize = true; give all but one a bound")
        tables: dict[str, Sequence[Band | Criterion]] = {
            "band": self.bands,
            "criterion": self.criteria,
        }
        for key, parts in tables.items():
            for number, part in enumerate(parts, 1):
                try:
                    part.check_on(self.axis)
                except ValueError as error:
                    raise ValueError(f"{key} {number}: {error}") from None
        for (i, first), (j, second) in combinations(enumerate(self.bands, 1), 2):
            if problem := _clash(first, second, self.axis):
                raise ValueError(
                    f"band {i} (from = {first.start:g}, to = {first.stop:g}) and "
                    f"band {j} (from = {second.start:g}, to = {second.stop:g}) {problem}"
                )
        return self


def _clash(first: Band, second: Band, axis: Axis) -> str | None:
    start, stop = max(first.start, second.start), min(first.stop, second.stop)
    if start < stop:
        return "overlap; move an edge"
    if start == stop:
        (low, high), (other_low, other_high) = (
            band.magnitude_bounds(axis, axis.omega(start)) for band in (first, second)
        )
        if low > other_high or other_low > high:
            return "touch, and no level meets both; leave a transition band between them"
    return None
