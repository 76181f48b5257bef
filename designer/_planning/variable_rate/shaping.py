"""The mask of a shaping stage that several rates share: the tightest of their folded masks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer._errors import InfeasibleError
from designer._planning.stages.chain_mask import chain_mask_of
from designer._planning.stages.chains import SURROGATE_GRID_POINTS
from designer._planning.stages.compensation_mask import (
    GRID_POINTS,
    GridMask,
    Margin,
    divided_and_folded,
    specification_for,
)
from designer._planning.stages.image_reject import with_known_stages
from designer._planning.variable_rate.layouts import Layout, factorisation_at
from designer._planning.variable_rate.masks import RateMasks
from designer._spec.model import Specification
from designer._structures.stages.base import Stage


def shared_specification(
    masks: RateMasks, layout: Layout, rates: Sequence[int], margin: Margin, *, gain_is_free: bool
) -> Specification:
    """Return the specification of the one shaping stage of these rates, which are in rising order.

    Raise `InfeasibleError` if the rates ask for levels that contradict each other.
    """
    # The largest rate has every band, so its grid has every corner.
    largest = with_known_stages(factorisation_at(layout, rates[-1]))
    grid = largest.images(masks.mask_at(rates[-1]), GRID_POINTS)
    at_shaping_stage = grid.baseband * grid.shaping_spacing
    grid_masks = []
    for rate in rates:
        others = with_known_stages(factorisation_at(layout, rate))
        images = others.images(masks.mask_at(rate), points=3)
        images = replace(images, baseband=at_shaping_stage / images.shaping_spacing)
        try:
            grid_masks.append(divided_and_folded(masks.spec_at(rate), images, others))
        except InfeasibleError as error:
            raise InfeasibleError(f"at rate {rate}, {error}") from None

    lower = np.array([each.lower for each in grid_masks])
    upper = np.array([each.upper for each in grid_masks])
    # A half-band hardly falls in the first half of its transition, so every bound there counts.
    is_below_passband = upper.min(0) < lower.max()
    tightest = GridMask(
        grid_masks[-1].frequencies,
        lower.max(0),
        upper.min(0),
        in_stopband=np.any([each.in_stopband for each in grid_masks], axis=0),
        has_own_bound=np.any([is_below_passband, *(each.has_own_bound for each in grid_masks)], 0),
    )
    if (tightest.lower >= tightest.upper).any():
        worst = np.argmax(tightest.lower / tightest.upper)
        rows = lower[:, worst].argmax(), upper[:, worst].argmin()
        low, high = sorted(rates[int(row)] for row in rows)
        raise InfeasibleError(
            f"the passbands at the rates {low} and {high} differ by more than the ripple, so no "
            f"FIR corrects both; allow more ripple, or remove the rate {low}"
        )
    spec = masks.spec_at(rates[-1]).with_filter(gain="free" if gain_is_free else "unity")
    return specification_for(tightest, spec, largest.shaping_template, margin)


def surrogate_stage(masks: RateMasks, layout: Layout, rate: int, spec: Specification) -> Stage:
    """Return a stage that costs about as much as the one that will be found for `spec`."""
    others, mask = with_known_stages(factorisation_at(layout, rate)), masks.mask_at(rate)
    # The differences among the rates have used up a part of the ripple.
    share = min(1.0, chain_mask_of(spec).passband_ripple / mask.passband_ripple)
    images = others.images(replace(mask, ripple_share=share), SURROGATE_GRID_POINTS)
    template = others.shaping_template
    return template.with_filter(template.surrogate(spec, images, others.magnitudes(images)))
