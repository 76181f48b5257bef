"""The order of a cascade's sections, which changes widths but not the response or the adders."""

import math
from dataclasses import replace
from functools import cache

from designer._fixedpoint.plan import plan_word_lengths
from designer._spec.options import HardwareOptions
from designer._structures.chain import Chain, Stage
from designer._structures.filters import IntegerFilter, Section
from designer._structures.response import pole_radius

_MOST_WORK = 2e6
"""Sizing one order takes about order**3 / (1 - pole radius) products; past this, none is tried."""


def narrowest_order(filter: IntegerFilter, options: HardwareOptions) -> IntegerFilter:
    """Neighbours swap for as long as that saves bits."""
    if filter.structure != "cascade" or len(filter.sections) < 2:
        return filter
    real = filter.real()
    if real.order**3 > _MOST_WORK * (1 - pole_radius(real)):
        return filter

    @cache
    def bits(sections: tuple[Section[int], ...]) -> int:
        """Each section's state feeds about one adder or register a nonzero coefficient."""
        (words,) = plan_word_lengths(
            Chain((Stage(replace(filter, sections=sections)),)), options
        ).stages
        return sum(
            (math.frexp(words.bounds[f"v{number}"])[1] + guard) * sum(map(bool, s.b + s.a))
            for number, (s, guard) in enumerate(zip(sections, words.guard_bits, strict=True), 1)
        )

    best = filter.sections
    while True:
        swaps = [(*best[:i], best[i + 1], best[i], *best[i + 2 :]) for i in range(len(best) - 1)]
        if bits(swapped := min(swaps, key=bits)) >= bits(best):
            return replace(filter, sections=best)
        best = swapped
