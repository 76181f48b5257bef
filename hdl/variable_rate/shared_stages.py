"""The hardware of each shared stage: its word lengths for all rates, and its own blocks.

A rate that gives a stage fewer fraction bits than another pads its samples with zeros. Rounding
takes place at the same weight at every rate, so the padding changes no result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from designer._fixedpoint.integers import Range
from designer._fixedpoint.plan import sized_stage
from designer._fixedpoint.stages.base import FixedStage, Precision
from designer._fixedpoint.stages.cic import FixedCic
from designer._fixedpoint.variable_rate.plan import FixedVariableChain
from designer._fixedpoint.variable_rate.precision import pruned_bits
from designer._structures.stages.base import Stage
from designer._structures.stages.fir import FirStage
from designer._structures.variable_chain import IDENTITY, Variation
from designer.hdl.variable_rate.blocks import VariableBlock
from designer.hdl.variable_rate.cic import CombShifter, VariableCicInterpolator, VariableIntegrators
from designer.hdl.variable_rate.gain import VariableGain


class StageHardware(NamedTuple):
    """The blocks that read settings, and then what is left for an ordinary architecture."""

    blocks: tuple[VariableBlock, ...]
    fixed: FixedStage | None
    """It is None if the blocks are the whole stage.

    For a CIC decimator with blocks, which hold its integrators, only the combs are left to build.
    """


@dataclass(frozen=True)
class _CicOfGivenWidth(FixedCic):
    """A CIC decimator whose integrators wrap round at a width that suits every rate."""

    wrapping_bits: int = field(kw_only=True)

    @property
    def integrator_bits(self) -> int:
        return self.wrapping_bits


def hardware_of(chain: FixedVariableChain, index: int) -> StageHardware:
    """Return the hardware of the shared stage at this index."""
    variation = chain.chain.stages[index].variation
    assert variation
    return _HARDWARE[variation](chain, index)


def _unchanging(chain: FixedVariableChain, index: int) -> StageHardware:
    shared, precision = chain.chain.stages[index], chain.precisions[index]
    given, any_rate = chain.input_format(index), next(iter(shared.by_rate))
    pruned = pruned_bits(shared, precision, any_rate, given.fraction_bits)
    inner = Precision(
        guard_bits=tuple(bits - given.fraction_bits for bits in precision.guard_bits),
        pruned_bits=tuple(max(0, bits) for bits in pruned),
    )
    return StageHardware((), _sized(chain, index, shared.largest, given.value_range, inner))


def _sized(
    chain: FixedVariableChain, index: int, stage: Stage, input_range: Range, inner: Precision
) -> FixedStage:
    """Return a stage with the rounding and the output that the shared stage has at every rate."""
    given, result = chain.input_format(index), chain.output_format(index)
    at_any_rate = next(iter(chain.stages[index].values()))
    fraction_bits = result.fraction_bits - given.fraction_bits
    fixed = sized_stage(stage, input_range, fraction_bits, at_any_rate.rounding, inner, 1.0)
    # These ranges are those before any saturation, and each is proved for its own rate.
    ends = [
        end << (result.fraction_bits - chain.formats[index + 1][rate].fraction_bits)
        for rate, at_rate in chain.stages[index].items()
        for end in at_rate.output_range
    ]
    fixed = fixed.with_output_range(min(ends), max(ends))
    if index + 1 < len(chain.stages):
        return fixed
    return replace(fixed, output_bits=at_any_rate.output_bits, overflow=at_any_rate.overflow)


def _gain(chain: FixedVariableChain, index: int) -> StageHardware:
    shared, (low, high) = chain.chain.stages[index], chain.input_format(index).value_range
    fraction_bits = shared.most_fraction_bits
    constants = {
        rate: stage.as_filter().values[0] << (fraction_bits - stage.filter.fraction_bits)
        for rate, stage in shared.by_rate.items()
    }
    largest = max(constants.values())
    scale = FirStage(replace(IDENTITY.filter, fraction_bits=fraction_bits))
    rounding = _sized(chain, index, scale, (low * largest, high * largest), Precision())
    block = VariableGain(index + 1, constants, rounding.input_bits)
    return StageHardware((block,), rounding)


def _cic(chain: FixedVariableChain, index: int) -> StageHardware:
    if chain.chain.is_interpolator:
        return _cic_interpolator(chain, index)
    return _cic_decimator(chain, index)


def _cic_interpolator(chain: FixedVariableChain, index: int) -> StageHardware:
    shared = chain.chain.stages[index]
    given, result = chain.input_format(index), chain.output_format(index)
    exact_bits = shared.largest.filter.fraction_bits
    exact = sized_stage(shared.largest, given.value_range, exact_bits, "odd", Precision(), 1.0)
    assert isinstance(exact, FixedCic)
    shifts = {
        rate: given.fraction_bits + stage.filter.fraction_bits - result.fraction_bits
        for rate, stage in shared.by_rate.items()
    }
    block = VariableCicInterpolator(index + 1, exact, shared.ratios, shifts, result.bits)
    return StageHardware((block,), None)


def _cic_decimator(chain: FixedVariableChain, index: int) -> StageHardware:
    shared, precision = chain.chain.stages[index], chain.precisions[index]
    given, by_rate = chain.input_format(index), chain.stages[index]
    scales = {rate: stage.filter.fraction_bits for rate, stage in shared.by_rate.items()}
    most_scaled, least_scaled = (
        max(scales, key=scales.__getitem__),
        min(scales, key=scales.__getitem__),
    )

    def pruned_at(rate: int) -> tuple[int, ...]:
        counts = pruned_bits(shared, precision, rate, given.fraction_bits)
        return tuple(max(0, count) for count in counts)

    # The combs see every rate's result at the scale of the one with the most fraction bits.
    excess = {rate: scales[most_scaled] - scale for rate, scale in scales.items()}
    wrapping_bits = 0
    for rate, fixed in by_rate.items():
        assert isinstance(fixed, FixedCic)
        padding = given.fraction_bits - chain.formats[index][rate].fraction_bits
        wrapping_bits = max(wrapping_bits, fixed.integrator_bits + padding + excess[rate])
    inner = Precision(pruned_bits=pruned_at(most_scaled))
    sized = _sized(chain, index, shared.by_rate[most_scaled], given.value_range, inner)
    combs = _CicOfGivenWidth(**vars(sized), wrapping_bits=wrapping_bits)

    if precision.shifts_input:
        low, high = (end << max(excess.values()) for end in given.value_range)
        integrators = replace(combs, input_range=(low, high))
        return StageHardware(
            (VariableIntegrators(index + 1, integrators, shared.ratios, excess),), combs
        )
    integrators = replace(combs, pruned_bits=pruned_at(least_scaled))
    at_combs = combs.pruned_bits[-1] - integrators.pruned_bits[-1]
    shifts = {rate: at_combs - bits for rate, bits in excess.items()}
    blocks = (
        VariableIntegrators(index + 1, integrators, shared.ratios, dict.fromkeys(scales, 0)),
        CombShifter(index + 1, shifts, wrapping_bits - combs.pruned_bits[-1]),
    )
    return StageHardware(blocks, combs)


_HARDWARE: dict[Variation, Callable[[FixedVariableChain, int], StageHardware]] = {
    Variation.NONE: _unchanging,
    Variation.CIC_RATIO: _cic,
    Variation.GAIN: _gain,
}
