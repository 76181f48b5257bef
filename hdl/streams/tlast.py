"""AXI4-Stream's `tlast`, which goes round the datapath and rejoins it at the output.

`run_last_flags` in the reference model defines which output word gets each flag. Here that takes
three steps, in units of groups (see `Throughput`):

1. An input group that completes no output keeps its flag waiting for the next that does.
2. The flag is delayed until its output is ready: by a shift register if the latency is fixed, and
   otherwise by a FIFO.
3. Of the output groups that one input group completes, the last gets the flag.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from designer._fixedpoint.fixed_chain import FixedChain
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import lfsr_counter, pattern_generator
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Register, Wire, bits_of
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.latency import Wait
from designer.hdl.streams.port_names import port_name
from designer.hdl.streams.stream import Stream


class GroupPattern(NamedTuple):
    """Which input groups complete an output group, and which output groups are then the last."""

    has_output: Callable[[Bit], Bit]
    """Adds a counter that this bit steps, and returns whether the input group completes any."""
    is_final: Callable[[Bit], Bit]
    """Adds a counter that this bit steps, and returns whether the output group is such a last."""
    most_outputs: int
    """The most output groups that one input group completes."""
    most_in_flight: int
    """The most input groups that have pushed a flag whose output has not yet left."""


def fixed_group_pattern(
    circuit: Circuit, fixed_chain: FixedChain, taken: Stream, out: Stream
) -> GroupPattern:
    """Return the pattern of a core with a fixed rate, between the streams at its two ports."""
    counts = _outputs_completed(fixed_chain, taken, out)
    finals = [index == count - 1 for count in counts for index in range(count)]
    return GroupPattern(
        has_output=partial(pattern_generator, circuit, "input_phase", [n > 0 for n in counts]),
        is_final=partial(pattern_generator, circuit, "output_phase", finals),
        most_outputs=max(counts),
        most_in_flight=most_groups_in_flight(fixed_chain, taken, out),
    )


def output_tlast(context: BuildContext, pattern: GroupPattern, taken: Stream, out: Stream) -> Bit:
    """Return the `tlast` of the word in `out`. `taken` is the stream from the input port."""
    circuit, latency = context.circuit, out.latency
    circuit.start_section("Packet ends", "Carries tlast round the datapath, to its output word.")
    in_words, out_words = taken.throughput.words_per_frame, out.throughput.words_per_frame
    # If both ports cut a frame alike, each word keeps its own flag. If not, a frame has one.
    is_by_word = in_words == out_words

    ends_frame = lfsr_counter(circuit, "input_word_count", in_words, taken.valid).last
    takes_frame = circuit.sum_of_products("input_frame_ends", (taken.valid, ends_frame))
    has_output = pattern.has_output(takes_frame)
    pushes = circuit.sum_of_products(
        "pushes_last", (taken.valid, has_output, ONE if is_by_word else ends_frame)
    )
    last, is_waiting = Bit(port_name(context.options, "in_last")), ZERO
    if pushes != taken.valid:
        is_waiting = Bit("last_waiting")
        circuit.flag_register(
            is_waiting.signal,
            (taken.valid, last, ~pushes),
            (is_waiting, ~pushes),
            (is_waiting, ~ends_frame),
            comment="a packet ended on a word that completed no output",
        )
    flag = circuit.sum_of_products("ends_packet", (last,), (is_waiting, ends_frame))

    depth = pattern.most_in_flight * (in_words if is_by_word else 1)
    is_fixed = latency.earliest == latency.latest and not latency.tail and not latency.waits_for
    # A FIFO takes two flip-flops for each flag, and a shift register one for each clock.
    if is_fixed and is_by_word and pattern.most_outputs == 1 and latency.latest <= 2 * depth:
        return circuit.register(Register("last_delayed", (flag,), depth=latency.latest))[0]

    ends_out_frame = lfsr_counter(circuit, "output_word_count", out_words, out.valid).last
    gives_frame = circuit.sum_of_products("output_frame_ends", (out.valid, ends_out_frame))
    is_final = pattern.is_final(gives_frame)
    is_due = circuit.sum_of_products(
        "last_is_due", (is_final, ONE if is_by_word else ends_out_frame)
    )
    pops = circuit.sum_of_products("pops_last", (out.valid, is_due))
    oldest = _bit_fifo(circuit, "last_fifo", flag, pushes, pops, depth)
    return circuit.sum_of_products("is_last", (oldest, is_due))


def _group_ratio(fixed_chain: FixedChain, taken: Stream, out: Stream) -> Fraction:
    """Return the output groups for each input group."""
    return Fraction(
        fixed_chain.interpolate * taken.throughput.frames_per_word,
        fixed_chain.decimate * out.throughput.frames_per_word,
    )


def _outputs_completed(fixed_chain: FixedChain, taken: Stream, out: Stream) -> list[int]:
    """Return the output groups that each input group completes, until that pattern repeats."""
    in_frames, decimate = taken.throughput.frames_per_word, fixed_chain.decimate
    ratio = _group_ratio(fixed_chain, taken, out)
    period = math.lcm(ratio.denominator, decimate // math.gcd(decimate, in_frames))
    out_frames = fixed_chain.chain.outputs_after(np.arange(period + 1) * in_frames)
    return [int(count) for count in np.diff(out_frames // out.throughput.frames_per_word)]


def most_groups_in_flight(fixed_chain: FixedChain, taken: Stream, out: Stream) -> int:
    """Return the most input groups that have pushed a flag whose output has not yet left."""
    clocks = out.latency.latest + out.latency.tail + 1
    groups = math.floor(clocks / taken.throughput.period) + 2  # one partly passed at each end
    if out.latency.waits_for == Wait.BLOCK:
        groups += fixed_chain.decimate
    # In a decimator only some groups push a flag. Each stage after the first can add one to them.
    pushing = (
        math.ceil(groups * _group_ratio(fixed_chain, taken, out)) + len(fixed_chain.stages) - 1
    )
    return min(groups, pushing)


def _bit_fifo(circuit: Circuit, name: str, bit: Bit, pushes: Bit, pops: Bit, depth: int) -> Bit:
    """Return the oldest bit of a FIFO that is a shift register with a one-hot fill level."""
    bits, level = bits_of(name, depth), bits_of(f"{name}_level", depth + 1)
    circuit.register(Register(name, (bit, *bits[:-1]), pushes, is_control=True))
    (changes,) = circuit.wire(Wire(f"{name}_level_changes", "^", (((pushes,),), ((pops,),))))
    up, down = (ZERO, *level[:-1]), (*level[1:], ZERO)
    moved = circuit.mux(f"{name}_level_next", pushes, up, down, is_control=True)
    circuit.register(Register(f"{name}_level", moved, changes, 1, "one-hot", is_control=True))
    return circuit.sum_of_products(f"{name}_oldest", *zip(level[1:], bits, strict=True))
