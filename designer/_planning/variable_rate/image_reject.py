"""Designing the shared stages other than the shaping stages, each for all its rates at once.

They are designed in the order of `stages/image_reject.py`. A CIC gets the highest order that any
rate needs. An FIR must meet the constraints of every rate that uses it. The shaping stage cannot
correct the droop of an FIR that some rates bypass, so such an FIR is made flat.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer._planning.stages.chains import delay_cost_of
from designer._planning.stages.image_reject import GRID_POINTS, with_known_stages
from designer._planning.stages.images import ImageRejectTask
from designer._planning.stages.kinds.base import SearchedTemplate, StageTemplate
from designer._planning.stages.kinds.cic import CicTemplate
from designer._planning.stages.kinds.given import given_template
from designer._planning.variable_rate.layouts import (
    Layout,
    SharedTemplate,
    factorisation_at,
    indices_at,
    with_stage,
)
from designer._planning.variable_rate.masks import RateMasks

_SHARE_OF_A_FURTHER_STAGE = 0.85
"""Other flat stages get this fraction of the ripple of the last, whose bound covers them all."""


def design_shared_stages(
    masks: RateMasks,
    layout: Layout,
    shaping: Sequence[int],
    rates: Sequence[int],
    flat_ripple_share: float,
) -> Layout | None:
    """Return the layout with only the `shaping` stages left to design, or None if that fails.

    The stages are designed for these rates. `flat_ripple_share` is the fraction of the passband's
    ripple that the flat stage nearest to a shaping stage may use.
    """
    flat = flat_stages(layout, shaping)
    for index in _order_of_design(layout, shaping):
        shared = layout[index]
        tasks = {rate: _task(masks, layout, index, rate) for rate in rates if rate in shared}
        if index in flat:
            share = flat_ripple_share * (1 if index == flat[-1] else _SHARE_OF_A_FURTHER_STAGE)
            is_bypassed = _is_bypassed(layout, index, shaping)
            tasks = {
                rate: _made_flat(task, shared[rate], share, follows_mask=not is_bypassed)
                for rate, task in tasks.items()
            }
        designed = _designed(shared, tasks)
        if designed is None:
            return None
        layout = with_stage(layout, index, designed)
    return layout


def flat_stages(layout: Layout, shaping: Sequence[int]) -> list[int]:
    """Return the indices of the stages that must be flat, in the order of their design."""
    order = _order_of_design(layout, shaping)
    return [index for index in order if _must_be_flat(layout, index, order, shaping)]


def _order_of_design(layout: Layout, shaping: Sequence[int]) -> list[int]:
    """Return the indices of the stages to design, from the furthest from any shaping stage."""
    undesigned = (
        index
        for index, shared in enumerate(layout)
        if index not in shaping and not _any_template(shared).known_stage
    )
    return sorted(undesigned, key=lambda index: -min(abs(index - other) for other in shaping))


def with_cic_order(shared: SharedTemplate, order: int) -> SharedTemplate:
    """Return a shared stage with this order if it is a CIC that has none yet, or else as it is."""
    return {
        rate: given_template(each.of_order(order)) if isinstance(each, CicTemplate) else each
        for rate, each in shared.items()
    }


def _any_template(shared: SharedTemplate) -> StageTemplate:
    return next(iter(shared.values()))


def _is_bypassed(layout: Layout, index: int, shaping: Sequence[int]) -> bool:
    """Tell whether some shaping stage works both with the stage at this index and without it."""
    rates = layout[index].keys()
    return any(rates & layout[other].keys() and layout[other].keys() - rates for other in shaping)


def _must_be_flat(layout: Layout, index: int, order: list[int], shaping: Sequence[int]) -> bool:
    """Tell whether a stage must correct the droop so far. `order` is that of the design."""
    if _any_template(layout[index]).is_cic:
        return False
    later = order[order.index(index) + 1 :]
    if any(layout[other].keys() == layout[index].keys() for other in later):
        return False  # that one can correct it
    templates = (_any_template(layout[other]) for other in shaping)
    corrects_droop = all(
        isinstance(template, SearchedTemplate) and template.corrects_droop for template in templates
    )
    return _is_bypassed(layout, index, shaping) or not (later or corrects_droop)


def _task(masks: RateMasks, layout: Layout, index: int, rate: int) -> ImageRejectTask:
    designed = with_known_stages(factorisation_at(layout, rate))
    images = designed.images(masks.mask_at(rate), GRID_POINTS)
    position = indices_at(layout, rate).index(index)
    return designed.task(images, position, delay_cost_of(masks.spec.hardware), gain_is_free=False)


def _made_flat(
    task: ImageRejectTask, template: StageTemplate, share: float, *, follows_mask: bool
) -> ImageRejectTask:
    """Return the task of keeping the signal's level, whatever the other stages' gain at this rate.

    If it `follows_mask`, the stage also takes on any slope of the passband.
    """
    images = task.images
    first = int(np.argmax(images.in_passband))
    others = task.other_magnitudes / task.other_magnitudes[0, first] / template.interpolate
    middle = images.passband_middle
    others[0, images.in_passband] *= middle[0] if follows_mask else middle
    return replace(task, other_magnitudes=others, must_be_flat=True, flat_ripple_share=share)


def _designed(shared: SharedTemplate, tasks: dict[int, ImageRejectTask]) -> SharedTemplate | None:
    """Return the stage that does the task at each rate, or None if none was found."""
    orders = [
        template.lowest_order(task)
        for rate, task in tasks.items()
        if isinstance(template := shared[rate], CicTemplate)
    ]
    if orders:
        return None if None in orders else with_cic_order(shared, max(filter(None, orders)))
    first, *others = tasks.values()
    stages = _any_template(shared).design_image_reject(
        replace(first, is_shared=True, at_other_rates=tuple(others))
    )
    if stages is None:
        return None
    (stage,) = stages
    return dict.fromkeys(shared, given_template(stage))
