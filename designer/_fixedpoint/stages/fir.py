"""The arithmetic of an FIR, which drops no bits inside: y[n] = sum of b[i] x[n - i * stretch]."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from designer._fixedpoint.integers import Samples, convolved_exactly, weighted_range
from designer._fixedpoint.stages.base import (
    INPUT,
    OUTPUT,
    Equation,
    FixedStage,
    Precision,
    equation_of,
)
from designer._structures.stages.base import Stage


@dataclass(frozen=True)
class FixedFir(FixedStage):
    """An FIR stage with its word lengths."""

    def sized(self, precision: Precision, gain_to_output: float) -> Self:
        branches = self.stage.polyphase_branches().values()
        ends = [end for taps in branches for end in weighted_range(taps, self.input_range)]
        return self.with_exact_range(min(ends), max(ends))

    def equations(self) -> dict[str, Equation]:
        return fir_equations(self.stage)

    def exact_outputs(self, x: Samples) -> Samples:
        taps, phases = self.equivalent_filter.values, self.interpolate
        # A convolution is quickest, even if a decimation drops most of it, unless most taps or
        # inputs are zeros.
        if self.stage.stretch > 1 or (phases > 1 and self.decimate > 1):
            return _kept_outputs(self.stage, taps, x)
        y = np.zeros(len(x) * phases, x.dtype)
        for phase in range(min(phases, len(taps))):
            y[phase::phases] = convolved_exactly(x, taps[phase::phases])
        return y[:: self.decimate]


def fir_equations(stage: Stage) -> dict[str, Equation]:
    """Return the one equation of a stage that is written out as its taps."""
    filter = stage.as_filter()
    terms = [(INPUT, index * stage.stretch, tap) for index, tap in enumerate(filter.values)]
    return {OUTPUT: equation_of(terms, filter.fraction_bits)}


def _kept_outputs(stage: Stage, taps: tuple[int, ...], x: Samples) -> Samples:
    """Return the outputs of a stretched or rational FIR, computing only those that are kept.

    A tap with delay d joins input k to output m if m * decimate = k * interpolate + d. The
    solutions are evenly spaced in both k and m.
    """
    common = math.gcd(stage.interpolate, stage.decimate)
    up, down = stage.interpolate // common, stage.decimate // common
    y = np.zeros(-(-len(x) * up // down), x.dtype)
    for index, tap in enumerate(taps):
        delay, off_the_grid = divmod(index * stage.stretch, common)
        if tap and not off_the_grid:
            first_input = -delay * pow(up, -1, down) % down
            reached = y[(first_input * up + delay) // down :: up]
            reached += tap * x[first_input::down][: len(reached)]
    return y
