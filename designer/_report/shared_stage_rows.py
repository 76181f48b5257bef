"""The stages that the rates of a core share, in words: what each computes, and who bypasses it."""

from collections.abc import Collection
from fractions import Fraction

from designer._fixedpoint.variable_rate.plan import FixedVariableChain, common_format
from designer._plural import counted
from designer._report.chain_rows import Link, describe_stage
from designer._report.coefficients import coefficient_lines, prose
from designer._report.text import aligned, hertz
from designer._shiftadd.digits import csd_count
from designer._spec.rate_list import described_rates
from designer._structures.stages.cic import Cic
from designer._structures.variable_chain import IDENTITY, SharedStage, VariableChain, Variation

_MOST_CONSTANTS_LISTED = 16
"""A gain stage with more rates than this is referred to `design.json` instead."""


def describe_shared_stages(chain: VariableChain) -> list[str]:
    """Return each stage in a few words, such as "FIR of 7 taps; bypassed if the rate is 4"."""
    return [_describe_function(shared) + _describe_bypass(chain, shared) for shared in chain.stages]


def _describe_function(shared: SharedStage) -> str:
    stage = shared.largest
    if _only_rounds(shared):
        return "no filter; it only rounds the output and limits its range"
    if shared.variation == Variation.GAIN:
        digits = max(csd_count(each.as_filter().values[0]) for each in shared.by_rate.values())
        return (
            f"gain correction by a constant for each rate, of up to {counted(digits, 'CSD digit')}"
        )
    if shared.variation == Variation.CIC_RATIO:
        assert isinstance(stage.filter, Cic)
        verb = "interpolates" if stage.interpolate > 1 else "decimates"
        return f"CIC of order {stage.filter.order}, {verb} by {_one_of(shared.ratios.values())}"
    return describe_stage(stage)


def _only_rounds(shared: SharedStage) -> bool:
    return shared.variation == Variation.NONE and shared.largest == IDENTITY


def _describe_bypass(chain: VariableChain, shared: SharedStage) -> str:
    """Return the rates that bypass a stage, or those that use it if they are fewer."""
    bypassing = [rate for rate in chain.rates if rate not in shared.by_rate]
    if not bypassing:
        return ""
    if len(bypassing) <= len(shared.by_rate):
        return f"; bypassed if the rate is {_one_of(bypassing)}"
    return f"; used only if the rate is {_one_of(shared.by_rate)}"


def _one_of(factors: Collection[int]) -> str:
    """Return one or more factors in words, in rising order."""
    distinct = sorted(set(factors))
    return described_rates(distinct) if len(distinct) > 1 else str(distinct[0])


def shared_links(fixed: FixedVariableChain, sample_rate: float | None) -> list[Link]:
    """Return the core's input and each stage's output, with the range of their sample rates."""
    chain = fixed.chain
    widths = [common_format(formats.values()).bits for formats in fixed.formats]
    widths[0], widths[-1] = fixed.options.input_bits, fixed.by_rate[chain.rates[0]].output_bits
    # For each rate, the factor by which the samples at this place are below the high rate.
    below = {rate: rate if chain.is_interpolator else 1 for rate in chain.rates}
    speeds = [_describe_speeds(chain, below.values(), sample_rate)]
    for shared in chain.stages:
        for rate, ratio in shared.ratios.items():
            below[rate] = below[rate] // ratio if chain.is_interpolator else below[rate] * ratio
        speeds.append(_describe_speeds(chain, below.values(), sample_rate))
    return [Link(counted(bits, "bit"), speed) for bits, speed in zip(widths, speeds, strict=True)]


def _describe_speeds(
    chain: VariableChain, divisors: Collection[int], sample_rate: float | None
) -> str:
    """Return the range of the sample rates that are the high rate divided by these numbers."""
    ends = sorted({Fraction(1, max(divisors)), Fraction(1, min(divisors))})
    if sample_rate:
        return " to ".join(hertz(float(sample_rate * end)) for end in ends)
    high_rate = "the output rate" if chain.is_interpolator else "the input rate"
    return high_rate if ends == [1] else f"{' to '.join(map(str, ends))} of {high_rate}"


def shared_coefficient_lines(shared: SharedStage, columns: int) -> list[str]:
    """Return the datasheet's table of a stage's coefficients. One that only rounds has none."""
    if _only_rounds(shared):
        return []
    if shared.variation == Variation.CIC_RATIO:
        text = (
            f"This stage needs none. Its result is divided by 2^{shared.least_fraction_bits} to "
            f"2^{shared.most_fraction_bits}, as the rate requires."
        )
        return prose([text], columns)
    if shared.variation != Variation.GAIN:
        return coefficient_lines(shared.largest, columns)
    if len(shared.by_rate) > _MOST_CONSTANTS_LISTED:
        text = f"The {len(shared.by_rate)} constants are too many to list here; see design.json."
        return prose([text], columns)
    rows = []
    for rate, stage in sorted(shared.by_rate.items()):
        constant = Fraction(stage.as_filter().values[0], 2**stage.filter.fraction_bits)
        rows.append((f"rate {rate}", f"times {constant}"))
    return aligned(rows)
