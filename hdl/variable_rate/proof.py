"""A proof that the shared hardware computes each rate's chain, as the reference model has it.

The datapaths are proved against their own word lengths when they are built. That leaves two things
to show at every rate: that the rate's own chain cannot overflow, and that the shared word lengths
and settings drop the same bits as that chain, and lose no others. The second part reads the shifts
from the finished blocks, and follows the weight of an LSB through them.
"""

from collections.abc import Sequence
from fractions import Fraction

from designer._errors import VerificationError
from designer._fixedpoint.stages.base import FixedStage
from designer._fixedpoint.stages.cic import FixedCic
from designer._fixedpoint.variable_rate.plan import FixedVariableChain
from designer.hdl.datapath.range_proof import prove_ranges
from designer.hdl.datapath.ranges import contains, scaled_range
from designer.hdl.variable_rate.cic import CombShifter, VariableCicInterpolator, VariableIntegrators
from designer.hdl.variable_rate.gain import VariableGain
from designer.hdl.variable_rate.rate_table import RateTable
from designer.hdl.variable_rate.shared_stages import StageHardware


def prove_every_rate(
    chain: FixedVariableChain, hardware: Sequence[StageHardware], table: RateTable
) -> None:
    """Raise `VerificationError` unless the hardware gives the model's samples at every rate."""
    for rate, fixed_chain in chain.by_rate.items():
        prove_ranges(fixed_chain)
        if table.rate_for(rate) != rate:
            raise VerificationError(f"the port does not select rate {rate}; please report this")
    for index, shared in enumerate(hardware):
        given, result = chain.input_format(index), chain.output_format(index)
        for rate, model in chain.stages[index].items():
            padding = given.fraction_bits - chain.formats[index][rate].fraction_bits
            unit = 1 << padding
            output_bits = result.fraction_bits - given.fraction_bits
            if not (
                contains(given.value_range, scaled_range(model.input_range, unit))
                and _rounds_alike(model, output_bits + padding)
                and _computes(shared, rate, model, padding, output_bits)
            ):
                raise VerificationError(
                    f"stage {index + 1} is not the model's at rate {rate}; please report this"
                )


def _rounds_alike(model: FixedStage, fraction_bits: int) -> bool:
    """Tell whether keeping this many bits below the model's input LSB gives the model's output."""
    if model.dropped_bits > 0:
        return fraction_bits == model.output_fraction_bits
    return fraction_bits >= model.output_fraction_bits


def _computes(
    hardware: StageHardware, rate: int, model: FixedStage, padding: int, output_bits: int
) -> bool:
    """Tell whether the hardware's exact result is the model's, whose input has fewer bits.

    The hardware's input has `padding` more, and its output has `output_bits` more than that.
    """
    fixed = hardware.fixed
    if fixed and (fixed.rounding, fixed.overflow) != (model.rounding, model.overflow):
        return False
    if fixed and fixed.output_fraction_bits != output_bits:
        return False
    match hardware.blocks:
        case (VariableCicInterpolator() as cic,):
            scale = model.stage.filter.fraction_bits
            return (
                model.rounding == "odd"
                and cic.ratios[rate] == model.interpolate <= cic.fixed.interpolate
                and cic.shifts[rate] == scale - output_bits
            )
        case (VariableIntegrators() as integrators, *shifters):
            assert isinstance(fixed, FixedCic) and isinstance(model, FixedCic)
            shift = sum(each.shifts[rate] for each in shifters if isinstance(each, CombShifter))
            return _decimates_alike(integrators, shift, fixed, rate, model, padding)
        case (VariableGain() as gain,):
            assert fixed
            built = Fraction(gain.constants[rate], 1 << fixed.exact_fraction_bits)
            (tap,) = model.equivalent_filter.values
            return built == Fraction(tap, 1 << model.exact_fraction_bits)
    assert fixed
    return (
        fixed.stage == model.stage
        and tuple(bits + padding for bits in fixed.guard_bits) == model.guard_bits
        and tuple(max(0, bits - padding) for bits in fixed.pruned_bits) == model.pruned_bits
    )


def _decimates_alike(
    integrators: VariableIntegrators,
    right_shift: int,
    combs: FixedCic,
    rate: int,
    model: FixedCic,
    padding: int,
) -> bool:
    """Tell whether a variable CIC decimator prunes, wraps and scales as the model's does."""
    below_the_model = padding + integrators.input_shifts[rate]
    *inner, last = (bits - below_the_model for bits in integrators.fixed.pruned_bits)
    comb_lsb = last + right_shift  # as a power of two, in LSBs of the model's input
    pruned = tuple(max(0, bits) for bits in (*inner, max(last, comb_lsb)))
    comb_bits = combs.integrator_bits - combs.pruned_bits[-1]
    wraps_at = min(integrators.fixed.integrator_bits - below_the_model, comb_lsb + comb_bits)
    return (
        integrators.ratios[rate] == model.decimate
        and pruned == model.pruned_bits
        and wraps_at >= model.integrator_bits
        and comb_lsb + combs.exact_fraction_bits + padding == model.stage.filter.fraction_bits
    )
