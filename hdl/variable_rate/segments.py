"""Segments: stages in a row that the same rates bypass, and that run at the same speed.

In a decimator a slower rate only makes words come less often, and no block minds that. In an
interpolator a block sends its outputs at the spacing that it was built for, which is that of the
fastest rate. If the stages after it interpolate by more, it gets a clock enable that slows it down:

    rate     CIC's ratio     the FIR before it is enabled on
      8           2          every clock
     12           3          2 clocks of every 3
     16           4          1 clock of every 2

An enabled clock is called a tick. Counted in ticks, a block's timing is the same at every rate.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from math import floor

from designer._structures.variable_chain import VariableChain
from designer.hdl.streams.throughput import Throughput


@dataclass(frozen=True)
class Segment:
    """Some consecutive stages of a chain."""

    indices: tuple[int, ...]
    duties: Mapping[int, Fraction]
    """The fraction of all clocks that are its ticks, at each rate that does not bypass it."""

    @property
    def name(self) -> str:
        """The start of the names of its signals in the top module."""
        first, last = self.indices[0] + 1, self.indices[-1] + 1
        return f"stage_{first}" if first == last else f"stages_{first}_to_{last}"

    @property
    def title(self) -> str:
        """Its name in a banner or a message."""
        return self.name.replace("_", " ").capitalize()

    @property
    def is_slowed(self) -> bool:
        """Whether it has a clock enable."""
        return any(duty < 1 for duty in self.duties.values())

    def in_ticks(self, rate: int, given: Throughput) -> Throughput:
        """Return a throughput that is counted in clocks as the segment sees it at a rate."""
        return _scaled(given, self.duties[rate])

    def in_clocks(self, rate: int, inside: Throughput) -> Throughput:
        """Return a throughput that is counted in ticks as the rest of the core sees it."""
        return _scaled(inside, 1 / self.duties[rate])


def segments_of(chain: VariableChain) -> list[Segment]:
    """Return the segments of a chain, from the input to the output."""

    def duties(index: int) -> dict[int, Fraction]:
        rates = chain.stages[index].by_rate
        if not chain.is_interpolator:
            return dict.fromkeys(rates, Fraction(1))
        after = {rate: chain.ratio_after(index, rate) for rate in rates}
        least = min(after.values())
        return {rate: Fraction(least, ratio) for rate, ratio in after.items()}

    groups = groupby(range(len(chain.stages)), key=duties)
    return [Segment(tuple(indices), shared) for shared, indices in groups]


def fastest(throughputs: Iterable[Throughput]) -> Throughput:
    """Return a throughput that allows for each of these, which all have the same lanes."""
    first, *others = throughputs
    return replace(
        first,
        min_interval=min(each.min_interval for each in (first, *others)),
        period=min(each.period for each in (first, *others)),
    )


def _scaled(throughput: Throughput, factor: Fraction) -> Throughput:
    """Return a throughput in another unit of time. Ticks are evenly spread, so this is a bound."""
    if factor == 1:
        return throughput
    return replace(
        throughput,
        min_interval=floor(throughput.min_interval * factor),
        period=Fraction(floor(floor(throughput.period) * factor)),
    )
