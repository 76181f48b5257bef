"""The adder graph for a set of constants."""

from collections.abc import Iterable

from designer._shiftadd.digits import csd_digits, odd_part, trailing_zeros
from designer._shiftadd.graph import Adder, AdderGraph, Term


def adder_graph(constants: Iterable[int]) -> AdderGraph:
    """A graph that holds the odd part of every constant. The same set gives the same graph."""
    targets = sorted({odd_part(c) for c in constants} - {0, 1})
    adders: dict[int, Adder] = {}

    def build(value: int) -> None:
        if value != 1 and value not in adders:
            sign = csd_digits(value)[-1].sign
            rest = value - sign
            build(odd_part(rest))
            first = Term(odd_part(rest), trailing_zeros(rest), 1)
            adders[value] = Adder(value, first, Term(1, 0, sign))

    for target in targets:
        build(target)
    return AdderGraph(tuple(adders.values()), len(targets))


def quick_adder_count(constants: Iterable[int]) -> int:
    """A fast count for ranking candidates; never below `len(adder_graph(constants))`."""
    return len(adder_graph(constants))
