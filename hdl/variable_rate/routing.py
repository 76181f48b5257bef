"""The logic round a segment in the top module: its clock enable, and its bypass."""

from dataclasses import replace

from designer._fixedpoint.variable_rate.plan import SampleFormat
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import ring_counter
from designer.hdl.netlist.parts import ONE, Bit, Register, Vector, resized
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.serdes import deserialised
from designer.hdl.streams.stream import Stream, held, split
from designer.hdl.variable_rate.counters import variable_divider
from designer.hdl.variable_rate.segments import Segment
from designer.hdl.variable_rate.settings import Settings


def converted(stream: Stream, given: int, wanted: SampleFormat) -> Stream:
    """Return a stream whose samples have `given` fraction bits in a format that holds them.

    It takes no logic: the bits that are dropped are zeros, or copies of the sign.
    """
    shift = wanted.fraction_bits - given
    samples = (
        resized(sample[max(0, -shift) :], wanted.bits, max(0, shift)) for sample in stream.samples
    )
    return replace(stream, samples=tuple(samples))


def add_tick(circuit: Circuit, settings: Settings, segment: Segment, settings_ready: Bit) -> Bit:
    """Return the bit that is high on a segment's ticks."""
    if not segment.is_slowed:
        return ONE
    name = f"{segment.name}_divider"
    tick = variable_divider(circuit, settings, name, segment.duties, settings_ready)
    comment = "the clock enable, which slows these blocks to the rate of those after them"
    return circuit.named(f"{segment.name}_tick", (tick,), comment)[0]


def add_offer(circuit: Circuit, segment: Segment, valid: Bit, is_used: Bit, tick: Bit) -> Bit:
    """Return the `in_valid` of a segment's first block, which stays high until the next tick."""
    if tick == ONE:
        return circuit.sum_of_products(f"{segment.name}_offered", (valid, is_used))
    waits = Bit(f"{segment.name}_waits")
    offered = circuit.sum_of_products(f"{segment.name}_offered", (valid, is_used), (waits,))
    circuit.flag_register(waits.signal, (offered, ~tick), comment="a word waits for the next tick")
    return offered


def widened(context: BuildContext, segment: Segment, stream: Stream) -> Stream:
    """Return the stream that bypasses a segment in words of whole frames."""
    words = stream.throughput.words_per_frame
    return deserialised(context, f"{segment.name}_bypassing", stream, words)


def add_collecting_bypass(
    circuit: Circuit, segment: Segment, is_used: Bit, filtered: Stream, bypassing: Stream
) -> Stream:
    """Return what `add_bypass` does, where the bypass has whole frames and the segment does not.

    Each of the segment's words goes straight to its own lanes of the register, which saves a
    deserialiser. So the register is right only while it is valid.
    """
    name, words = f"{segment.name}_selected", filtered.throughput.words_per_frame
    is_word = ring_counter(circuit, f"{segment.name}_word", words, filtered.valid)
    passes = circuit.sum_of_products(f"{name}_passes", (bypassing.valid, ~is_used))
    frame: Vector = ()
    for number, around in enumerate(split(bypassing.word, len(filtered.word))):
        loads = circuit.sum_of_products(
            f"{name}_{number}_loads", (filtered.valid, is_word[number]), (passes,)
        )
        following = circuit.mux(f"{name}_{number}_next", is_used, filtered.word, around)
        frame += circuit.register(Register(f"{name}_{number}", following, loads))
    valid = circuit.flag_register(f"{name}_valid", (loads,))
    selected = replace(bypassing, valid=valid, source="registers")
    return selected.carrying(frame, len(bypassing.samples))


def add_bypass(
    context: BuildContext, segment: Segment, is_used: Bit, filtered: Stream, bypassing: Stream
) -> Stream:
    """Return a segment's output or the stream that bypasses it, from registers that hold it."""
    circuit, name = context.circuit, f"{segment.name}_selected"
    valid = circuit.sum_of_products(
        f"{name}_is_offered", (filtered.valid,), (bypassing.valid, ~is_used)
    )
    word = circuit.mux(f"{name}_next", is_used, filtered.word, bypassing.word)
    selected = replace(filtered, valid=valid, source="logic").carrying(word, len(filtered.samples))
    return held(context, name, selected, resets=True)
