"""Making the gain the same at every rate, with a shift in the CIC and a constant at the low rate.

A CIC's gain is R^N. Its power of two costs only a shifter. If what is left differs among the rates
by more than the mask can spare, a stage of one tap is added, with a few signed digits for each.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from designer._arrays import Floats
from designer._planning.stages.gain_stage import CIC_GAIN_TOLERANCE_DB, cic_gain
from designer._planning.stages.kinds.base import PASS_THROUGH, StageTemplate
from designer._planning.stages.kinds.given import GivenTemplate
from designer._planning.variable_rate.layouts import Layout, factorisation_at, finished_chain
from designer._planning.variable_rate.masks import RateMasks
from designer._spec.check import passing_gains
from designer._structures.chain import Chain
from designer._structures.filters import IntegerFilter, Section
from designer._structures.stages.cic import Cic
from designer._structures.variable_chain import VariableChain

_PASSBAND_POINTS = 9
_OCTAVE = math.log(2)
_SHARE_WITHOUT_CONSTANTS = 0.4
"""Shifts alone will do if they leave the shaping stage this share of what constants would."""
_SHARE_FOR_CONSTANTS = 0.4
"""Otherwise each constant may be wrong by this share of the ripple that exact ones would leave."""
_LEAST_GAIN_AT_DC = 0.25
"""Stages with less gain at DC are taken to have their passband elsewhere."""
_MOST_DIGITS = 10
_ROUND_OFF = 1e-12
"""A constant may lie outside its range by this share, which is less than the check allows."""

_Ranges = Mapping[int, tuple[float, float]]
"""For each rate, the least and the greatest factor that would give it the right level."""


def match_gains_for_shaping(
    masks: RateMasks, layout: Layout, shaping: Sequence[int]
) -> tuple[Layout, list[int]] | None:
    """Return the layout with the same passband level at all rates that share a shaping stage.

    Also return the rates whose levels are left furthest apart. None means that the passbands differ
    too much in shape.
    """
    ranges, extremes = {}, []
    for index in shaping:
        passbands = _passbands(masks, layout, sorted(layout[index]))
        reference = next(iter(passbands.values()))
        errors = {rate: passband - reference for rate, passband in passbands.items()}
        levels = {rate: (error.max() + error.min()) / 2 for rate, error in errors.items()}
        shifts = {rate: level - math.remainder(level, _OCTAVE) for rate, level in levels.items()}
        ripple = masks.mask_at(max(passbands)).passband_ripple
        room = ripple - _spread(errors, levels) / 2
        if not room > 0:
            return None
        tolerance = _SHARE_FOR_CONSTANTS * room
        if ripple - _spread(errors, shifts) / 2 >= _SHARE_WITHOUT_CONSTANTS * room:
            levels, tolerance = shifts, 0.0
        for rate, level in levels.items():
            ranges[rate] = math.exp(-level - tolerance), math.exp(-level + tolerance)
    matched = _scaled(masks, layout, ranges)
    if matched is None:
        return None
    for index in shaping:
        passbands = _passbands(masks, matched, sorted(layout[index]))
        for end in (0, -1):
            by_level = sorted(passbands, key=lambda rate: passbands[rate][end])
            extremes += [by_level[0], by_level[-1]]
    return matched, extremes


def match_gains_without_shaping(
    masks: RateMasks, layout: Layout, rates: Sequence[int], *, gain_is_free: bool
) -> tuple[Layout, float] | None:
    """Return a finished layout scaled to meet the mask at these rates, and the gain that it has.

    None means that no constant of a few digits brings some rate within the mask.
    """
    chain, gain, ranges = finished_chain(layout, rates), 1.0, {}
    if not masks.spec.bands and not masks.spec.filter.keep_level:
        return layout, gain
    for rate in rates:
        if masks.spec.bands:
            least, greatest = passing_gains(masks.spec.at_rate(rate), chain.at_rate(rate).real())
        else:
            excess = _excess_gain(chain, rate, has_bypass=1 in masks.spec.rates)
            tolerance = 10 ** (CIC_GAIN_TOLERANCE_DB / 20)
            least, greatest = excess / tolerance, excess * tolerance
        if not 0 < least <= greatest < math.inf:
            return None
        if gain_is_free and rate == rates[0]:
            middle = math.sqrt(least * greatest)
            gain = middle / 2.0 ** round(math.log2(middle))
        ranges[rate] = gain / greatest, gain / least
    matched = _scaled(masks, layout, ranges)
    return (matched, gain) if matched else None


def _excess_gain(chain: VariableChain, rate: int, *, has_bypass: bool) -> float:
    """Return the factor by which a rate's gain at DC is too high, for `keep_level` with no mask.

    The CICs' gain should be 1. The other stages keep the gain that they have at the first of the
    chain's rates, unless a bypass sets it to 1. Stages that block DC are left as they are.
    """

    def gain_of_others(at_rate: Chain) -> float:
        at_dc = abs(complex(at_rate.response(np.zeros(1))[0])) / at_rate.interpolate
        return at_dc / cic_gain(at_rate)

    at_rate = chain.at_rate(rate)
    others = gain_of_others(at_rate)
    wanted = 1.0 if has_bypass else gain_of_others(chain.at_rate(chain.rates[0]))
    passes_dc = min(others, wanted) > _LEAST_GAIN_AT_DC
    return cic_gain(at_rate) * (others / wanted if passes_dc else 1)


def simplest_constant(low: float, high: float) -> Fraction | None:
    """Return a positive number in the range with the fewest signed digits, and then fewest bits."""
    middle, sums = (low + high) / 2, {0.0}
    for _ in range(_MOST_DIGITS):
        # The next digit is one of the two powers of two on either side of what is missing.
        sums = {
            total + math.copysign(2.0 ** (math.frexp(middle - total)[1] - step), middle - total)
            for total in sums
            for step in (0, 1)
        }
        inside = [
            total for total in sums if low * (1 - _ROUND_OFF) <= total <= high * (1 + _ROUND_OFF)
        ]
        if inside:
            return min(
                map(Fraction, inside), key=lambda each: (each.denominator, abs(each - middle))
            )
    return None


def _passbands(masks: RateMasks, layout: Layout, rates: Sequence[int]) -> dict[int, Floats]:
    """Return, at each rate, the natural logarithm of the passband of the stages that are known."""
    largest, passbands = rates[-1], {}
    omega = np.linspace(*masks.mask_at(largest).passband_edges, _PASSBAND_POINTS)
    omega = omega[masks.mask_at(largest).bounds(omega)[0] > 0]
    keeps_level = masks.is_interpolator and masks.spec.filter.keep_level
    for rate in rates:
        stages = (
            each.known_stage or each.with_filter(PASS_THROUGH)
            for each in factorisation_at(layout, rate)
        )
        magnitude = abs(Chain(tuple(stages)).response(omega * largest / rate))
        magnitude /= rate if keeps_level else 1
        passbands[rate] = np.log(np.maximum(magnitude, np.finfo(float).tiny))
    return passbands


def _spread(passbands: Mapping[int, Floats], corrections: Mapping[int, float]) -> float:
    """Return the most by which two rates' logarithmic passbands differ, once each is corrected."""
    corrected = [passband - corrections[rate] for rate, passband in passbands.items()]
    return float(np.ptp(corrected, axis=0).max())


def _scaled(masks: RateMasks, layout: Layout, ranges: _Ranges) -> Layout | None:
    """Return the layout with each rate's gain multiplied by a simple factor in its range."""
    stages, constants = [dict(shared) for shared in layout], {}
    variable_cic = next((shared for shared in stages if _is_variable_cic(shared)), {})
    for rate, (low, high) in ranges.items():
        constant = simplest_constant(low, high)
        if constant is None:
            return None
        template = variable_cic.get(rate)
        if isinstance(template, GivenTemplate) and isinstance(template.coefficients, Cic):
            cic = template.coefficients
            shift = min(round(math.log2(constant)), cic.fraction_bits)
            shifted = replace(cic, fraction_bits=cic.fraction_bits - shift)
            variable_cic[rate] = replace(template, coefficients=shifted)
            constant /= Fraction(2) ** shift
        constants[rate] = constant
    if set(constants.values()) == {1}:
        return tuple(stages)
    gain_stage = {
        rate: GivenTemplate(coefficients=_one_tap(each)) for rate, each in constants.items()
    }
    return (gain_stage, *stages) if masks.is_interpolator else (*stages, gain_stage)


def _is_variable_cic(shared: Mapping[int, StageTemplate]) -> bool:
    """Tell whether a stage is a CIC whose scale can be set for each rate on its own."""
    templates = set(shared.values())
    return all(each.is_cic for each in templates) and (len(templates) > 1 or len(shared) == 1)


def _one_tap(constant: Fraction) -> IntegerFilter:
    fraction_bits = constant.denominator.bit_length() - 1
    return IntegerFilter("fir", (Section((constant.numerator,)),), fraction_bits)
