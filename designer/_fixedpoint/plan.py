"""Choosing the word lengths: nothing inside overflows, and a recursive output is within 1 LSB."""

import math
from collections.abc import Sequence

import numpy as np

from designer._arrays import Floats
from designer._errors import InputError
from designer._fixedpoint.gains import worst_case_gains
from designer._fixedpoint.words import WordLengths, rounded, signed_width
from designer._spec.options import HardwareOptions
from designer._structures.filters import IntegerFilter

_INNER_ERROR_LSB = 0.49
"""Below one half, so that with no input the output rounds to exactly 0: no limit cycle shows."""


def plan_word_lengths(
    filter: IntegerFilter,
    options: HardwareOptions,
    decimate: int = 1,
    interpolate: int = 1,
    guard_bits: tuple[int, ...] | None = None,
) -> WordLengths:
    """A stored design passes its `guard_bits`, so that it gives the samples it always gave."""
    is_fir, top = filter.structure == "fir", 1 << options.input_bits - 1
    fraction = options.output_fraction_bits
    if fraction is None:
        fraction = filter.fraction_bits if is_fir and options.output_bits is None else 0
    rounding_error = 1.0 if options.rounding == "floor" else 0.5
    if is_fir:
        guard_bits, bounds, dropped = (), {}, filter.fraction_bits - fraction
        phases = [filter.values[phase::interpolate] for phase in range(interpolate)]
        low = min(sum(min(-top * tap, (top - 1) * tap) for tap in taps) for taps in phases)
        high = max(sum(max(-top * tap, (top - 1) * tap) for tap in taps) for taps in phases)
        low, high = (rounded(end, dropped, options.rounding) for end in (low, high))
        error = rounding_error if dropped > 0 else 0.0
    else:
        gains = worst_case_gains(filter.real())
        noise = gains["y"][1:] * 2.0**fraction
        guard_bits = _guard_bits(filter, noise) if guard_bits is None else guard_bits
        if len(guard_bits) != len(filter.sections):
            raise InputError("guard_bits needs one number a section; restore the file")
        steps = np.resize(2.0 ** -np.array(guard_bits), len(noise))
        exact = [
            g == e
            for g, e, n in zip(guard_bits, _exact_bits(filter, guard_bits), noise, strict=False)
            if not n
        ]
        if noise @ steps >= 0.5 or (filter.structure != "lattice" and not all(exact)):
            raise InputError("guard_bits are too few for these coefficients; remove the key")
        bounds = {name: float(gain[0] * top + gain[1:] @ steps) for name, gain in gains.items()}
        high = math.ceil(bounds["y"] * 2.0**fraction)
        low, error = -high, float(noise @ steps) + rounding_error
    bits = options.output_bits or max(2, signed_width(low, high))
    return WordLengths(
        filter, options, decimate, interpolate, guard_bits, bits, fraction, error, bounds
    )


def _guard_bits(filter: IntegerFilter, noise: Floats) -> tuple[int, ...]:
    if filter.structure == "lattice":
        return (max(0, math.ceil(math.log2(max(noise.sum(), 1e-9) / _INNER_ERROR_LSB))),)
    noisy = np.flatnonzero(noise)
    bits = np.zeros(len(noise), int)
    bits[noisy] = np.ceil(np.log2(noise[noisy] * len(noisy) / _INNER_ERROR_LSB))
    # Equal shares were rounded up; what that left unused lets some sections drop a bit.
    for section in np.argsort(noise * 2.0**-bits, kind="stable"):
        spent = noise * 2.0**-bits
        bits[section] -= bool(noise[section] and spent.sum() + spent[section] <= _INNER_ERROR_LSB)
    for section in np.flatnonzero(noise == 0):  # no feedback: it keeps every bit of its input
        bits[section] = _exact_bits(filter, bits.tolist())[section]
    return tuple(bits.tolist())


def _exact_bits(filter: IntegerFilter, guard_bits: Sequence[int]) -> list[int]:
    """The fraction bits of each section's input."""
    is_cascade = filter.structure == "cascade"
    return [0, *((bits + filter.fraction_bits) * is_cascade for bits in guard_bits[:-1])]
