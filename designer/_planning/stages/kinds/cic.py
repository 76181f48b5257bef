"""A cascaded integrator-comb (CIC) stage, or moving sums, whose order the planner chooses."""

import math
from dataclasses import dataclass
from typing import ClassVar

from designer._limits import MAX_CIC_ORDER
from designer._planning.stages.images import ImageRejectTask
from designer._planning.stages.kinds.base import StageTemplate
from designer._planning.stages.kinds.given import given_template
from designer._planning.stages.stage_estimate import Position, StageEstimate, cic_estimate
from designer._spec.options import StageOptions
from designer._structures.stages.base import Stage
from designer._structures.stages.cic import scaled_cic

_BONUS_DB_PER_ORDER = 1
"""A rule of thumb: each order attenuates an image by this much more than `db_per_zero`."""


@dataclass(frozen=True)
class CicTemplate(StageTemplate):
    """A CIC. Each order puts one zero at the centre of every image of a lowpass."""

    length: int | None = None
    """The rate change times the differential delay. None means a differential delay of 1."""

    listed_as: ClassVar[tuple[str, ...]] = ("cic", "moving_sum")

    @classmethod
    def from_options(cls, options: StageOptions) -> StageTemplate:
        template = cls(options.interpolate, options.decimate, options.stretch, options.length)
        if options.order:
            return given_template(template.of_order(options.order))
        return template

    @property
    def is_cic(self) -> bool:
        return True

    def of_order(self, order: int) -> Stage:
        """Return the CIC of that order, scaled to a gain above 1/2 and at most 1."""
        length = self.length or self.interpolate * self.decimate
        return self.with_filter(scaled_cic(length, order, self.interpolate))

    def estimate(self, position: Position) -> StageEstimate | None:
        db_per_order = self.image_to_reject(position).db_per_zero + _BONUS_DB_PER_ORDER
        order = math.ceil(position.mask.attenuation_db / db_per_order)
        if order > MAX_CIC_ORDER or not position.mask.is_lowpass:
            return None
        length = self.length or self.imaging_factor(position)
        return cic_estimate(order, growth_bits=order * math.log2(length))

    def design_image_reject(self, task: ImageRejectTask) -> tuple[Stage, ...] | None:
        """Return the CIC of the lowest order that attenuates the images enough."""
        order = self.lowest_order(task)
        return (self.of_order(order),) if order else None

    def lowest_order(self, task: ImageRejectTask) -> int | None:
        """Return the lowest order that does the task, or None if none within the limit does."""
        images = task.images
        for order in range(1, MAX_CIC_ORDER + 1):
            magnitudes = images.magnitudes([(self.of_order(order), task.tap_spacing)])
            ratios = magnitudes / magnitudes[0, images.reference_columns]
            if (ratios <= task.allowed_ratios).all():
                return order
        return None
