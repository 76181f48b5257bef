"""The shortest length at which a design exists."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from designer._spec.mask import mask_of
from designer._spec.model import Specification


def estimated_taps(spec: Specification) -> int:
    """Kaiser's formula for the hardest step between two bands."""
    bands = [b for b in mask_of(spec) if (b.is_passband or b.is_stopband) and not b.is_exact]
    bands.sort(key=lambda band: band.corners[0])
    estimate = 3.0
    for first, second in pairwise(bands):
        (low, high), (next_low, next_high) = (
            first.bounds(first.corners[-1:]),
            second.bounds(second.corners[:1]),
        )
        step = max(low - next_high, next_low - high)[0]
        if step > 0:
            rooms = [
                (h - low) / 2 if low > 0 else h
                for low, h in ((low[0], high[0]), (next_low[0], next_high[0]))
            ]
            decibels = -10 * np.log10(min(rooms[0], step) * min(rooms[1], step) / step**2)
            width = (second.corners[0] - first.corners[-1]) / (2 * np.pi)
            estimate = max(estimate, (decibels - 13) / (14.6 * width) + 1)
    return int(min(estimate, 1e9))


def shortest(
    margin_at: Callable[[int], float], lengths: range, guess: int, leeway: int = 0
) -> int | None:
    """The first length with a positive margin, or one up to `leeway` places later.

    The margin must not fall as they grow. The error falls about exponentially with length, so a
    secant on its logarithm needs few trials.
    """
    low, high = -1, len(lengths)  # the last index known to fail, and the first known to pass
    index = int(np.clip(np.searchsorted(lengths, guess), 0, high - 1))
    tried: list[tuple[int, float]] = []
    while high - low > 1 + leeway * (high < len(lengths)):
        margin = margin_at(lengths[index])
        low, high = (low, index) if margin > 0 else (index, high)
        tried.append((index, float(np.log(np.clip(1 - margin, 1e-9, 1e12)))))
        (before, earlier), (_, latest) = tried[-2:] if len(tried) > 1 else tried * 2
        slope = (latest - earlier) / (index - before) if index != before else -6 / (index + 2)
        if high == len(lengths) and _has_stalled(tried):
            return None
        if slope < 0 and len(tried) < 8:
            aim = int(np.clip(np.ceil(index - latest / slope), index // 2, 2 * index + 4))
        else:
            aim = 2 * index + 4 if high == len(lengths) else (low + high) // 2
        aim += leeway // 2 if margin <= 0 else -(leeway // 2)
        index = int(np.clip(aim, low + 1, high - 1))
    return lengths[high] if high < len(lengths) else None


def _has_stalled(tried: list[tuple[int, float]]) -> bool:
    """Four times the length has gained nothing, so length is not what is missing."""
    index, error = tried[-1]
    return index > 24 and any(4 * i <= index and error > e - 0.01 and i > 4 for i, e in tried)
