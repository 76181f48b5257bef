"""The reasons that a list of rates cannot be built, each with the rate at fault and a remedy."""

import math
from collections.abc import Sequence

from designer._errors import DesignerError, InfeasibleError, InputError
from designer._limits import MAX_CIC_ORDER
from designer._planning.stages.factorisations import divisors
from designer._planning.stages.ranking import ranked_factorisations
from designer._planning.stages.refusals import (
    no_factorisation_error,
    require_plannable_stages,
    why_no_chain,
)
from designer._planning.variable_rate.image_reject import with_cic_order
from designer._planning.variable_rate.layouts import (
    MOST_SHAPING_STAGES,
    Layout,
    finished_chain,
    needs_search,
)
from designer._planning.variable_rate.masks import RateMasks
from designer._spec.check import check
from designer._structures.chain import Chain
from designer._structures.variable_chain import IDENTITY


def require_plannable_rates(masks: RateMasks) -> None:
    """Refuse, before any search, a list of rates for which no stages can be planned."""
    spec, largest = masks.spec, masks.filtered_rates[-1]
    at_largest = masks.spec_at(largest)
    require_plannable_stages(at_largest)
    if (spec.bands or not spec.stages) and (reason := why_no_chain(at_largest, "one rate")):
        raise InputError(f"with a list of rates the filter is always a chain, and {reason}")
    if not spec.bands:
        return
    if 1 in spec.rates:
        verdict = check(spec.at_rate(1), Chain((IDENTITY,)).real(), 1.0)
        if not verdict.holds:
            remedy = "remove that rate"
            if spec.rates[0] == 1:
                remedy += ", or list it last, since the bands are written for the first rate"
            raise InfeasibleError(
                f"rate 1 is a bypass, and so misses {verdict.failures[0]}; {remedy}"
            )
    for rate in (masks.filtered_rates[0], largest):
        at_rate = masks.spec_at(rate)
        if why_no_chain(at_rate):
            raise InfeasibleError(
                f"at rate {rate} the passband lies past Nyquist, as the bands are written for the "
                f"first rate, {spec.rates[0]}; remove that rate"
            )
        if masks.mask_at(rate).nyquist_zone(rate, with_transitions=False) is None:
            error = no_factorisation_error(at_rate, masks.mask_at(rate), listed=[])
            raise InfeasibleError(f"at rate {rate}, {error}")


def no_layout_error(
    masks: RateMasks, first_layout: Layout, errors: Sequence[DesignerError]
) -> InfeasibleError:
    """Return the error for a list that no layout can serve. `errors` are those of the layouts."""
    rates = masks.filtered_rates
    if not masks.spec.stages and math.gcd(*rates) == 1 and (odd_one := _without_a_factor(rates)):
        return InfeasibleError(
            f"the rate {odd_one} shares no factor with most of the others, and a CIC with an FIR "
            f"at the low rate cannot meet the mask; at most {MOST_SHAPING_STAGES} factors get an "
            "FIR of their own, so list only multiples of 2 or of 4, or widen the transition bands"
        )
    if errors:
        return InfeasibleError(f"no shared stages were found: {errors[0]}")
    if masks.spec.stages and not needs_search(first_layout):
        return unsearched_error(masks, first_layout)
    if not masks.spec.stages:
        for rate in (rates[0], rates[-1]):
            at_rate, mask = masks.spec_at(rate), masks.mask_at(rate)
            if not ranked_factorisations(at_rate, mask, listed=[]):
                error = no_factorisation_error(at_rate, mask, listed=[])
                return InfeasibleError(f"at rate {rate}, {error}")
    return InfeasibleError(
        f"no shared stages were found that attenuate the aliases and images enough at all the "
        f"rates from {rates[0]} to {rates[-1]}; widen the transition bands, or list fewer "
        + ("stages" if masks.spec.stages else "rates")
    )


def unsearched_error(masks: RateMasks, layout: Layout) -> InfeasibleError:
    """Return the error for stages that have nothing to search for, and do not meet the mask.

    A CIC with no order is tried with the highest.
    """
    finished = tuple(with_cic_order(shared, MAX_CIC_ORDER) for shared in layout)
    chain = finished_chain(finished, masks.spec.rates)
    for rate in masks.filtered_rates:
        spec, response = masks.spec.at_rate(rate), chain.at_rate(rate).real()
        verdict = check(spec.with_filter(gain="free"), response)
        if not verdict.holds:
            return InfeasibleError(
                f"at rate {rate}, the stages miss {verdict.failures[0]}; relax it, remove that "
                "rate, or change the stages"
            )
    return InfeasibleError(
        "no constant brings the gain within the mask at every rate; allow more ripple"
    )


def _without_a_factor(rates: Sequence[int]) -> int | None:
    """Return the first rate that would need a shaping stage beyond the limit, if there is one."""
    primes = set()
    for rate in rates:
        primes.add(divisors(rate)[1])
        if len(primes) > MOST_SHAPING_STAGES:
            return rate
    return None
