"""The stages of the C model, with the numbers in them that may depend on the rate.

Each stage is written once, however many rates use it. A number that is the same at all those rates
is a literal in the C text. Any other is a column of a table that has a row for each rate:

    y >>= 7;                                    the same at every rate
    y >>= c->settings->stage_2_dropped_bits;    from the table
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from designer._fixedpoint.fixed_chain import FixedChain
from designer._fixedpoint.stages.base import FixedStage
from designer._fixedpoint.stages.cic import FixedCic
from designer._fixedpoint.stages.fir import FixedFir
from designer._fixedpoint.variable_rate.plan import FixedVariableChain
from designer._structures.stages.wording import describe_filter, describe_rate_change
from designer._structures.variable_chain import IDENTITY

Value = int | str
"""A number, or a C expression that reads it from the table."""


class Column(NamedTuple):
    """A member of the C struct that holds one rate's settings."""

    name: str
    values: tuple[int, ...]
    """Its value at each rate, in the order of the list of rates."""

    @property
    def c_type(self) -> str:
        """The narrowest signed integer type that holds all its values."""
        bits = max(abs(value) for value in self.values).bit_length()
        return next(f"int{width}_t" for width in (8, 16, 32, 64) if bits < width)


@dataclass(frozen=True)
class CStage:
    """One stage, as the templates see it."""

    fixed: FixedStage
    """The stage at one rate. All that is not in `values` is the same at every rate."""
    values: Mapping[str, Value]
    """The numbers of `_numbers`, and `is_used`, which is 0 at a rate that bypasses the stage."""
    most_output_bits: int
    columns: tuple[Column, ...] = ()
    """The columns that it adds to the table."""

    @property
    def description(self) -> str:
        """What the stage computes, for its heading."""
        stage = self.fixed.stage
        if isinstance(self.values.get("tap"), str):
            return "a gain that depends on the rate"
        if stage == IDENTITY and self.columns:
            return "no filter; it only brings a sample to the format of the output"
        if isinstance(self.fixed, FixedCic) and isinstance(self.values["ratio"], str):
            kind = "decimator" if stage.decimate > 1 else "interpolator"
            order = self.fixed.stage.filter.order
            return f"CIC {kind} of order {order}, whose ratio depends on the rate"
        rate_change = describe_rate_change(stage.interpolate, stage.decimate)
        return "; ".join([describe_filter(stage), *rate_change])


def fixed_rate_stages(fixed_chain: FixedChain) -> list[CStage]:
    """Return the stages of a chain, in which every number is a literal."""
    return [
        CStage(fixed, {"is_used": 1, **_numbers(fixed)}, fixed.output_bits)
        for fixed in fixed_chain.stages
    ]


def variable_rate_stages(variable: FixedVariableChain) -> list[CStage]:
    """Return the shared stages, and one more if a rate bypasses them all."""
    rates, stages = variable.chain.rates, list(variable.stages)
    # Such a rate's chain is one stage, which only brings the input to the output's scale.
    bypassing_all = {
        rate: variable.by_rate[rate].stages[0]
        for rate in rates
        if not any(rate in by_rate for by_rate in stages)
    }
    if bypassing_all:
        stages.append(bypassing_all)
    return [_shared(number, by_rate, rates) for number, by_rate in enumerate(stages, 1)]


def _shared(number: int, by_rate: Mapping[int, FixedStage], rates: tuple[int, ...]) -> CStage:
    """Return the stage of this number. A rate that is not in `by_rate` bypasses it."""
    largest = max(by_rate.values(), key=_ratio)
    numbers = {rate: _numbers(fixed) for rate, fixed in by_rate.items()}
    tables = {"is_used": {rate: int(rate in by_rate) for rate in rates}}
    for name in _numbers(largest):
        # A CIC whose ratio is 1 at some rate has no pruned bits there.
        tables[name] = {rate: numbers[rate].get(name, 0) for rate in by_rate}

    values: dict[str, Value] = {}
    columns = []
    for name, table in tables.items():
        if len(set(table.values())) == 1:
            values[name] = next(iter(table.values()))
        else:
            column = Column(f"stage_{number}_{name}", tuple(table.get(rate, 0) for rate in rates))
            columns.append(column)
            values[name] = f"c->settings->{column.name}"
    most_output_bits = max(fixed.output_bits for fixed in by_rate.values())
    return CStage(largest, values, most_output_bits, tuple(columns))


def _numbers(fixed: FixedStage) -> dict[str, int]:
    """Return the numbers of a stage that may depend on the rate, by the templates' names."""
    numbers = {}
    if isinstance(fixed, FixedCic):
        numbers["ratio"] = _ratio(fixed)
        if fixed.interpolate == 1:  # an interpolator's integrators never wrap round
            numbers["integrator_bits"] = fixed.integrator_bits
    if isinstance(fixed, FixedFir) and fixed.stage.order == 0:
        (numbers["tap"],) = fixed.equivalent_filter.values
    numbers |= {f"pruned_bits_{n}": bits for n, bits in enumerate(fixed.pruned_bits, 1)}
    numbers |= {f"guard_bits_{n}": bits for n, bits in enumerate(fixed.guard_bits, 1)}
    if fixed.guard_bits:
        numbers["most_guard_bits"] = max(fixed.guard_bits)
    return numbers | {"dropped_bits": fixed.dropped_bits}


def _ratio(fixed: FixedStage) -> int:
    return fixed.interpolate * fixed.decimate
