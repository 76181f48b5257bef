"""What an integer filter costs: digits, and the adders of its datapath.

Every structure is built in transposed form, poles first, so that all the coefficients of a section
multiply one signal and share one adder graph.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from designer._shiftadd.digits import binary_count, csd_count
from designer._shiftadd.synthesis import adder_graph
from designer._structures.filters import IntegerFilter

Measure = Literal["adders", "csd", "binary"]


def digit_count(filter: IntegerFilter, measure: Literal["csd", "binary"]) -> int:
    return sum(map(csd_count if measure == "csd" else binary_count, filter.values))


def live_backward_signals(lattice: IntegerFilter) -> int:
    """How many of g1, g2, ... reach the output; the rest are not built."""
    c, k = lattice.sections[0].b, (*lattice.sections[0].a, 0)
    return max((m for m in range(len(c)) if c[m] or k[m]), default=0)


def constant_groups(filter: IntegerFilter) -> tuple[tuple[int, ...], ...]:
    """The coefficients, grouped by the signal that they multiply."""
    if filter.structure != "lattice":
        return tuple(section.b + section.a for section in filter.sections)
    c, k = filter.sections[0].b, (*filter.sections[0].a, 0)
    # Backward signal m feeds ladder tap m and, a sample later, stage m + 1. Forward signal m feeds
    # stage m + 1 as well; at m = 0 the two are one signal.
    forward = tuple((k[m],) for m in range(1, live_backward_signals(filter)))
    return tuple(zip(c, k, strict=True)) + forward


def polyphase_adders(taps: Sequence[int], decimate: int, interpolate: int) -> int:
    """One adder serves a row of taps, one for each phase in turn."""
    phases = decimate * interpolate
    rows = [row for i in range(0, len(taps), phases) if any(row := taps[i : i + phases])]
    # An interpolator's last row starts the sum, and needs an adder only to negate.
    return len(rows) - (interpolate > 1 and min(rows[-1]) >= 0)


def structural_adders(filter: IntegerFilter, decimate: int = 1, interpolate: int = 1) -> int:
    """The adders that sum whole products."""
    if filter.structure == "lattice":
        c, k = filter.sections[0].b, filter.sections[0].a
        return sum(map(bool, k + k[: live_backward_signals(filter)] + c)) - 1
    sums = len(filter.sections) if filter.structure == "cascade" else 1
    full_rate = sum(map(bool, filter.values)) - sums
    if decimate * interpolate == 1:
        return full_rate
    return min(full_rate, polyphase_adders(filter.values, decimate, interpolate))


def adder_count(
    filter: IntegerFilter,
    decimate: int = 1,
    interpolate: int = 1,
    count_graph: Callable[[Iterable[int]], int] = lambda constants: len(adder_graph(constants)),
) -> int:
    """The adders of the shared datapath, before the output is rounded."""
    graphs = sum(count_graph(group) for group in constant_groups(filter))
    return graphs + structural_adders(filter, decimate, interpolate)


def least_adders(filter: IntegerFilter) -> int:
    """No single-rate datapath of this kind has fewer for these coefficients."""
    return adder_count(filter, count_graph=lambda constants: adder_graph(constants).lower_bound)
