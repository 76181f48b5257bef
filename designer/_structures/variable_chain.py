"""What a core computes if its rate is chosen at run time: an ordinary chain at each rate.

The rates share their stages, so that the hardware exists only once. This decimator has the rates
4, 8, 12 and 1:

                 rate 4     rate 8      rate 12     rate 1
    stage 1      bypassed   CIC by 2    CIC by 3    bypassed
    stage 2      FIR by 4   FIR by 4    FIR by 4    bypassed
    stage 3      times 1    times 1     times 19/16 bypassed

A stage may vary with the rate in three ways: it is bypassed, it is a CIC of another ratio, or it is
another constant. Each column is a `Chain`, so the check of the mask, the reference model and the
report treat one rate as they treat any fixed-rate filter.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from math import prod

from designer._structures.chain import Chain
from designer._structures.filters import IntegerFilter, Section
from designer._structures.stages.base import Stage
from designer._structures.stages.cic import Cic
from designer._structures.stages.fir import FirStage

IDENTITY = FirStage(IntegerFilter("fir", (Section((1,)),), 0))
"""The stage that passes its input unchanged, apart from any rounding."""


class Variation(Enum):
    """How a stage differs among the rates that do not bypass it."""

    NONE = auto()
    CIC_RATIO = auto()
    """It is a CIC of one order, whose ratio and power-of-two scale depend on the rate."""
    GAIN = auto()
    """It is a positive constant that depends on the rate."""


@dataclass(frozen=True)
class SharedStage:
    """One stage of the hardware, with what it computes at each rate."""

    by_rate: Mapping[int, Stage]
    """A rate that is absent bypasses the stage. At least one is present."""

    @cached_property
    def variation(self) -> Variation | None:
        """How the stage varies, or None if no single piece of hardware can be all of it."""
        stages = set(self.by_rate.values())
        if len(stages) == 1:
            return Variation.NONE
        orders = {_order_of_plain_cic(stage) for stage in stages}
        if len(orders) == 1 and None not in orders:
            return Variation.CIC_RATIO
        return Variation.GAIN if all(map(_is_positive_constant, stages)) else None

    @cached_property
    def ratios(self) -> dict[int, int]:
        """The stage's own rate change, at each rate that does not bypass it."""
        return {rate: stage.interpolate * stage.decimate for rate, stage in self.by_rate.items()}

    @cached_property
    def least_fraction_bits(self) -> int:
        """The fewest fraction bits that its coefficients have at any rate."""
        return min(stage.filter.fraction_bits for stage in self.by_rate.values())

    @cached_property
    def most_fraction_bits(self) -> int:
        """The most fraction bits that its coefficients have at any rate."""
        return max(stage.filter.fraction_bits for stage in self.by_rate.values())

    @cached_property
    def largest(self) -> Stage:
        """The stage at the rate where its own rate change is largest."""
        return self.by_rate[max(self.ratios, key=self.ratios.__getitem__)]


@dataclass(frozen=True)
class VariableChain:
    """Shared stages in series, from the input to the output. They all decimate or interpolate."""

    rates: tuple[int, ...]
    """The whole rate changes. The core powers up at the first."""
    stages: tuple[SharedStage, ...]

    @cached_property
    def is_interpolator(self) -> bool:
        """Whether the rates are interpolations, and not decimations."""
        return any(shared.largest.interpolate > 1 for shared in self.stages)

    def at_rate(self, rate: int) -> Chain:
        """Return the stages that a rate does not bypass, or `IDENTITY` if it bypasses all."""
        stages = tuple(shared.by_rate[rate] for shared in self.stages if rate in shared.by_rate)
        return Chain(stages or (IDENTITY,))

    def ratio_after(self, index: int, rate: int) -> int:
        """Return the rate change of the stages that follow the one at this index."""
        return prod(shared.ratios.get(rate, 1) for shared in self.stages[index + 1 :])

    def with_only(self, rates: Iterable[int]) -> "VariableChain":
        """Return the chain for some of its rates, without the stages that all of those bypass."""
        rates = tuple(rates)
        tables = (
            {rate: shared.by_rate[rate] for rate in rates if rate in shared.by_rate}
            for shared in self.stages
        )
        return VariableChain(rates, tuple(SharedStage(table) for table in tables if table))


def _order_of_plain_cic(stage: Stage) -> int | None:
    """Return the order of a CIC with a rate change and a differential delay of 1, or else None."""
    cic = stage.filter
    if isinstance(cic, Cic) and cic.length == stage.interpolate * stage.decimate:
        return cic.order
    return None


def _is_positive_constant(stage: Stage) -> bool:
    is_one_tap = isinstance(stage, FirStage) and stage.order == 0
    has_one_rate = stage.interpolate == stage.decimate == 1
    return is_one_tap and has_one_rate and stage.as_filter().values[0] > 0
