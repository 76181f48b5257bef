"""The shaping stage's own mask: the chain's mask, divided by the other stages and folded.

    the chain's mask --> divide by the image-reject --> fold every image onto --> bands for the
                         stages' magnitude              the baseband              integer search

The search then corrects the droop and the gain without knowing of them, and no stage is added for
that. Take a mask of +-0.1 dB in the passband and -60 dB in the stopband:

    frequency              chain's mask    other stages    bound on the shaping stage
    a passband edge        -0.1 to 0.1     -1.5            1.4 to 1.6
      its worst image      below -60       -65             below 5
    a stopband frequency   below -60       -4              below -56
      its worst image      below -60       -30             below -30

The shaping stage has one gain for a frequency and all its images, so the tightest bounds apply:
1.4 to 1.6 dB at the first frequency, and below -56 dB at the second. Had the other stages left the
first image at -58 dB, the bounds would contradict each other, and the chain would be refused.
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Floats
from designer._errors import InfeasibleError
from designer._planning.stages.chain_mask import ChainMask
from designer._planning.stages.image_reject import ImageRejectStages
from designer._planning.stages.images import Images
from designer._planning.stages.kinds.base import SearchedTemplate
from designer._spec.model import Specification
from designer._spec.reader import parse_specification
from designer._structures.folding import fold

GRID_POINTS = 900
"""The density of the grid on which the mask is divided."""
_TINY = 1e-200
"""The floor for a magnitude that is divided by."""
_STOPBAND_BELOW = 0.5
"""Where the mask's bound is below this fraction of the passband's level, it is a stopband."""
_BINDING_BELOW = 0.8
"""In a transition band, an image's bound is kept if it is below this fraction of the passband."""
_MAX_TRANSITION_BOOST = 4
"""A transition band's bound rises with the droop, but only to this multiple of the passband's."""
_STOPBAND_MARGIN_DB = 10
"""Outside the passband, the margin is `Margin.fraction` of this many dB."""
_KNOTS = 33
"""The most corners of the piecewise linear curve that stands for one bound of one band."""
_LEVEL_WITHIN_DB = 1e-9
"""A bound that varies by less than this is written as one number."""
_NEGLIGIBLE_DB = 0.05
"""A curve may lie this much lower than necessary before another way to draw it is used."""

_Curve = float | list[list[float]]
"""A bound in dB as a `[[band]]` takes it: one level, or pairs of a frequency and a level."""


class Margin(NamedTuple):
    """How much the shaping stage's mask is tightened, to allow for peaks between grid points."""

    fraction: float
    """Each passband bound moves inwards by this fraction of the distance between the two."""
    bounds_transitions: bool
    """Whether the transition bands get a ceiling, if the user's specification has one.

    The true ceiling rises with the droop. The search knows only a level one, which costs many taps.
    """


class _Region(IntEnum):
    """What the shaping stage's mask asks for at a frequency."""

    PASSBAND = 0
    STOPBAND = 1
    BOUNDED_TRANSITION = 2
    FREE = 3


class GridMask(NamedTuple):
    """The bounds on the shaping stage's magnitude, on a grid."""

    frequencies: Floats
    """The frequencies, ascending, where 1 is the shaping stage's own Nyquist frequency."""
    lower: Floats
    upper: Floats
    in_stopband: NDArray[np.bool_]
    """Whether the baseband frequency itself is in a stopband of the chain's mask."""
    has_own_bound: NDArray[np.bool_]
    """Whether the chain's mask there is below the ceiling that holds at all frequencies."""


def shaping_specification(
    spec: Specification, mask: ChainMask, others: ImageRejectStages, margin: Margin
) -> Specification:
    """Return the specification of the shaping stage alone.

    Raise `InfeasibleError` if the other stages leave an image so high that none could be met.
    """
    grid_mask = divided_and_folded(spec, others.images(mask, GRID_POINTS), others)
    return specification_for(grid_mask, spec, others.shaping_template, margin)


def specification_for(
    grid_mask: GridMask, spec: Specification, template: SearchedTemplate, margin: Margin
) -> Specification:
    """Return the specification with which the search designs a shaping stage for these bounds."""
    transition = spec.filter.transition if margin.bounds_transitions else "free"
    table = {
        "filter": {"gain": spec.filter.gain, "transition": transition, **template.filter_options()},
        "band": list(_band_tables(grid_mask, margin.fraction)),
    }
    shaping_spec = parse_specification(table).model_copy(update={"search": spec.search})
    return template.with_constraints(shaping_spec, grid_mask.lower, grid_mask.upper)


def divided_and_folded(spec: Specification, images: Images, others: ImageRejectStages) -> GridMask:
    """Return the bounds on the shaping stage, or raise an error if they contradict each other."""
    mask = images.mask
    magnitudes = np.maximum(others.magnitudes(images), _TINY)
    mask_lower, mask_upper = images.bounds
    lower = mask_lower[0] / magnitudes[0]
    upper_of_each_image = mask_upper / magnitudes
    upper = upper_of_each_image.min(0)
    if (lower >= upper).any():
        excess = lower / upper_of_each_image
        worst = np.unravel_index(np.argmax(excess), excess.shape)
        frequency = spec.axis.frequency(fold(images.frequencies[worst]))
        raise InfeasibleError(
            f"the stages leave an image of the passband at {frequency:.6g}{spec.axis.unit} too "
            f"high by {20 * math.log10(excess[worst]):.1f} dB; raise the CIC's order, leave the "
            "order to the planner, or add a stage"
        )
    frequencies = fold(images.baseband * images.shaping_spacing) / np.pi
    ascending = np.argsort(frequencies)
    baseband_bound = mask_upper[0, ascending]
    return GridMask(
        frequencies[ascending],
        lower[ascending],
        upper[ascending],
        in_stopband=baseband_bound < _STOPBAND_BELOW * mask.passband_level,
        has_own_bound=baseband_bound < mask.bands[0].ceiling,
    )


def _band_tables(grid_mask: GridMask, margin_fraction: float) -> Iterator[dict[str, Any]]:
    """Yield a `[[band]]` table for each run of grid points that is in one region."""
    lower, upper = grid_mask.lower, grid_mask.upper
    is_binding = grid_mask.has_own_bound | (upper < _BINDING_BELOW * lower.max())
    regions = np.select(
        [lower > 0, grid_mask.in_stopband, is_binding],
        [_Region.PASSBAND, _Region.STOPBAND, _Region.BOUNDED_TRANSITION],
        _Region.FREE,
    )
    # Dividing by a zero of the other stages gives no bound at all, so every bound gets a cap.
    cap = upper[(lower > 0) & np.isfinite(upper)].max(initial=2 * lower.max())
    caps = np.where(regions == _Region.BOUNDED_TRANSITION, _MAX_TRANSITION_BOOST * cap, cap)
    upper = np.minimum(upper, caps)

    for region, run in groupby(range(len(regions)), key=lambda index: regions[index]):
        if region == _Region.FREE:
            continue
        indices = np.array(list(run))
        frequencies, upper_db = grid_mask.frequencies[indices], 20 * np.log10(upper[indices])
        band: dict[str, Any] = {"from": float(frequencies[0]), "to": float(frequencies[-1])}
        if region == _Region.PASSBAND:
            lower_db = 20 * np.log10(lower[indices])
            margin_db = margin_fraction * (upper_db - lower_db).min()
            band["min_db"] = _curve_above(frequencies, lower_db + margin_db)
            band["max_db"] = _curve_below(frequencies, upper_db - margin_db)
        else:
            margin_db = _STOPBAND_MARGIN_DB * margin_fraction
            band["max_db"] = _curve_below(frequencies, upper_db - margin_db, may_jump=True)
        yield band


def _curve_above(frequencies: Floats, decibels: Floats) -> _Curve:
    """Return a piecewise linear curve that is close to the points and nowhere below them."""
    negated = _curve_below(frequencies, -decibels)
    if isinstance(negated, float):
        return -negated
    return [[frequency, -level] for frequency, level in negated]


def _curve_below(frequencies: Floats, decibels: Floats, *, may_jump: bool = False) -> _Curve:
    """Return a piecewise linear curve that is close to the points and nowhere above them.

    `may_jump` says that the points can have steps, as where an image enters a stopband.
    """
    knots = np.unique(np.linspace(0, len(frequencies) - 1, _KNOTS).astype(int))
    if len(knots) == 1 or np.ptp(decibels) < _LEVEL_WITHIN_DB:
        return float(decibels.min())
    # Join the knots by lines, and lower each knot by the worse overshoot of its two lines.
    lines = np.interp(frequencies, frequencies[knots], decibels[knots])
    overshoots = np.maximum.reduceat(lines - decibels, knots[:-1])
    levels = decibels[knots] - np.maximum(*_on_both_sides(overshoots))
    if may_jump:
        # Across a step, the lowered line is far too low. The lowest point beside each knot is
        # then the better level.
        lowest = np.minimum(np.minimum.reduceat(decibels, knots[:-1]), decibels[knots[1:]])
        staircase = np.minimum(*_on_both_sides(lowest))
        if not (levels >= staircase - _NEGLIGIBLE_DB).all():
            levels = staircase
    return np.column_stack([frequencies[knots], levels]).tolist()


def _on_both_sides(per_segment: Floats) -> tuple[Floats, Floats]:
    """Return, for each knot, the values of the segments before and after it. An end has one."""
    return np.r_[per_segment[0], per_segment], np.r_[per_segment, per_segment[-1]]
