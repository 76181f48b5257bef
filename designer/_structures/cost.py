"""What an integer filter costs: digits, and the adders of its datapath.

Every structure is built in transposed form, poles first, so that all the coefficients of a section
multiply one signal and share one adder graph.
"""

from collections.abc import Callable, Iterable
from typing import Literal

from designer._shiftadd.digits import binary_count, csd_count
from designer._shiftadd.synthesis import adder_graph
from designer._structures.filters import IntegerFilter

Measure = Literal["adders", "csd", "binary"]


def digit_count(filter: IntegerFilter, measure: Literal["csd", "binary"]) -> int:
    return sum(map(csd_count if measure == "csd" else binary_count, filter.values))


def constant_groups(filter: IntegerFilter) -> tuple[tuple[int, ...], ...]:
    """The coefficients, grouped by the signal that they multiply."""
    if filter.structure != "lattice":
        return tuple(section.b + section.a for section in filter.sections)
    c, k = filter.sections[0].b, (*filter.sections[0].a, 0)
    # Backward signal m feeds ladder tap m and, a sample later, stage m + 1. Forward signal m feeds
    # stage m + 1 as well; at m = 0 the two are one signal.
    backward = tuple(zip(c, k, strict=True))
    forward = tuple((k[m],) for m in range(1, len(c) - 1) if m < len(c) - 2 or c[-1])
    return backward + forward


def structural_adders(filter: IntegerFilter, decimate: int = 1, interpolate: int = 1) -> int:
    """The adders that sum whole products."""
    if filter.structure == "lattice":
        c, k = filter.sections[0].b, filter.sections[0].a
        unused_last = bool(k and k[-1] and not c[-1])
        return 2 * sum(map(bool, k)) - unused_last + sum(map(bool, c)) - 1
    sums = len(filter.sections) if filter.structure == "cascade" else 1
    return sum(map(bool, filter.values)) - sums


def adder_count(
    filter: IntegerFilter,
    decimate: int = 1,
    interpolate: int = 1,
    count_graph: Callable[[Iterable[int]], int] = lambda constants: len(adder_graph(constants)),
) -> int:
    """The adders of the shared datapath, before the output is rounded."""
    graphs = sum(count_graph(group) for group in constant_groups(filter))
    return graphs + structural_adders(filter, decimate, interpolate)
