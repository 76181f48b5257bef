"""Barrel shifters whose distance is a setting.

Each level of multiplexers shifts by a fixed number of bits, or not at all. Only the distances that
some rate needs are provided: for the shifts 0, 3, 6 and 9 there are two levels, of 3 and of 6.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.parts import ZERO, Bit, Register, Vector, resized
from designer.hdl.streams.stream import Stream
from designer.hdl.variable_rate.settings import Settings

_LEVELS_PER_ADDER = 3
"""So many levels take about as long as one wide adder, with their select from a RAM block.

A shifter that rounds has one level fewer between its registers.
"""


class _Level(NamedTuple):
    """A row of multiplexers."""

    distance: int
    select: Bit


@dataclass(frozen=True)
class Shifter:
    """The levels that make every rate's shift. Several lanes can each be built from one."""

    least: int
    """The smallest shift of any rate, which takes no logic."""
    spread: int
    """The largest shift, less the smallest."""
    levels: tuple[_Level, ...]
    """The shortest distance comes first."""

    def left(self, circuit: Circuit, name: str, value: Vector) -> Vector:
        """Return the value shifted left by all but `least` of the distance, with no registers."""
        widest = len(value) + self.spread
        for number, level in enumerate(self.levels, 1):
            value = _left_level(circuit, name, level, value, widest, number)
        return value


def shifter_for(settings: Settings, name: str, shifts: Mapping[int, int]) -> Shifter:
    """Return a shifter for the distance at each rate, and ask for the setting that selects it."""
    least = min(shifts.values())
    offsets = sorted({shift - least for shift in shifts.values()})
    unit = math.gcd(*offsets) or 1
    distances = [unit << level for level in range((offsets[-1] // unit).bit_length())]
    codes = {offset: offset // unit for offset in offsets}
    if len(offsets) - 1 < len(distances):  # a few uneven shifts: one level for each gap
        distances = [higher - lower for lower, higher in pairwise(offsets)]
        codes = {offset: (1 << index) - 1 for index, offset in enumerate(offsets)}
    if not distances:
        return Shifter(least, 0, ())
    selects = settings.number(
        name,
        len(distances),
        {rate: codes[shift - least] for rate, shift in shifts.items()},
        f"each bit enables one shift; from the lowest: by {', '.join(map(str, distances))}",
    )
    levels = sorted(zip(distances, selects, strict=True), key=lambda level: level[0])
    return Shifter(least, offsets[-1], tuple(_Level(*level) for level in levels))


def shifted_left(
    circuit: Circuit, name: str, stream: Stream, shifter: Shifter, adder_depth: int | None
) -> Stream:
    """Return the stream with each sample shifted left. Its last level has no register."""
    widest = len(stream.samples[0]) + shifter.spread
    for number, level in enumerate(shifter.levels, 1):
        samples = [
            _left_level(circuit, lane_name, level, sample, widest, number)
            for lane_name, sample in _lanes(name, stream)
        ]
        stream = replace(stream, samples=tuple(samples), source="logic")
        if _ends_a_pipeline_stage(number, shifter, adder_depth, _LEVELS_PER_ADDER):
            stream = _pipelined(circuit, f"{name}_{number}", stream)
    return replace(stream, samples=tuple((ZERO,) * shifter.least + each for each in stream.samples))


def shifted_right(
    circuit: Circuit,
    name: str,
    stream: Stream,
    shifter: Shifter,
    adder_depth: int | None,
    *,
    bits: int,
    rounds_to_odd: bool,
) -> Stream:
    """Return the stream with the low `bits` of each sample shifted right, or left if negative.

    Dropped bits are lost, unless it `rounds_to_odd`. Its last level has no register.
    """
    # To round, each sample travels with an extra lowest bit: the OR of all that was dropped.
    extra_bits = 1 if rounds_to_odd else 0
    samples, dropped = [], max(0, shifter.least)
    for lane_name, sample in _lanes(name, stream):
        moved = resized(sample, dropped + bits + shifter.spread, max(0, -shifter.least))
        if rounds_to_odd:
            sticky = circuit.not_equal(f"{lane_name}_sticky", moved[:dropped], 0)
            samples.append((sticky, *moved[dropped:]))
        else:
            samples.append(moved[dropped:])
    stream = replace(stream, samples=tuple(samples))

    # The longest distance goes first, which leaves the fewest bits for the later levels.
    remaining = sum(level.distance for level in shifter.levels)
    levels_per_register = _LEVELS_PER_ADDER - extra_bits
    for number, level in enumerate(reversed(shifter.levels), 1):
        remaining -= level.distance
        width, samples = bits + min(remaining, shifter.spread), []
        for lane_name, sample in _lanes(f"{name}_{number}", stream):
            sticky_bits, value = sample[:extra_bits], sample[extra_bits:]
            moved = resized(value, level.distance + width)[level.distance :]
            if rounds_to_odd:
                any_is_set = circuit.not_equal(f"{lane_name}_drops", value[: level.distance], 0)
                products = sticky_bits, (level.select, any_is_set)
                sticky_bits = (circuit.sum_of_products(f"{lane_name}_sticky", *products),)
            samples.append(sticky_bits + circuit.mux(lane_name, level.select, moved, value[:width]))
        stream = replace(stream, samples=tuple(samples), source="logic")
        if _ends_a_pipeline_stage(number, shifter, adder_depth, levels_per_register):
            stream = _pipelined(circuit, f"{name}_{number}", stream)
    if not rounds_to_odd:
        return stream
    samples = [
        (circuit.sum_of_products(f"{lane_name}_lsb", (sticky,), (lsb,)), *others)
        for lane_name, (sticky, lsb, *others) in _lanes(name, stream)
    ]
    return replace(stream, samples=tuple(samples), source="logic")


def _left_level(
    circuit: Circuit, name: str, level: _Level, value: Vector, widest: int, number: int
) -> Vector:
    width = min(len(value) + level.distance, widest)
    moved = resized(value, width, level.distance)
    return circuit.mux(f"{name}_{number}", level.select, moved, resized(value, width))


def _lanes(name: str, stream: Stream) -> list[tuple[str, Vector]]:
    """Return each sample of a stream's word, with a name of its own."""
    if len(stream.samples) == 1:
        return [(name, stream.samples[0])]
    return [(f"{name}_lane{lane}", sample) for lane, sample in enumerate(stream.samples)]


def _ends_a_pipeline_stage(
    number: int, shifter: Shifter, adder_depth: int | None, levels_per_adder: int
) -> bool:
    """Tell whether registers follow a level, counted from 1. The last one's are the caller's."""
    if adder_depth is None or number == len(shifter.levels):
        return False
    return number % (levels_per_adder * adder_depth) == 0


def _pipelined(circuit: Circuit, level_name: str, stream: Stream) -> Stream:
    name = f"{level_name}_registered"
    registers = tuple(circuit.register(Register(*lane)) for lane in _lanes(name, stream))
    valid = circuit.flag_register(f"{name}_valid", (stream.valid,))
    return Stream(valid, registers, stream.throughput, stream.latency.delayed(1), "registers")
