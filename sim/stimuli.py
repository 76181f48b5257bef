"""Inputs that exercise a filter: impulses, steps, the worst case, noise and silence."""

import numpy as np

from designer._fixedpoint.words import WordLengths
from designer._structures.response import impulse_response, poles

_LONGEST_SETTLING = 3000
_NOISE_SAMPLES = 600


def noise(words: WordLengths, count: int, seed: int) -> list[int]:
    """Full scale, at any width."""
    bits, random = words.options.input_bits, np.random.default_rng(seed)
    return [int.from_bytes(random.bytes(16), signed=True) >> 128 - bits for _ in range(count)]


def _memory(words: WordLengths) -> int:
    """How many samples the filter remembers."""
    filter = words.filter.real()
    radius = np.abs(poles(filter)).max(initial=0.0)
    decay = np.log(2.0 ** -(words.options.input_bits + 2)) / np.log(max(radius, 0.01))
    return len(filter.values) + (filter.structure != "fir") * int(min(decay, _LONGEST_SETTLING))


def patterns(words: WordLengths) -> dict[str, list[int]]:
    """By name, in order. Each holds whole frames, and ends just before a kept sample."""
    top, channels = 1 << words.options.input_bits - 1, words.options.channels
    response = impulse_response(words.filter.real(), _memory(words))
    length, align = -(-len(response) // words.interpolate), words.decimate
    # The input that follows the response's signs drives the output, and every partial sum,
    # furthest.
    signs = [
        np.sign(response[phase :: words.interpolate][::-1]) for phase in range(words.interpolate)
    ]
    worst = [
        sample
        for row in signs
        for side in (1, -1)
        for sample in [0] * ((1 - len(row)) % align)
        + [top - 1 if side * s > 0 else -top for s in row]
        + [0] * (align - 1)
    ]
    single = {
        "impulses": [1] + [0] * length + [-top] + [0] * length,
        "steps": [-top] * length + [top - 1] * length,
        "the worst-case input": worst,
        "alternating extremes": [-top, top - 1] * min(length, 100),
    }
    # Neighbouring channels get opposite signals, so that a mix-up shows.
    played = {
        name: [
            ~x if channel % 2 else x
            for x in signal + [0] * (-len(signal) % align)
            for channel in range(channels)
        ]
        for name, signal in single.items()
    }
    frames = -(-_NOISE_SAMPLES // (align * channels * words.interpolate)) * align
    silent = -(-length // align) * align if words.filter.structure != "fir" else align
    return played | {
        "noise": noise(words, frames * channels, 1),
        "silence": [0] * silent * channels,
    }
