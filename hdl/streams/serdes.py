"""Changing the width of a stream's words: a deserialiser, a serialiser, and both in series."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import floor

from designer.hdl.netlist.counters import lfsr_counter, timer
from designer.hdl.netlist.delays import delay_line
from designer.hdl.netlist.parts import ZERO, Bit, Register, Vector, bits_of
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.latency import Wait
from designer.hdl.streams.stream import Stream, split

WordCounter = Callable[[Bit, Bit], Bit]
"""A function that adds a serialiser's counter, given its `start` and its `valid`.

It returns a bit that is high with the last word to send.
"""


def deserialised(context: BuildContext, name: str, stream: Stream, words: int) -> Stream:
    """Return a stream that joins each `words` words into one, valid as the last of them passes."""
    if words == 1:
        return stream
    line = delay_line(f"{name}_words", len(stream.word), range(words))
    by_delay = context.delays.connect(line, stream.word, stream.valid)
    is_last = lfsr_counter(context.circuit, f"{name}_count", words, stream.valid).last
    valid = context.circuit.sum_of_products(f"{name}_is_whole", (stream.valid, is_last))
    word = tuple(bit for delay in reversed(range(words)) for bit in by_delay[delay])
    narrow = stream.throughput
    wide = replace(narrow, lanes=narrow.lanes * words, min_interval=floor(narrow.period))
    return Stream(valid, (), wide, stream.latency.thinned(Wait.FRAME)).carrying(word, wide.lanes)


def serialised(
    context: BuildContext,
    name: str,
    start: Bit,
    rows: Sequence[Sequence[Vector]],
    count: int,
    spacing: Fraction | int = 1,
    repeats: bool = True,
    counter: WordCounter | None = None,
) -> tuple[Bit, list[Vector]]:
    """Load each row of words into a shift register on `start`, and send out `count` words of each.

    The first leaves on the next clock, and the others `spacing` clocks apart. After a row's last
    word comes the row again if `repeats`, and zeros if not. The next `start` may come with the last
    word that is sent. A `counter` may end the rows before `count`. Return the valid bit, and each
    row's output.
    """
    circuit, valid = context.circuit, Bit(f"{name}_valid")
    if counter:
        is_last = counter(start, valid)
    else:
        is_last = lfsr_counter(circuit, f"{name}_count", count, valid).last
    has_more = circuit.sum_of_products(f"{name}_has_more", (valid, ~is_last))
    shifts = ZERO
    if count > 1:
        shifts = timer(circuit, f"{name}_pause", has_more, context.spacing(spacing) - 1).expires
    loads = circuit.sum_of_products(f"{name}_loads", (start,), (shifts,))
    circuit.flag_register(valid.signal, (loads,))
    outputs = []
    for number, row in enumerate(rows):
        register, bits = f"{name}_{number}" if len(rows) > 1 else name, len(row[0])
        whole_row = tuple(bit for word in row for bit in word)
        state = bits_of(register, len(whole_row))
        if count == len(row):  # what is shifted in is never sent, and this choice needs no mux
            shifted_in = row[-1]
        else:
            shifted_in = state[:bits] if repeats else (ZERO,) * bits
        following = circuit.mux(f"{register}_next", start, whole_row, state[bits:] + shifted_in)
        if loads == start or (len(row) == 1 and repeats):
            circuit.register(Register(register, whole_row, start))
        else:
            circuit.register(Register(register, following, loads))
        outputs.append(state[:bits])
    return valid, outputs


def regrouped(
    context: BuildContext,
    name: str,
    stream: Stream,
    lanes: int,
    interpolate: int = 1,
    repeats: bool = True,
    is_final: bool = False,
    counter: WordCounter | None = None,
) -> Stream:
    """Return the stream in words of `lanes` samples, spread evenly in time.

    To `interpolate`, each group is sent that many times if it `repeats`, and otherwise followed by
    zeros. If `is_final`, no later block needs whole clocks between words, so the spacing may be a
    fraction on average. `counter` is as for `serialised`.
    """
    throughput = stream.throughput.regrouped(lanes, interpolate)
    assert throughput
    stream = deserialised(context, f"{name}_frame", stream, stream.throughput.words_per_frame)
    row = split(stream.word, len(stream.samples[0]) * lanes)
    count = len(row) * interpolate
    if count == 1:
        return stream
    spacing: Fraction | int = throughput.min_interval
    if is_final:
        spacing = Fraction(floor(stream.throughput.period), count)
    valid, (word,) = serialised(
        context, name, stream.valid, [row], count, spacing, repeats, counter
    )
    latency = stream.latency.delayed(1).repeated(count, spacing)
    latency = replace(latency, burst=latency.burst + (count - throughput.words_per_frame) * spacing)
    return Stream(valid, (), throughput, latency, "held").carrying(word, lanes)
