"""Bringing a free gain above 1/2 and to at most 1, by shifts, which cost no adder.

A higher gain would widen the output, and a lower one would leave its top bits unused.
"""

import math
from dataclasses import replace

from designer._shiftadd.digits import trailing_zeros
from designer._structures.filters import IntegerFilter, Section


def in_top_octave(filter: IntegerFilter, gain: float) -> tuple[IntegerFilter, float]:
    """The same filter but for a power of two, with as few fraction bits as that leaves."""
    mantissa, octaves = math.frexp(gain)
    octaves -= mantissa == 0.5
    for _ in range(abs(octaves)):
        filter = _shifted(filter, halve=octaves > 0)
    return filter.reduced(), math.ldexp(gain, -octaves)


def _shifted(filter: IntegerFilter, halve: bool) -> IntegerFilter:
    """A cascade's gain may sit in any numerator, so the one that keeps words shortest takes it."""
    filter = with_fraction_bits(filter, filter.fraction_bits + halve)
    spare = [min(trailing_zeros(value) for value in s.b if value) for s in filter.sections]
    chosen = spare.index(max(spare) if halve else min(spare))
    sections = [
        Section(tuple(value >> 1 if halve else value << 1 for value in section.b), section.a)
        if index == chosen or filter.structure != "cascade"
        else section
        for index, section in enumerate(filter.sections)
    ]
    return replace(filter, sections=tuple(sections))


def with_fraction_bits(filter: IntegerFilter, bits: int) -> IntegerFilter:
    """The same values in a word that is no shorter."""
    values = (value << bits - filter.fraction_bits for value in filter.values)
    return filter.real().with_integers(values, bits)
