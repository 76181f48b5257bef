"""The core's output port, and the list of all its ports.

With the valid interface, the sink must take every word. With AXI4-Stream it may refuse one. The
refused word then goes into a skid buffer, and the whole core stalls until the sink has taken it.
"""

from collections.abc import Callable, Sequence

from designer._spec.options import HardwareOptions
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import binary_counter
from designer.hdl.netlist.parts import ONE, Bit, Port, Register, Role, Vector, padded, resized
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.input_port import InputPort
from designer.hdl.streams.port_names import DESCRIPTIONS, data_description, lane_bits, port_name
from designer.hdl.streams.serdes import regrouped
from designer.hdl.streams.stream import Stream, held
from designer.hdl.streams.tlast import GroupPattern, output_tlast

STALLED = Bit("skid_valid")
"""With AXI4-Stream, the whole core stands still while this is high."""


def output_registers(context: BuildContext, stream: Stream, is_even: bool) -> Stream:
    """Return the last block's words in as few lanes as the clock allows, each held until the next.

    `is_even` asks for words that are evenly spaced in time, as an interpolator's must be.
    """
    context.circuit.start_section("Output registers", "Hold each output word until the next.")
    lanes = stream.throughput.fewest_lanes()
    if lanes < stream.throughput.lanes:
        stream = regrouped(context, "output_serialiser", stream, lanes, is_final=is_even)
    return held(context, "output_word", stream, resets=True)


def core_ports(
    context: BuildContext, source: InputPort, out: Stream, pattern: Callable[[], GroupPattern]
) -> list[Port]:
    """Add any handshake logic at the output, and return the core's stream ports in order.

    `pattern` is called only if there is a `tlast` to carry.
    """
    options = context.options
    in_lanes = source.stream.throughput.lanes
    in_data = Port(
        port_name(options, "in_data"),
        "in_data",
        "input",
        in_lanes * lane_bits(options, options.input_bits),
        description=data_description(
            options.input_format, options.input_bits, in_lanes, options.channels
        ),
    )
    if options.interface == "axi-stream":
        return _axi_ports(context, pattern(), source, in_data, out)
    ports = [_input(options, "in_valid"), in_data]
    if source.is_ready != ONE:
        ports.append(_output(options, "in_ready", (source.is_ready,)))
    return [*ports, _output(options, "out_valid", (out.valid,)), _out_data(options, out.samples)]


def _axi_ports(
    context: BuildContext, pattern: GroupPattern, source: InputPort, in_data: Port, out: Stream
) -> list[Port]:
    circuit, options, throughput = context.circuit, context.options, out.throughput
    last = output_tlast(context, pattern, source.stream, out)
    circuit.start_section(
        "Output port",
        "A word that the sink refuses goes into a skid buffer. While that is full, every other "
        "register in the core holds its value.",
    )
    channel: Vector = ()
    if options.tuser:
        words = throughput.words_per_frame
        channel, _ = binary_counter(circuit, "output_channel", words, out.valid, throughput.lanes)
    is_ready = Bit(port_name(options, "out_ready"))
    is_valid, offered = _skid_buffer(circuit, out.valid, (*out.word, last, *channel), is_ready)
    data_bits = len(out.word)
    word, last, channel = offered[:data_bits], offered[data_bits], offered[data_bits + 1 :]
    takes_input = circuit.sum_of_products("is_ready", (source.is_ready, ~STALLED))
    ports = [
        _input(options, "in_valid"),
        _output(options, "in_ready", (takes_input,)),
        in_data,
        _input(options, "in_last"),
        _output(options, "out_valid", (is_valid,)),
        _input(options, "out_ready"),
        _out_data(options, out.carrying(word, throughput.lanes).samples),
        _output(options, "out_last", (last,)),
    ]
    if options.tuser:
        user_bits = max(1, (options.channels - 1).bit_length())
        ports.append(_output(options, "out_user", padded(channel, user_bits)))
    return ports


def _skid_buffer(circuit: Circuit, valid: Bit, word: Vector, is_ready: Bit) -> tuple[Bit, Vector]:
    """Return `tvalid` and the word on offer. The stall is a register, to keep paths short."""
    offers = circuit.sum_of_products("offers_output", (valid,), (STALLED,))
    is_refused = circuit.sum_of_products("is_refused", (offers, ~is_ready))
    circuit.put(Register(STALLED.signal, (is_refused,), ONE, 0, "stalls the core"))
    skid = circuit.register(Register("skid", word, comment="the data, then tlast, then any tuser"))
    return offers, circuit.mux("offered", STALLED, skid, word)


def _input(options: HardwareOptions, role: Role) -> Port:
    return Port(port_name(options, role), role, "input", description=DESCRIPTIONS[role])


def _output(options: HardwareOptions, role: Role, source: Vector) -> Port:
    name = port_name(options, role)
    return Port(name, role, "output", len(source), source, description=DESCRIPTIONS[role])


def _out_data(options: HardwareOptions, samples: Sequence[Vector]) -> Port:
    """Return the output's data port, with each sample in its format and padded to its lane."""
    data: Vector = ()
    is_signed = options.output_format == "signed"
    for sample in samples:
        bits = lane_bits(options, len(sample))
        data += resized(sample, bits) if is_signed else padded((*sample[:-1], ~sample[-1]), bits)
    description = data_description(
        options.output_format, len(samples[0]), len(samples), options.channels
    )
    name = port_name(options, "out_data")
    return Port(name, "out_data", "output", len(data), data, is_signed, description)
