"""The core's input port: the format of its samples, and the limit on how fast it takes them."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from designer._spec.options import HardwareOptions
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import timer
from designer.hdl.netlist.parts import ONE, Bit, Register, Vector, bits_of, constant
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.port_names import lane_bits, port_name
from designer.hdl.streams.stream import Stream, split
from designer.hdl.streams.throughput import throughput_of

_FORMAT_NOTES = {
    "signed": "",
    "unsigned": " Inverting the top bit turns offset binary into two's complement.",
    "pdm": " A PDM bit b becomes the two's complement number {~b, 1}: -1 for 0, and +1 for 1.",
}


@dataclass(frozen=True)
class InputPort:
    """The input port, as the rest of the core sees it."""

    stream: Stream
    """The words that were taken, in two's complement."""
    is_ready: Bit
    """High while the port can take a word, unless the output has stalled the core."""


def input_port(
    context: BuildContext,
    lanes: int,
    clocks_per_word: Fraction,
    pause: Callable[[Bit], Bit] | None = None,
) -> InputPort:
    """Add a port that takes words of `lanes` samples, no faster than one in `clocks_per_word`.

    `pause` adds a timer whose length depends on the rate, in place of the fixed one. It takes the
    bit that is high as a word is taken, and returns one that is high while the next must wait.
    """
    circuit, options = context.circuit, context.options
    description = "Takes a word whenever one is offered."
    if pause:
        description = (
            "Pauses after each word for as long as the rate needs, so that no later block needs a "
            "handshake."
        )
    elif clocks_per_word > 1:
        description = (
            f"Takes at most one word in {float(clocks_per_word):.6g} clocks, so that no later "
            "block needs a handshake."
        )
    circuit.start_section("Input port", description + _FORMAT_NOTES[options.input_format])
    is_awake, takes = ONE, Bit("takes_input")
    if options.interface == "axi-stream":
        is_awake = circuit.flag_register("is_awake", (ONE,), comment="low in a reset")
    if pause:
        is_too_soon = pause(takes)
    elif clocks_per_word.denominator == 1:
        is_too_soon = timer(circuit, "input_pause", takes, clocks_per_word - 1).busy
    else:
        is_too_soon = _leaky_bucket(circuit, takes, clocks_per_word)
    is_ready = circuit.sum_of_products("can_take", (is_awake, ~is_too_soon))
    takes = circuit.sum_of_products(takes.signal, (Bit(port_name(options, "in_valid")), is_ready))
    bits = lane_bits(options, options.input_bits)
    data = bits_of(port_name(options, "in_data"), lanes * bits)
    samples = tuple(_signed(options, lane[: options.input_bits]) for lane in split(data, bits))
    throughput = throughput_of(options.channels, lanes, clocks_per_word)
    return InputPort(Stream(takes, samples, throughput), is_ready)


def _signed(options: HardwareOptions, sample: Vector) -> Vector:
    """Return a sample from the port in two's complement."""
    if options.input_format == "pdm":
        return ONE, ~sample[0]
    if options.input_format == "unsigned":
        return *sample[:-1], ~sample[-1]
    return sample


def _leaky_bucket(circuit: Circuit, takes: Bit, clocks_per_word: Fraction) -> Bit:
    """Return a bit that is high while the next word would come too soon, for a fractional rate.

    Each word adds its clocks to a debt, and each clock pays one off. The debt counts in fractions
    of a clock, and is kept one clock low, so that its sign tells whether a whole clock is owed.
    """
    per_word, per_clock = clocks_per_word.numerator, clocks_per_word.denominator
    width = per_word.bit_length() + 1
    debt, no_debt = bits_of("input_debt", width), -per_clock % (1 << width)
    is_owed = ~debt[-1]
    change = circuit.mux(
        "input_debt_change",
        is_owed,
        constant(-per_clock, width),
        constant(per_word - per_clock, width),
    )
    idles = circuit.sum_of_products("input_idles", (~is_owed, ~takes))
    following = circuit.control_adder("input_debt_next", debt, "+", change)
    comment = f"leaky bucket: a word adds {per_word}, and a clock takes {per_clock} away"
    circuit.register(
        Register(
            "input_debt",
            following,
            ONE,
            no_debt,
            comment,
            clear=idles,
            cleared=no_debt,
            is_control=True,
        )
    )
    return is_owed
