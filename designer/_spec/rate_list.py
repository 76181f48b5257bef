"""The keys `decimate` and `interpolate` as a list or a range, for a rate chosen at run time.

    decimate = [200, 400, 800]
    decimate = {from = 8, to = 512, step = 4}

The field of that name holds the first rate, for which the bands are written. So code that knows
only fixed rates sees an ordinary table, and the whole list is kept beside the fields.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

from pydantic import (
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    model_serializer,
    model_validator,
)

from designer._limits import MAX_RATE_CHANGE, MAX_RATES
from designer._spec.fields import RateChange, Table, keys_as_written

RateKey = Literal["decimate", "interpolate"]

_RATE_KEYS: tuple[RateKey, ...] = ("decimate", "interpolate")
_RATE_CHANGE: TypeAdapter[int] = TypeAdapter(RateChange)
_MOST_RATES_SPELT_OUT = 6
_RANGE_EXAMPLE = "{from = 8, to = 512, step = 4}"


class RateList(NamedTuple):
    """Two or more rate changes, of which a core runs one at a time."""

    key: RateKey
    rates: tuple[int, ...]
    """The factors in the user's order. None of them is repeated."""


class RateTable(Table):
    """A table with the keys `decimate` and `interpolate`, of which one may list several rates."""

    _rate_list: RateList | None = PrivateAttr(None)

    @property
    def rate_list(self) -> RateList | None:
        """The rates to choose from at run time, or None if the rate change is fixed."""
        return self._rate_list

    def with_rate_list(self, rate_list: RateList) -> Self:
        """Return a copy whose rate is chosen at run time from this list."""
        copy = self.model_copy(update={rate_list.key: rate_list.rates[0]})
        copy._rate_list = rate_list
        return copy

    def with_fixed_rate(self, rate: int) -> Self:
        """Return a copy that has this one rate in place of its list."""
        assert self._rate_list
        copy = self.model_copy(update={self._rate_list.key: rate})
        copy._rate_list = None
        return copy

    def at_largest_rate(self) -> Self:
        """Return the table to test the other keys against, since the first rate may be a bypass."""
        return self.with_fixed_rate(max(self._rate_list.rates)) if self._rate_list else self

    @model_validator(mode="wrap")
    @classmethod
    def _read_rate_list(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        keys = keys_as_written(table)
        listed = [
            key
            for key in _RATE_KEYS
            if key in keys and isinstance(table[keys[key]], Sequence | Mapping)
            if not isinstance(table[keys[key]], str)
        ]
        if not listed:
            return validate(table)
        if len(listed) > 1:
            raise ValueError("decimate and interpolate both list rates; build a core for each")
        (key,) = listed
        rates = _parse_rates(key, table[keys[key]])
        validated = validate({**table, keys[key]: rates[0]})
        return validated.with_rate_list(RateList(key, rates)) if len(rates) > 1 else validated

    @model_serializer(mode="wrap")
    def _write_rate_list(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        table: dict[str, Any] = serialise(self)
        if self._rate_list:
            table[self._rate_list.key] = list(self._rate_list.rates)
        return table


def described_rates(rates: Sequence[int]) -> str:
    """Return a list of rates in words, such as "8, 16 or 32" or "8 to 512 in steps of 4"."""
    steps = {later - earlier for earlier, later in pairwise(sorted(rates))}
    if len(rates) > _MOST_RATES_SPELT_OUT and len(steps) == 1:
        step = steps.pop()
        return f"{min(rates)} to {max(rates)}" + (f" in steps of {step}" if step > 1 else "")
    if len(rates) > 2 * _MOST_RATES_SPELT_OUT:
        return f"one of {len(rates)} listed rates from {min(rates)} to {max(rates)}"
    return f"{', '.join(map(str, rates[:-1]))} or {rates[-1]}"


def _parse_rates(key: str, value: Sequence[Any] | Mapping[str, Any]) -> tuple[int, ...]:
    """Return the rates of a list or a range, or raise ValueError."""
    entries = _parse_range(key, value) if isinstance(value, Mapping) else value
    if not entries:
        raise ValueError(f"{key} lists no rate; give one or more, such as [8, 16]")
    if len(entries) > MAX_RATES:
        raise ValueError(
            f"{key} lists {len(entries)} rates, above the limit of {MAX_RATES}; list fewer, or "
            "raise the range's step"
        )
    rates = tuple(_parse_rate(f"{key} lists", entry) for entry in entries)
    rate, count = Counter(rates).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{key} lists the rate {rate} more than once; keep one")
    return rates


def _parse_range(key: str, table: Mapping[str, Any]) -> range:
    values = {str(name).lower(): value for name, value in table.items()}
    if not {"from", "to"} <= values.keys() <= {"from", "to", "step"}:
        raise ValueError(
            f"a range for {key} has the keys from, to and optionally step; write one such as "
            f"{_RANGE_EXAMPLE}"
        )
    first, last, step = (
        _parse_rate(f"{key} has {name} =", values.get(name, 1)) for name in ("from", "to", "step")
    )
    if first > last:
        raise ValueError(f"{key} has from = {first} above to = {last}; swap them")
    if (last - first) % step:
        reached = last - (last - first) % step
        raise ValueError(
            f"{key} goes from {first} in steps of {step}, and so misses to = {last}; "
            f"write to = {reached}, or change the step"
        )
    return range(first, last + 1, step)


def _parse_rate(subject: str, value: Any) -> int:
    try:
        return _RATE_CHANGE.validate_python(value)
    except ValidationError:
        raise ValueError(
            f"{subject} {value!r:.30}, which is not a whole number from 1 to {MAX_RATE_CHANGE}; "
            "correct it"
        ) from None
