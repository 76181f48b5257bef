"""A proof that each stage's output fits the word that carries it, whatever the architecture.

The other proofs show from the wiring that a datapath computes its stage's equations. This one
shows that those equations cannot leave the output word. It works out every range again from the
coefficients, and calls none of the code that chose the word lengths, so that a mistake there is
not repeated here.

A stage's output is bounded in two ways, and the word must hold the narrower range:

- The stage alone, for any input within the word before it.
- All stages so far as one filter, for any input of the core, plus what rounding adds on the way.

The gain of a recursive stage is summed from a finite part of its impulse response. For such a
stage this is a cross-check of the planned range, which includes a bound on the tail.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from designer._arrays import Floats, convolved
from designer._errors import VerificationError
from designer._fixedpoint.fixed_chain import FixedChain
from designer._fixedpoint.integers import Range, full_range, rounded
from designer._fixedpoint.stages.base import FixedStage
from designer._fixedpoint.stages.cic import FixedCic
from designer._structures.stages.base import Stage
from designer._structures.stages.cic import Cic
from designer.hdl.datapath.ranges import contains, overlap

_MOST_TAPS_AS_ONE_FILTER = 1 << 18
"""Stages that equal a longer filter than this are bounded in several pieces, to save time."""
_SETTLED = 1e-6
"""A recursive stage's impulse response is summed until it has decayed by this factor."""
_MOST_SAMPLES_OF_A_RECURSIVE_RESPONSE = 1 << 16
"""The sum stops after this many samples in any case."""
_ROUND_OFF = 1e-10
"""Floating-point gains may be too high by this share, which must not fail an exact fit."""


def prove_ranges(fixed_chain: FixedChain) -> None:
    """Raise `VerificationError` unless every stage's output always fits its word length."""
    options = fixed_chain.options
    core_input = (-1, 1) if options.input_format == "pdm" else full_range(options.input_bits)
    stage_input = core_input
    for number, fixed in enumerate(fixed_chain.stages, 1):
        output = _range_of_stage(fixed, stage_input)
        if number > 1 and not contains(fixed.output_range, output):
            peak = _peak_of_chain(fixed_chain.stages[:number], max(map(abs, core_input)))
            output = overlap(output, (-peak, peak))
        if not _fits(fixed, stage_input, output):
            raise VerificationError(
                f"the output of stage {number} can range from {output[0]} to {output[1]}, which "
                f"its {fixed.output_bits} bits do not hold; please report this"
            )
        stage_input = fixed.output_range


def _fits(fixed: FixedStage, input_range: Range, output_range: Range) -> bool:
    """Tell whether a stage's word lengths allow for these true ranges."""
    if fixed.overflow is None and not contains(full_range(fixed.output_bits), output_range):
        return False
    return (
        contains(fixed.input_range, input_range)
        and _fits_modulus(fixed)
        and contains(fixed.output_range, output_range)
    )


def _fits_modulus(fixed: FixedStage) -> bool:
    """Tell whether a decimating CIC's integrators, which wrap round, are as wide as its result."""
    if not isinstance(fixed, FixedCic) or not fixed.pruned_bits:
        return True
    result_range = _range_of_cic(fixed, fixed.stage.filter, fixed.input_range)
    return contains(full_range(fixed.integrator_bits), result_range)


def _range_of_cic(fixed: FixedStage, cic: Cic, input_range: Range) -> Range:
    """Return the range before scaling. All taps are positive, and all phases have the same sum."""
    gain = cic.length**cic.order // fixed.interpolate
    error = math.ceil(math.ldexp(fixed.inner_error, cic.fraction_bits))
    return input_range[0] * gain - error, input_range[1] * gain + error


def _range_of_fir(fixed: FixedStage, input_range: Range) -> Range:
    """Return the range of the sum with integer taps, over all phases of any interpolation."""
    stage = fixed.stage
    lows, highs = [0] * stage.interpolate, [0] * stage.interpolate
    for index, tap in enumerate(fixed.equivalent_filter.values):
        phase = index * stage.stretch % stage.interpolate
        products = [tap * end for end in input_range]
        lows[phase] += min(products)
        highs[phase] += max(products)
    return min(lows), max(highs)


def _range_of_stage(fixed: FixedStage, input_range: Range) -> Range:
    """Return the range of the stage's rounded output, for any input within `input_range`."""
    stage = fixed.stage
    if isinstance(stage.filter, Cic):
        pruned = max(fixed.pruned_bits, default=0)
        low, high = (end >> pruned for end in _range_of_cic(fixed, stage.filter, input_range))
    elif not stage.is_recursive and not fixed.inner_error:  # exactly the FIR that it equals
        low, high = _range_of_fir(fixed, input_range)
    else:  # it rounds inside
        bound = _peak_gain((stage,)) * max(map(abs, input_range)) + fixed.inner_error
        peak = math.ceil(math.ldexp(bound, fixed.output_fraction_bits))
        return -peak, peak
    dropped, rounding = fixed.dropped_bits, fixed.rounding
    return rounded(low, dropped, rounding), rounded(high, dropped, rounding)


def _peak_of_chain(stages: Sequence[FixedStage], input_peak: int) -> int:
    """Return a bound on the magnitude of the last stage's output, in LSBs of that output."""
    filters = tuple(fixed.stage for fixed in stages)
    peak, fraction_bits = input_peak * _peak_gain(filters), 0
    for number, fixed in enumerate(stages, 1):
        error = math.ldexp(fixed.inner_error, -fraction_bits)
        fraction_bits += fixed.output_fraction_bits
        if fixed.rounding == "odd" and fixed.dropped_bits > 0:
            error += math.ldexp(1, -fraction_bits)
        peak += error * _peak_gain(filters[number:])
    return math.ceil(math.ldexp(peak * (1 - _ROUND_OFF), fraction_bits))


@lru_cache(maxsize=1024)
def _peak_gain(stages: tuple[Stage, ...]) -> float:
    """Return the largest output of these stages for inputs of magnitude 1: their l1 gain."""
    if not stages:
        return 1.0
    first = stages[0].filter
    if len(stages) == 1 and isinstance(first, Cic):
        return math.ldexp(first.length**first.order // stages[0].interpolate, -first.fraction_bits)
    taps = _as_one_filter(stages)
    if taps is None:  # the product of the gains of two shorter chains is a bound too
        cuts = range(1, len(stages))
        return min(_peak_gain(stages[:cut]) * _peak_gain(stages[cut:]) for cut in cuts)
    phases = math.prod(stage.interpolate for stage in stages)
    return float(np.bincount(np.arange(len(taps)) % phases, abs(taps)).max())


def _as_one_filter(stages: tuple[Stage, ...]) -> Floats | None:
    """Return the taps of the one filter that the stages equal, by the noble identities.

    Every interpolation moves before it, and every decimation after it. For several stages, return
    None if one is recursive or the taps are too many.
    """
    if len(stages) == 1:
        (stage,) = stages
        length = stage.settling_samples(_SETTLED)
        if stage.is_recursive:
            return stage.impulse_response(min(length, _MOST_SAMPLES_OF_A_RECURSIVE_RESPONSE))
        # Only a tap's phase matters to the gain, so a stretch counts modulo the interpolation.
        return _spread(stage.impulse_response(length), math.gcd(stage.stretch, stage.interpolate))
    taps, decimated = np.ones(1), 1
    for stage in stages:
        spacing = stage.stretch * decimated
        order = (len(taps) - 1) * stage.interpolate + stage.order * spacing
        if stage.is_recursive or order >= _MOST_TAPS_AS_ONE_FILTER:
            return None
        stage_taps = _spread(stage.impulse_response(stage.order + 1), spacing)
        taps = convolved(_spread(taps, stage.interpolate), stage_taps)
        decimated *= stage.decimate
    return taps


def _spread(taps: Floats, spacing: int) -> Floats:
    """Return the taps of H(z^spacing)."""
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return spread
