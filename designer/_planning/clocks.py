"""What the clock and the rates allow: clocks for each frame, and lanes at the input."""

import math
from fractions import Fraction

from designer._errors import InputError
from designer._limits import MAX_LANES
from designer._spec.model import Specification
from designer._spec.options import HardwareOptions

MOST_CLOCKS = 1 << 23
"""Between two words. No timing can use more."""


def takes_a_sample_a_clock(options: HardwareOptions) -> bool:
    """With no clock to fit and no other timing asked for, designs are compared by their adders."""
    return not options.clock_rate and options.timing in ("auto", "parallel")


def clocks_a_frame(
    options: HardwareOptions, sample_rate: float | None, interpolate: int
) -> Fraction:
    """Of the input. With no clock, the higher rate has one sample a clock."""
    if not options.clock_rate or not sample_rate:
        return Fraction(options.channels * interpolate)
    exact = Fraction(str(options.clock_rate)) / Fraction(str(sample_rate)) * interpolate
    return min(exact, Fraction(MOST_CLOCKS))


def input_lanes(channels: int, decimate: int, clocks: Fraction) -> int:
    """The fewest that keep up and that cut the stream into whole frames and blocks."""
    least = math.ceil(channels / clocks)
    if least <= channels:
        return next(lanes for lanes in range(least, channels + 1) if channels % lanes == 0)
    frames = math.ceil(1 / clocks)
    while decimate % frames and frames % decimate and frames <= MAX_LANES:
        frames += 1
    return channels * frames


def input_pace(options: HardwareOptions, clocks: Fraction, decimate: int) -> tuple[int, Fraction]:
    """The lanes, and the clocks a word, rounded down so that a block takes whole clocks."""
    lanes = input_lanes(options.channels, decimate, clocks)
    words = max(1, options.channels // lanes) * min(decimate, 64)
    return lanes, Fraction(math.floor(clocks * lanes / options.channels * words), words)


def require_a_way(
    options: HardwareOptions,
    sample_rate: float | None,
    interpolate: int,
    decimate: int,
    has_feedback: bool,
) -> None:
    """Refuse, before any search, a clock that no core can keep up with."""
    if not options.clock_rate or not sample_rate:
        return
    clocks = clocks_a_frame(options, sample_rate, interpolate)
    given = f"clock_rate = {options.clock_rate:g} Hz"
    if has_feedback and clocks < 1:
        raise InputError(
            f"{given} is below the sample rate, and a recursive filter needs each result before it "
            f"takes the next sample; give at least {sample_rate / interpolate:g} Hz, "
            'or use structure = "fir"'
        )
    frames = max(Fraction(1), Fraction(interpolate, decimate)) / clocks
    if frames > MAX_LANES:
        raise InputError(
            f"{given} needs {math.ceil(frames)} samples of each channel on every clock, above the "
            f"limit of {MAX_LANES}; give at least {options.clock_rate * frames / MAX_LANES:g} Hz"
        )


def clocks_a_sample(spec: Specification) -> float | None:
    """At the mask's rate; None with no clock."""
    if not spec.hardware.clock_rate:
        return None
    return float(clocks_a_frame(spec.hardware, spec.sample_rate, 1))
