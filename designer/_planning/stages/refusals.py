"""The reasons that a specification gets no chain, each in words that name a remedy."""

import math

import numpy as np

from designer._errors import InfeasibleError, InputError
from designer._limits import MAX_DESIGNED_TAPS, MAX_RATE_CHANGE_OF_ONE_FIR
from designer._planning.stages.chain_mask import ChainMask
from designer._planning.stages.kinds.table import template_of
from designer._planning.stages.ranking import least_tap_spacing
from designer._planning.stages.user_stages import ListedStages, failure_as_listed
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
    spec: Specification, mask: ChainMask, listed: ListedStages
) -> InfeasibleError:
    """Return the error for a specification for which `ranked_factorisations` found nothing."""
    key = "interpolate" if spec.filter.interpolate > spec.filter.decimate else "decimate"
    factor = getattr(spec.filter, key)
    prime = _largest_prime_factor(factor)
    if mask.nyquist_zone(factor, with_transitions=False) is None:
        low, high = (_frequency(spec, edge) for edge in mask.passband_edges)
        cause = (
            f"the passband, from {low} to {high}, folds onto itself at the lower rate, whose "
            f"Nyquist frequency is {_frequency(spec, np.pi / factor)}; narrow the passband, or "
            f"lower {key}"
        )
    elif listed:
        # The limits below cannot be the cause: listed stages are ranked whatever they cost.
        cause = _fault_of_listed_stages(spec, mask, listed)
    elif prime > MAX_RATE_CHANGE_OF_ONE_FIR:
        cause = (
            f"{key} = {factor} has the prime factor {prime}, and one FIR changes the rate by at "
            f"most {MAX_RATE_CHANGE_OF_ONE_FIR}; choose a neighbouring factor, or list a CIC for it"
        )
    else:
        cause = (
            f"the narrowest transition band, {_frequency(spec, mask.transition_width)} wide, needs "
            f"a stage of more than {MAX_DESIGNED_TAPS} taps in every chain; widen it"
        )
    return InfeasibleError(f"no stages were found: {cause}")


def _fault_of_listed_stages(spec: Specification, mask: ChainMask, listed: ListedStages) -> str:
    """Return the reason that no chain contains the listed stages, with a remedy."""
    if failure := failure_as_listed(spec, listed):
        return f"the listed stages miss {failure}; relax it, or change those stages"
    tap_spacing = least_tap_spacing(spec, mask, listed)
    if tap_spacing is None:
        return (
            "no planned stages make the rate change that the listed ones leave; list fewer stages"
        )
    zone_width = np.pi / tap_spacing
    zone = math.floor(sum(mask.passband_edges) / 2 / zone_width)
    low, high = (_frequency(spec, edge * zone_width) for edge in (zone, zone + 1))
    return (
        f"at the rate that the listed stages leave, a filter can shape only the frequencies from "
        f"{low} to {high}, and a transition band reaches beyond them; lower the rate change of a "
        "listed stage, so that the planner has a part of it"
    )


def _frequency(spec: Specification, omega: float) -> str:
    """Return a frequency in radians per sample as text, in the specification's unit."""
    return f"{float(spec.axis.frequency(np.array(omega))):.6g}{spec.axis.unit}"


def _largest_prime_factor(number: int) -> int:
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            number //= divisor
        else:
            divisor += 1
    return number
