"""Which rates of a variable-rate core are simulated, and which values its `rate` port is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from designer.hdl.variable_rate.assembly import VariableCore

_MOST_RATES_IN_FULL = 16
"""Every rate of a list up to this length is simulated."""
_SAMPLED_RATES = 6
"""A longer list gets this many rates at random, besides those that it must have."""
_RANDOM_UNLISTED_VALUES = 6
_RANDOM_VALUES = 64
"""The number of values that are drawn for the port, of which only some will suit a purpose."""
_SEED = 5


class RateChoice(NamedTuple):
    """A rate, and how the test bench drives the `rate` port to get it."""

    rate: int
    value: int
    """The port's value on the last edge of a reset. It is `rate`, or a value that is not listed."""
    other_values: tuple[int, ...]
    """Values that stand for other rates. The port has them whenever the core must ignore it."""
    is_lowest_on_its_path: bool
    """No lower rate bypasses the same stages, so this one fills them in the fewest clocks."""

    @property
    def description(self) -> str:
        """The words by which a message names it."""
        if self.value == self.rate:
            return f"rate {self.rate}"
        return f"rate {self.rate}, from the unlisted value {self.value}"


def choose_rates(core: VariableCore, user_rate: int | None = None) -> list[RateChoice]:
    """Return the rates to simulate in the order of their list, and then some unlisted values.

    Each unlisted value stands for one of those rates. `user_rate` is among them, if it is given.
    """
    rng, table = np.random.default_rng(_SEED), core.rate_table
    all_ones, lowest = (1 << table.port.width) - 1, lowest_rate_of_each_path(core)
    if len(core.rates) <= _MOST_RATES_IN_FULL:
        rates = list(core.rates)
    else:
        wanted = {core.rates[0], max(core.rates), *lowest, *_sample(core.rates, rng)}
        wanted |= {table.rate_for(0), table.rate_for(all_ones), user_rate or core.rates[0]}
        rates = [rate for rate in core.rates if rate in wanted]

    random_values = rng.permutation(all_ones + 1)[:_RANDOM_VALUES].tolist()
    unlisted = [
        value
        for value in dict.fromkeys([0, all_ones, *random_values])
        if value not in core.contracts and table.rate_for(value) in rates
    ]

    def choice(value: int) -> RateChoice:
        rate = table.rate_for(value)
        others = tuple(each for each in [*rates, *random_values] if table.rate_for(each) != rate)
        return RateChoice(rate, value, others or tuple(random_values), rate in lowest)

    return [choice(value) for value in [*rates, *unlisted[: 2 + _RANDOM_UNLISTED_VALUES]]]


def lowest_rate_of_each_path(core: VariableCore) -> list[int]:
    """Return the lowest rate for each pattern of bypassed stages, in rising order."""
    stages = core.variable.chain.stages
    lowest: dict[tuple[bool, ...], int] = {}
    for rate in sorted(core.rates):
        lowest.setdefault(tuple(rate in shared.by_rate for shared in stages), rate)
    return list(lowest.values())


def _sample(rates: Sequence[int], rng: Generator) -> list[int]:
    """Return random rates. A rate's chance falls as its cost in clocks rises."""
    weights = 1 / np.array(rates)
    sample = rng.choice(rates, _SAMPLED_RATES, replace=False, p=weights / weights.sum())
    return [int(rate) for rate in sample]
