"""The measurements of a whole core, from port to port, that several warnings share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from designer._arrays import Floats
from designer._built import Built
from designer._fixedpoint.budget import peak_gain
from designer._fixedpoint.fixed_chain import FixedChain
from designer._report.gain import passband_grid
from designer._shiftadd.digits import trailing_zeros
from designer._spec.grids import WHOLE_BAND, overview_grid
from designer._spec.model import Specification
from designer._structures.chain import Chain
from designer._structures.response import magnitude
from designer._structures.stages.base import Stage
from designer._structures.stages.cic import Cic


@dataclass(frozen=True)
class Measurements:
    """A design with the measurements that the warnings are based on."""

    built: Built
    """The design as one rate sees it."""
    rate: int | None
    """That rate, or None if the core's rate is fixed."""
    omega: Floats
    """A grid, in radians per sample, that resolves every ripple from DC to Nyquist."""
    passband: Floats
    """The part of that grid in which the signal passes."""
    tone_gain: float
    """The highest gain from input to output for a tone in the passband."""
    largest_output: float
    """The largest magnitude that any input can cause, in LSBs of the input."""
    output_bits: int
    fraction_bits: int
    """The output's bits below the input's LSB."""
    computed_fraction_bits: int
    """The fraction bits that this core computes, before its output is rounded."""
    exact_fraction_bits: float
    """The number of fraction bits in the exact result; infinite for a recursive filter.

    This can be more than the core computes. A core that is asked for a finer output prunes its CICs
    less, and keeps more bits between its stages.
    """

    @property
    def spec(self) -> Specification:
        """The specification that the design was built for."""
        return self.built.spec

    @property
    def where(self) -> str:
        """The words that open a warning about one rate. There are none if the rate is fixed."""
        return f"at rate {self.rate}, " if self.rate else ""

    def magnitude(self, omega: Floats) -> Floats:
        """Return the magnitude of the taps' response at these frequencies."""
        return magnitude(self.built.real, omega)


@dataclass(frozen=True)
class WorstCases:
    """The measurements that each kind of warning needs. With a fixed rate they are all the same."""

    responses: Sequence[Measurements]
    """The rates at which the shape of the response is checked."""
    loudest: Measurements
    """The rate of the highest gain, with the largest output and most fraction bits of any rate."""
    quietest: Measurements
    """The rate of the lowest gain."""
    most_biased: Measurements
    """The rate at which the output's rounding meets ties most often."""


def measure(built: Built, rate: int | None = None) -> Measurements:
    """Measure a design for the warnings, at one of its rates if it has several."""
    built = built.at_rate(rate)
    fixed_chain, chain = built.core.fixed_chain, built.chain
    omega = overview_grid(built.real, WHOLE_BAND, 4)
    passband = passband_grid(built, omega)
    input_full_scale = 2.0 ** (fixed_chain.options.input_bits - 1)
    # Without the divisor, round-off could make a gain of exactly 1 seem to need another bit.
    largest_output = peak_gain(chain.stages) * input_full_scale / (1 + 1e-8)
    return Measurements(
        built=built,
        rate=rate,
        omega=omega,
        passband=passband,
        tone_gain=float(magnitude(built.real, passband).max()) / chain.interpolate,
        largest_output=largest_output,
        output_bits=fixed_chain.output_bits,
        fraction_bits=fixed_chain.output_fraction_bits,
        computed_fraction_bits=computed_fraction_bits(fixed_chain),
        exact_fraction_bits=exact_fraction_bits(chain),
    )


def exact_fraction_bits(chain: Chain) -> float:
    """Return the number of fraction bits in the exact result; infinite for a recursive filter."""
    if chain.is_recursive:
        return math.inf
    return sum(stage.filter.fraction_bits - _common_zeros(stage) for stage in chain.stages)


def computed_fraction_bits(fixed_chain: FixedChain) -> int:
    """Return the fraction bits that the core computes, before its output is rounded."""
    last = fixed_chain.stages[-1]
    bits = fixed_chain.output_fraction_bits + last.dropped_bits - _common_zeros(last.stage)
    return int(min(bits, exact_fraction_bits(fixed_chain.chain)))


def tie_bits(fixed_chain: FixedChain) -> float:
    """Return the n for which one output in 2^n is a tie, at one rate of a list. 0 means none is.

    Such a core may end in a constant, or in a stage that only rounds. If the stage before that
    rounds, it rounds to odd and makes no new ties. They are then as rare as in the exact result.
    """
    dropped_bits = computed_fraction_bits(fixed_chain) - fixed_chain.output_fraction_bits
    *earlier, last = fixed_chain.stages
    if dropped_bits > 0 and last.stage.order == 0 and earlier and earlier[-1].dropped_bits > 0:
        return exact_fraction_bits(fixed_chain.chain) - fixed_chain.output_fraction_bits
    return max(dropped_bits, 0)


def _common_zeros(stage: Stage) -> int:
    """Return the number of low bits that are 0 in every tap, or 0 for a CIC or an IIR."""
    if isinstance(stage.filter, Cic) or stage.is_recursive:
        return 0
    return min(trailing_zeros(tap) for tap in stage.as_filter().values if tap)
