"""The fixed-point arithmetic of a filter: all that decides its output samples.

Signals are counted in LSBs of the input. Products and sums are exact; `floor` below keeps a
signal's guard bits and drops the rest, towards minus infinity.

FIR        y = sum b[i] x[n-i]
section    v[n] = floor(u[n] - sum a[i] v[n-i]),  w[n] = sum b[i] v[n-i]
           direct and cascade: u is x or the previous w, and y is the last w
           parallel: every u is x, and y is the sum of the w
lattice    f[N] = x,  f[m-1] = floor(f[m] - k[m] g[m-1][n-1]),  g[0] = f[0],
           g[m] = floor(k[m] f[m-1] + g[m-1][n-1]),  y = sum c[m] g[m]

Then y is rounded to `output_fraction_bits`, and saturated or wrapped to `output_bits`.
A decimator keeps outputs 0, M, 2M, ...; an interpolator follows each input with L - 1 zeros.
Channels are interleaved, channel 0 first after a reset, and each has its own history.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from designer._spec.options import HardwareOptions
from designer._structures.filters import IntegerFilter


@dataclass(frozen=True)
class WordLengths:
    filter: IntegerFilter
    options: HardwareOptions
    decimate: int
    interpolate: int
    guard_bits: tuple[int, ...]
    """Fraction bits of each section's v; one number for a lattice; none for an FIR."""
    output_bits: int
    output_fraction_bits: int
    error_bound_lsb: float
    """How far any output can be from the exact filter's, overflow aside."""
    bounds: Mapping[str, float]
    """For a recursive filter, a magnitude that each of v, f, g and y never passes."""

    @property
    def exact_fraction_bits(self) -> int:
        """Of y, before it is rounded."""
        guard = self.guard_bits[-1:] if self.filter.structure == "cascade" else self.guard_bits
        return self.filter.fraction_bits + max(guard, default=0)

    @property
    def widest_bits(self) -> int:
        """Enough for any sum of products, with its sign."""
        signal = max([2.0 ** (self.options.input_bits - 1), *self.bounds.values()])
        unit = 1 << self.filter.fraction_bits
        gain = (2 * unit + sum(map(abs, self.filter.values))).bit_length()
        guard = max([0, *self.guard_bits]) + (self.filter.structure == "lattice")
        inner = math.frexp(signal)[1] + guard + gain
        dropped = self.exact_fraction_bits - self.output_fraction_bits
        return 2 + max(inner + max(0, -dropped), dropped, self.output_bits)


def signed_width(low: int, high: int) -> int:
    """The two's complement bits that hold a range."""
    return 1 + max(max(high, 0).bit_length(), (~min(low, -1)).bit_length())


def rounded(value: Any, dropped_bits: int, rounding: str) -> Any:
    """An integer, or an array of them, without its lowest bits."""
    if dropped_bits <= 0:
        return value << -dropped_bits
    if rounding == "half_even":
        value = value + ((value >> dropped_bits) & 1) - 1
    return (value + (rounding != "floor") * (1 << dropped_bits - 1)) >> dropped_bits
