"""The bits that a shared stage keeps, and the `Precision` that they amount to at one rate.

All counts here are fraction bits below the LSB of the core's input, so they mean the same at every
rate, whichever stages come before.

A CIC decimator of variable ratio R grows by R^N, and a shifter takes that growth out again. It can
stand in two places:

    x --> [ shift left ] --> integrators --> [ down R ] -------------------> combs    `shifts_input`
    x ---------------------> integrators --> [ down R ] --> [ shift right ] --> combs

The first is cheap for a narrow input, and lets every integrator be pruned as for the largest ratio.
In the second, the integrators before the last are pruned only as the smallest ratio allows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from designer._fixedpoint.stages.base import Precision
from designer._fixedpoint.stages.table import arithmetic_of
from designer._structures.stages.base import Stage
from designer._structures.variable_chain import SharedStage, VariableChain


@dataclass(frozen=True)
class SharedPrecision:
    """The bits that a shared stage keeps. `design.json` stores them: they decide the samples."""

    fraction_bits: int
    """The bits of its output. A rate at which fewer are exact leaves the others zero."""
    integrator_fraction_bits: tuple[int, ...] = ()
    """The bits after each integrator of a CIC decimator, once they are scaled like its output."""
    shifts_input: bool = False
    """A CIC decimator of variable ratio has its shifter before the integrators."""
    guard_bits: tuple[int, ...] = ()
    """The bits inside each feedback loop of a recursive stage."""


def precisions_at(
    chain: VariableChain, precisions: Sequence[SharedPrecision], rate: int
) -> list[Precision]:
    """Return the precision of each stage of `chain.at_rate(rate)`."""
    at_rate, input_bits = [], 0
    for shared, precision in zip(chain.stages, precisions, strict=True):
        if rate not in shared.by_rate:
            continue
        stage, output_bits = shared.by_rate[rate], precision.fraction_bits
        pruned = tuple(max(0, bits) for bits in pruned_bits(shared, precision, rate, input_bits))
        guard_bits = tuple(bits - input_bits for bits in precision.guard_bits)
        if guard_bits or not stage.is_recursive:
            output_bits = min(output_bits, input_bits + _exact_bits(stage, guard_bits, pruned))
        at_rate.append(Precision(output_bits, guard_bits or None, pruned))
        input_bits = output_bits
    return at_rate or [Precision()]


def pruned_bits(
    shared: SharedStage, precision: SharedPrecision, rate: int, input_bits: int
) -> list[int]:
    """Return the bits that a CIC has dropped after each integrator, for an input with that many.

    A negative count means that zeros stand below the integrator's lowest true bit.
    """
    kept = precision.integrator_fraction_bits
    if not kept:
        return []
    scale = shared.by_rate[rate].filter.fraction_bits
    inner_scale = scale if precision.shifts_input else shared.least_fraction_bits
    inner = [input_bits + inner_scale - bits for bits in kept[:-1]]
    return [*inner, input_bits + scale - kept[-1]]


def _exact_bits(stage: Stage, guard_bits: tuple[int, ...], pruned: tuple[int, ...]) -> int:
    """Return the fraction bits of a stage's result before rounding, below its input's LSB."""
    unsized = arithmetic_of(stage)(
        stage, (0, 0), (0, 0), 0, 0, "odd", guard_bits=guard_bits, pruned_bits=pruned
    )
    return unsized.exact_fraction_bits
