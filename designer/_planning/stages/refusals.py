"""The reasons that a specification gets no chain, each in words that name a remedy."""

import math

import numpy as np

from designer._errors import InfeasibleError, InputError
from designer._limits import MAX_DESIGNED_TAPS, MAX_RATE_CHANGE_OF_ONE_FIR
from designer._planning.stages.chain_mask import ChainMask
from designer._planning.stages.kinds.table import template_of
from designer._spec.mask import mask_of
from designer._spec.model import Specification


def why_no_chain(spec: Specification, instead: str = "one stage") -> str | None:
    """Return the reason that the planner cannot design stages, or None if it can.

    `instead` is what the user can ask for in place of a chain.
    """
    options, mask = spec.filter, mask_of(spec)
    unsupported = {
        "[[criterion]]": spec.criteria,
        "coefficients": options.coefficients,
        "taps or order": options.length,
        "complex taps": options.complex,
        'phase = "minimum"': options.phase == "minimum",
        'symmetry = "odd"': options.symmetry == "odd",
        "fraction_bits": spec.search.fraction_bits is not None,
        "bounds on phase or group delay": any(
            band.bounds_phase or band.bounds_group_delay for band in spec.bands
        ),
        "an exact level": any(band.is_exact for band in mask),
    }
    for feature, is_used in unsupported.items():
        if is_used:
            return f"a chain cannot be planned with {feature}; remove that, or use {instead}"
    if not any(band.is_passband for band in mask):
        return "stages are planned for a mask with a passband; add a [[band]] with ripple_db"
    common = math.gcd(options.interpolate, options.decimate)
    if common > 1:
        return f"interpolate and decimate share a factor; divide them and sample_rate by {common}"
    return None


def require_plannable_stages(spec: Specification) -> None:
    """Refuse, before any search, listed stages that leave the planner a choice it cannot make."""
    reason = why_no_chain(spec)
    for number, stage in enumerate(spec.stages, 1):
        if stage.kind == "cic" and not (stage.order or spec.bands):
            raise InputError(
                f"stage {number}: with no mask, nothing chooses a CIC's order; give it, such as "
                "order = 3"
            )
        if stage.coefficients:
            continue
        needs_design = stage.kind == "auto" or template_of(stage).needs_mask
        if reason and needs_design:
            raise InputError(f'stage {number} (kind = "{stage.kind}") is to be designed: {reason}')
    if not (reason and spec.stages):
        return
    for key in ("interpolate", "decimate"):
        listed = math.prod(getattr(stage, key) for stage in spec.stages)
        remaining = getattr(spec.filter, key) // listed
        if remaining > 1:
            raise InputError(f"the stages leave {key} = {remaining} to be planned: {reason}")


def no_factorisation_error(
    spec: Specification, mask: ChainMask, listed_failure: str | None
) -> InfeasibleError:
    """Return the error for a specification that no factorisation can meet.

    `listed_failure` is the requirement that the listed stages miss, if they are a whole chain.
    """
    key = "interpolate" if spec.filter.interpolate > spec.filter.decimate else "decimate"
    factor = getattr(spec.filter, key)
    prime = _largest_prime_factor(factor)

    def frequency(omega: float) -> str:
        return f"{float(spec.axis.frequency(np.array(omega))):.6g}{spec.axis.unit}"

    if mask.nyquist_zone(factor, with_transitions=False) is None:
        low, high = mask.passband_edges
        cause = (
            f"the passband, from {frequency(low)} to {frequency(high)}, folds onto itself at the "
            f"lower rate, whose Nyquist frequency is {frequency(np.pi / factor)}; narrow the "
            f"passband, or lower {key}"
        )
    elif listed_failure:
        cause = f"the listed stages miss {listed_failure}; relax it, or change those stages"
    elif prime > MAX_RATE_CHANGE_OF_ONE_FIR:
        cause = (
            f"{key} = {factor} has the prime factor {prime}, and one FIR changes the rate by at "
            f"most {MAX_RATE_CHANGE_OF_ONE_FIR}; choose a neighbouring factor, or list a CIC for it"
        )
    else:
        cause = (
            f"the narrowest transition band, {frequency(mask.transition_width)} wide, needs a "
            f"stage of more than {MAX_DESIGNED_TAPS} taps in every chain; widen it"
        )
    return InfeasibleError(f"no stages were found: {cause}")


def _largest_prime_factor(number: int) -> int:
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            number //= divisor
        else:
            divisor += 1
    return number
