"""The layouts that have a shaping stage, in order of their cost by rules of thumb."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from designer._limits import MAX_STAGES
from designer._planning.architecture.clocks import clocks_at_mask_rate
from designer._planning.stages.coarse_cost import coarse_cost, cost_of_each_stage
from designer._planning.stages.kinds.base import find_shaping_stage, tap_spacings_of
from designer._planning.variable_rate.image_reject import flat_stages
from designer._planning.variable_rate.layouts import (
    Layout,
    factorisation_at,
    indices_at,
    shaping_stages,
    typical_rates,
)
from designer._planning.variable_rate.masks import RateMasks

_ADDED_STAGES = 2
"""A gain and a stage that only rounds may be added to a layout."""
_MOST_DROOP_SPREAD = 3.0
"""A CIC's droop may differ among the rates by this many times the passband's peak ripple.

Each rate's gain takes up half of the difference, so at 4 no room is left for the shaping stage.
"""
_FLAT_STAGE_FACTOR = 1.3
"""An FIR that must be flat costs this many times one that may droop."""


class RankedLayout(NamedTuple):
    """A layout with its coarse cost."""

    cost: float
    layout: Layout


def ranked_layouts(masks: RateMasks, layouts: Iterable[Layout]) -> list[RankedLayout]:
    """Return the layouts with a shaping stage, cheapest first. Unpromising ones cost infinity."""
    ranked = []
    for layout in layouts:
        rates = typical_rates(layout, masks.filtered_rates)
        is_short_enough = len(layout) + _ADDED_STAGES <= MAX_STAGES
        if is_short_enough and shaping_stages(layout, rates) and _fits_zones(masks, layout, rates):
            ranked.append(RankedLayout(_cost(masks, layout, rates), layout))
    return sorted(ranked, key=lambda each: each.cost)


def _fits_zones(masks: RateMasks, layout: Layout, rates: Sequence[int]) -> bool:
    """Tell whether the passband lies in one Nyquist zone of the shaping stage, at every rate."""
    for rate in rates:
        factorisation = factorisation_at(layout, rate)
        spacing = tap_spacings_of(factorisation)[find_shaping_stage(factorisation)[0]]
        # Beside a CIC alone, or as listed, the transition band may fold; see `stages/ranking.py`.
        may_fold = bool(masks.spec.stages) or len(factorisation) <= 2
        if masks.mask_at(rate).nyquist_zone(spacing, with_transitions=not may_fold) is None:
            return False
    return True


def _cost(masks: RateMasks, layout: Layout, rates: Sequence[int]) -> float:
    """Return the cost at the smallest rate, plus what each stage costs more at any other."""
    options, clocks = masks.spec.hardware, clocks_at_mask_rate(masks.spec)
    costs: list[dict[int, float]] = [{} for _ in layout]
    cic_orders: dict[int, float] = {}
    for rate in rates:
        factorisation = factorisation_at(layout, rate)
        estimates = cost_of_each_stage(masks.mask_at(rate), factorisation, options, clocks)
        if estimates is None:
            return math.inf
        for index, (estimate, cost) in zip(indices_at(layout, rate), estimates, strict=True):
            costs[index][rate] = cost
            if estimate.is_cic:
                cic_orders[index] = max(cic_orders.get(index, 0), estimate.taps)
    shaping = shaping_stages(layout, rates)
    for index in shaping:
        own_rates = [rate for rate in rates if rate in layout[index]]
        if any(
            _droop_varies_too_much(masks, layout, own_rates, *cic) for cic in cic_orders.items()
        ):
            return math.inf
    smallest, flat = rates[0], flat_stages(layout, shaping)
    total = coarse_cost(
        masks.mask_at(smallest), factorisation_at(layout, smallest), options, clocks
    )
    for index, by_rate in enumerate(costs):
        factor = _FLAT_STAGE_FACTOR if index in flat else 1
        total += factor * max(by_rate.values()) - by_rate.get(smallest, 0)
    return total


def _droop_varies_too_much(
    masks: RateMasks, layout: Layout, rates: Sequence[int], index: int, order: float
) -> bool:
    """Tell whether no shared FIR could correct the droop of a CIC at all these rates."""
    droops = []
    for rate in layout[index].keys() & set(rates):
        template, position = layout[index][rate], indices_at(layout, rate).index(index)
        omega = masks.mask_at(rate).passband_edges[1]
        omega *= tap_spacings_of(factorisation_at(layout, rate))[position]
        ratio = template.interpolate * template.decimate
        level = np.sinc(ratio * omega / 2 / np.pi) / np.sinc(omega / 2 / np.pi)
        droops.append(-order * math.log(max(abs(level), np.finfo(float).tiny)))
    users = layout[index].keys()
    has_own_compensator = sum(1 for shared in layout if shared.keys() == users) > 1
    if not droops or (set(rates) - users and not has_own_compensator):
        droops.append(0.0)
    ripple = masks.mask_at(rates[-1]).passband_ripple
    return max(droops) - min(droops) > _MOST_DROOP_SPREAD * ripple
