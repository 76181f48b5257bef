"""The sums of a CIC, where they are shorter than those of the FIR that its equations give.

at one rate                          recursive moving sums, with three terms each
the combs of a decimator             one sum; another block holds the integrators
any other CIC with a rate change     the FIR's taps, as for any stage
"""

import math
from fractions import Fraction

from designer._fixedpoint.integers import full_range, weighted_range
from designer._fixedpoint.stages.base import INPUT, OUTPUT
from designer._fixedpoint.stages.cic import FixedCic
from designer.hdl.architectures.microcoded.sums import StageSums, Sum

_MOST_FIR_TAPS = 256
"""A longer CIC is not written out as an FIR."""


def can_run_as_fir(fixed: FixedCic) -> bool:
    """Tell whether a CIC is short enough to run as an FIR, and gives the same samples as one."""
    return not any(fixed.pruned_bits) and fixed.stage.order < _MOST_FIR_TAPS


def comb_sums(fixed: FixedCic) -> StageSums:
    """Return all the combs of a decimator as one sum, whose weights are binomial coefficients.

    The integrators wrap round, so the sum is right only in as many bits as they have.
    """
    order, delay = fixed.stage.filter.order, fixed.stage.comb_delay
    scale = Fraction(2) ** -fixed.dropped_bits
    weights = {
        (INPUT, k * delay): (-1) ** k * math.comb(order, k) * scale for k in range(order + 1)
    }
    label = f"the CIC's combs as one sum, (1 - z^-{delay})^{order}"
    input_bits = fixed.integrator_bits - fixed.pruned_bits[-1]
    return StageSums(
        ratio=Fraction(1),
        phases=((Sum(OUTPUT, weights, label),),),
        input_range=full_range(input_bits),
        inner_ranges={},
        output_range=full_range(input_bits - fixed.dropped_bits),
        output_wraps=True,
    )


def moving_sums(fixed: FixedCic) -> StageSums:
    """Return a CIC at one rate as sums in series, each s[n] = s[n-1] + u[n] - u[n-length]."""
    cic, stretch = fixed.stage.filter, fixed.stage.stretch
    source, sums, ranges = INPUT, [], {}
    for number in range(1, cic.order + 1):
        target = f"sum{number}"
        weights = {
            (target, stretch): Fraction(1),
            (source, 0): Fraction(1),
            (source, cic.length * stretch): Fraction(-1),
        }
        sums.append(Sum(target, weights, f"moving sum {number} of {cic.order}"))
        ranges[target] = weighted_range([cic.length**number], fixed.input_range)
        source = target
    sums.append(Sum(OUTPUT, {(source, 0): Fraction(2) ** -fixed.dropped_bits}, "output"))
    return StageSums(
        ratio=Fraction(1),
        phases=(tuple(sums),),
        input_range=fixed.input_range,
        inner_ranges=ranges,
        output_range=fixed.output_range,
    )
