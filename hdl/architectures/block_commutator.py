"""Commutators: the least hardware that time-multiplexes pairs of channels through an FIR by 2.

Such a filter works on only every second clock of its higher rate, so one datapath has time for two
channels. But the stream carries a sample of each channel, and the datapath wants two samples of one
channel. A delay commutator, as in a pipelined FFT, exchanges the two with two registers and two
multiplexers. A serialiser would take twice that. For a decimator with the channels I and Q:

    clock        0    1    2    3    4
    lane 0       I0   I1   I2   I3   I4
    lane 1       Q0   Q1   Q2   Q3   Q4
    newest       I0   Q0   I2   Q2   I4
    older        0    0    I1   Q1   I3

With C copies of the datapath, copy c gets the channels c and c + C.
"""

from collections.abc import Sequence
from dataclasses import replace

from designer.hdl.architectures.block_serial import DatapathFeed
from designer.hdl.netlist.counters import ring_counter
from designer.hdl.netlist.parts import Register, Vector, bits_of
from designer.hdl.pipelining.control import Flags
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.stream import Stream


def commutate_input(
    context: BuildContext, stream: Stream, ages: Sequence[int], suffixes: Sequence[str]
) -> DatapathFeed:
    """Add the commutator before a decimator by 2, and return what it feeds to the datapath.

    `ages` names the samples that the datapath reads: 0 is the newest, and 1 the one before it.
    There is a suffix for each copy of the datapath.
    """
    circuit = context.circuit
    circuit.start_section(
        "Commutator",
        "Turns one sample of two channels into two samples of one channel. The first channel "
        "enters the datapath with every second frame, and the other one clock later.",
    )
    is_even, _ = ring_counter(circuit, "phase", 2, stream.valid)
    starts = circuit.sum_of_products("first_channel_valid", (stream.valid, is_even))
    is_second = circuit.flag_register("second_channel_valid", (starts,))
    inputs = []
    for suffix, first, second in _pairs(stream.samples, suffixes):
        waiting = circuit.register(Register(f"waiting{suffix}", second, stream.valid, reset=0))
        following = circuit.mux(f"older{suffix}_next", is_even, waiting, first)
        older = circuit.register(Register(f"older{suffix}", following, stream.valid, reset=0))
        newest = circuit.mux(f"newest{suffix}", is_second, waiting, first)
        inputs.append([older if age else newest for age in ages])
    valid = circuit.sum_of_products("channel_valid", (starts,), (is_second,))
    return DatapathFeed(Flags(valid), inputs)


def take_turns(context: BuildContext, stream: Stream, suffixes: Sequence[str]) -> DatapathFeed:
    """Return an interpolator's input, one channel after the other. `stream` must be held."""
    circuit = context.circuit
    circuit.start_section(
        "Channel multiplexer", "Passes a word's first channel, and one clock later its other."
    )
    is_second = circuit.flag_register("second_channel_valid", (stream.valid,))
    inputs = [
        [circuit.mux(f"in_turn{suffix}", is_second, second, first)]
        for suffix, first, second in _pairs(stream.samples, suffixes)
    ]
    valid = circuit.sum_of_products("channel_valid", (stream.valid,), (is_second,))
    return DatapathFeed(Flags(valid), inputs)


def commutate_output(context: BuildContext, results: Stream, suffixes: Sequence[str]) -> Stream:
    """Return an interpolator's results as two frames, on successive clocks.

    Each word of `results` holds both outputs of one channel of each copy, the earlier ones first.
    Its throughput is already that of the frames.
    """
    circuit = context.circuit
    circuit.start_section(
        "Commutator", "Turns two outputs of one channel into one output of two channels."
    )
    _, is_second = ring_counter(circuit, "result_channel", 2, results.valid)
    ends_frame = circuit.flag_register("later_frame_valid", (is_second,))
    first_lanes, second_lanes = [], []
    for suffix, earlier, later in _pairs(results.samples, suffixes):
        waiting = bits_of(f"later_output{suffix}", len(later))
        circuit.register(Register(f"later_output{suffix}", later))
        following = circuit.mux(f"first_channel{suffix}_next", is_second, waiting, earlier)
        first_lanes.append(circuit.register(Register(f"first_channel{suffix}", following)))
        second_lanes.append(circuit.mux(f"second_channel{suffix}", is_second, earlier, waiting))
    valid = circuit.sum_of_products("frame_valid", (is_second,), (ends_frame,))
    latency = results.latency.delayed(1).repeated(2, 1)
    return Stream(
        valid,
        (*first_lanes, *second_lanes),
        results.throughput,
        replace(latency, burst=latency.burst + 1),
    )


def _pairs(samples: Sequence[Vector], suffixes: Sequence[str]) -> list[tuple[str, Vector, Vector]]:
    """Return each copy's suffix, with its sample from each half of a word."""
    half = len(suffixes)
    return list(zip(suffixes, samples[:half], samples[half:], strict=True))
