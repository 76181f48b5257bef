"""The arithmetic of a CIC.

An interpolator, or a moving sum at one rate, gives the exact outputs of the FIR that it equals.
A decimator may drop low bits after each integrator (Hogenauer pruning):

    x --> integrator --> floor --> ... --> integrator --> floor --> [ down R ] --> combs --> y

The error of that pruning is bounded by l1 norms, so it holds for every input and not only for
noise. The integrators wrap round, which does no harm while they are as wide as the result.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from designer._fixedpoint.integers import Samples, signed_width
from designer._fixedpoint.stages.base import (
    GAIN_ROUND_OFF,
    Equation,
    FixedStage,
    Precision,
    PruningPoint,
)
from designer._fixedpoint.stages.fir import fir_equations
from designer._limits import MAX_RATES
from designer._structures.stages.base import Stage
from designer._structures.stages.cic import Cic, CicStage


@dataclass(frozen=True)
class FixedCic(FixedStage):
    """A CIC stage with its word lengths. Only a decimator has `pruned_bits`."""

    stage: CicStage

    def sized(self, precision: Precision, gain_to_output: float) -> Self:
        cic, sized = self.stage.filter, self
        if self.decimate > 1:
            sized = replace(self, pruned_bits=precision.pruned_bits or (0,) * cic.order)
        sized = replace(sized, inner_error=sized.pruning_error / 2**cic.fraction_bits)
        gain, error = cic.gain // self.interpolate, math.ceil(sized.pruning_error)
        low, high = self.input_range
        pruned = max(sized.pruned_bits, default=0)
        return sized.with_exact_range(
            (low * gain - error) >> pruned, (high * gain + error) >> pruned
        )

    def equations(self) -> dict[str, Equation]:
        return fir_equations(self.stage)

    @classmethod
    def peak_gain(cls, stage: Stage) -> float:
        assert isinstance(stage, CicStage)
        cic = stage.filter  # every tap is positive, so the worst case is DC
        return float(cic.gain / 2**cic.fraction_bits / stage.interpolate * GAIN_ROUND_OFF)

    @classmethod
    def pruning_points(cls, stage: Stage) -> tuple[PruningPoint, ...]:
        assert isinstance(stage, CicStage)
        if stage.decimate == 1:
            return ()
        cic = stage.filter
        # A bit dropped after the last integrator narrows the adder and the delay of every comb.
        registers = [1] * (cic.order - 1) + [2 * cic.order]
        return tuple(
            PruningPoint(gain / 2**cic.fraction_bits, count)
            for gain, count in zip(_pruning_gains(cic.length, cic.order), registers, strict=True)
        )

    @property
    def pruning_error(self) -> float:
        """The most that pruning moves the result, before the division by `2**fraction_bits`."""
        if not self.pruned_bits:
            return 0.0
        gains = _pruning_gains(self.stage.filter.length, self.stage.filter.order)
        steps = pairwise((0, *self.pruned_bits))
        return float(
            sum(
                gain * (2**after - 2**before)
                for gain, (before, after) in zip(gains, steps, strict=True)
            )
        )

    @property
    def exact_fraction_bits(self) -> int:
        return self.stage.filter.fraction_bits - max(self.pruned_bits, default=0)

    @property
    def sum_bits(self) -> int:
        cic = self.stage.filter
        return signed_width(*self.input_range) + cic.gain.bit_length() + cic.order

    @property
    def integrator_bits(self) -> int:
        """The width of a decimator's first integrator. Each later one loses the pruned bits."""
        cic, error = self.stage.filter, math.ceil(self.pruning_error)
        # The microcoded architecture rounds before it wraps, which needs room for one output LSB.
        output_lsb = 1 << max(0, cic.fraction_bits - self.output_fraction_bits)
        low, high = self.input_range
        return signed_width(low * cic.gain - error, high * cic.gain + error + output_lsb)

    def exact_outputs(self, x: Samples) -> Samples:
        return self._decimated(x) if self.decimate > 1 else self._moving_sums(x)

    def _moving_sums(self, x: Samples) -> Samples:
        cic, stretch = self.stage.filter, self.stage.stretch
        count = len(x) * self.interpolate
        y = np.zeros(count + -len(x) % stretch, x.dtype)
        y[: count : self.interpolate] = x
        for _ in range(cic.order):
            # With `stretch` columns, a sum down each column is the integrator 1 / (1 - z^-stretch).
            y = _comb(y, cic.length * stretch).reshape(-1, stretch).cumsum(0).ravel()
        return y[:count]

    def _decimated(self, x: Samples) -> Samples:
        """Return a decimator's exact outputs, in a way that does not use the hardware's widths.

        The integrators may overflow 64 bits. That is harmless while the result fits in them, since
        the combs are right modulo any power of two. A larger result takes Python's integers.
        """
        cic, pruned = self.stage.filter, self.pruned_bits[-1]
        largest = max(abs(int(x.min())), abs(int(x.max()))) * cic.gain
        fits_64_bits = largest.bit_length() < 61 and self.pruning_error < 2**61
        y = x.astype(np.int64 if fits_64_bits else object)
        for before, after in pairwise((0, *self.pruned_bits)):
            y = y.cumsum() >> (after - before)
        y = y[:: self.decimate]
        for _ in range(cic.order):
            y = _comb(y, self.stage.comb_delay)
        if fits_64_bits:  # pruning has shifted zeros or ones in above the bits that are right
            y = (y << pruned) >> pruned
        return y.astype(x.dtype)


def _comb(x: Samples, delay: int) -> Samples:
    """Return x[n] - x[n - delay]."""
    return np.concatenate([x[:delay], x[delay:] - x[:-delay]])


@lru_cache(maxsize=2 * MAX_RATES)
def _pruning_gains(length: int, order: int) -> tuple[float, ...]:
    """Return the gain from each integrator's output to the result, for an error between 0 and 1.

    More combs than integrators follow, so the impulse response sums to zero. An error of one sign
    can therefore reach only half of its l1 norm.
    """
    gains = []
    for passed in range(1, order + 1):
        taps = CicStage(Cic(length, order - passed, 0)).impulse_response(order * length + 1)
        for _ in range(passed):
            taps[length:] -= taps[:-length].copy()
        gains.append(float(abs(taps).sum()) / 2 * GAIN_ROUND_OFF)
    return tuple(gains)
