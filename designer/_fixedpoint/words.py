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

from dataclasses import dataclass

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
