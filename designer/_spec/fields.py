"""The kinds of value in a specification, read as people write them: `48k`, `3.4 kHz`, `60 dB`."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from designer._arrays import Floats

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_HERTZ = {"hz": 1, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "g": 1e9, "ghz": 1e9}


class Table(BaseModel):
    """One table of a specification: immutable, with keys in any letter case and none unknown."""

    # Not `defer_build`: before pydantic 2.14, threads that first use a model together race.
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        lowered = {str(key).lower(): value for key, value in table.items()}
        if len(lowered) < len(table):
            raise ValueError("a key is given twice, in different letter case; remove one")
        return lowered


def spellings(table: Any) -> dict[str, Any]:
    """Each key as it is written, by its lower case: for validators that run before `Table`'s."""
    return {str(key).lower(): key for key in table} if isinstance(table, Mapping) else {}


def _quantity(units: Mapping[str, float], example: str) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.replace("\u2212", "-"))):
            digits, unit = match.groups()
            if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
                raise ValueError("is ambiguous; write it without a comma")
            if unit in ("m", "mHz") and units is _HERTZ:
                raise ValueError("is ambiguous; write MHz, or a plain number of Hz")
            if not unit or unit.lower() in units:
                value = float(digits.replace(",", ".")) * units.get(unit.lower(), 1)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"is not a number; write one such as {example}")
        if abs(value) > 1e300 or math.isnan(value):
            raise ValueError(f"is not finite; write a number such as {example}")
        return float(value)

    return parse


def _whole(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = _quantity({}, "16")(value)
    if not number.is_integer():
        raise ValueError("is not a whole number; round it")
    return int(number)


def _decibels(value: Any) -> float:
    level = _quantity({"db": 1}, '-60 or "-60 dB"')(value)
    if abs(level) > 400:
        raise ValueError("is beyond the limit of 400 dB; check the unit")
    return level


_number = _quantity({}, "0.5")
_frequency = _quantity(_HERTZ, '3400 or "3.4 kHz"')

Bound = float | tuple[float, float] | tuple[tuple[float, float], ...]
"""One level; the levels at a band's two edges; or (frequency, level) points."""


class Points(tuple[tuple[float, float], ...]):
    """A curve's points. A search reads a long one thousands of times, so it keeps its arrays."""

    @cached_property
    def columns(self) -> Floats:
        return np.ascontiguousarray(np.array(self, float).T)


def _bound(level: Callable[[Any], float]) -> Callable[[Any], Bound]:
    def parse(value: Any) -> Bound:
        if not isinstance(value, list | tuple):
            return level(value)
        if len(value) >= 2 and all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
            points = Points((_frequency(frequency), level(y)) for frequency, y in value)
            if any(a[0] >= b[0] for a, b in pairwise(points)):
                raise ValueError("has frequencies that do not rise; sort the points")
            return points
        if len(value) == 2:
            return level(value[0]), level(value[1])
        raise ValueError("must be a level, [first, last] or [[frequency, level], ...]")

    return parse


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_AS_LISTS = PlainSerializer(lambda bound: bound)
AnyCase = BeforeValidator(_lower_case)
Whole = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[float, BeforeValidator(_number)]
Frequency = Annotated[float, BeforeValidator(_frequency)]
Decibels = Annotated[float, BeforeValidator(_decibels)]
LinearBound = Annotated[Bound, PlainValidator(_bound(_number)), _AS_LISTS]
DecibelBound = Annotated[Bound, PlainValidator(_bound(_decibels)), _AS_LISTS]
