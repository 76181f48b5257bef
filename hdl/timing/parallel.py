"""The ports and the control logic around a datapath: valid or AXI4-Stream, phases and channels.

Phases and channels are counted by one-hot rings, so every adder in the core is the datapath's.
"""

from designer._fixedpoint.words import WordLengths
from designer.hdl.datapath.arithmetic import Datapath
from designer.hdl.netlist.parts import (
    ONE,
    ZERO,
    Bit,
    Circuit,
    Netlist,
    Port,
    Register,
    Vector,
    bits_of,
    resized,
)
from designer.hdl.timing.pipeline import Pipeline, place_datapath, stored_inverted
from designer.hdl.timing.schedule import Schedule


def whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def ring_counters(words: WordLengths) -> dict[str, int]:
    """By name, the length of each."""
    lengths = {"phase": words.decimate * words.interpolate}
    lengths["channel"] = words.options.channels if words.decimate > 1 else 1
    return {name: length for name, length in lengths.items() if length > 1}


def assemble(module: str, words: WordLengths, datapath: Datapath, schedule: Schedule) -> Netlist:
    options, circuit = words.options, Circuit()
    is_axi = options.interface == "axi-stream"
    pipeline = Pipeline(circuit, ~Bit("skid_valid") if is_axi else ONE)
    prefix = "s_axis_t" if is_axi else "in_"
    data, last = (
        bits_of(f"{prefix}data", options.input_bits),
        Bit("s_axis_tlast") if is_axi else None,
    )
    ready = _take_input(pipeline, words, datapath, Bit(f"{prefix}valid"), data, last)
    slots = (
        words.interpolate
        if datapath.form == "polyphase" and words.interpolate > 1
        else options.channels
    )
    if options.tune_for == "ice40":
        pipeline.inverted = stored_inverted(datapath.nodes, schedule.stages)
    place_datapath(pipeline, datapath, schedule, slots)

    stage = schedule.stages[datapath.output.node]
    is_kept = pipeline.read("phase", stage)[0] if words.decimate > 1 else ONE
    gives = circuit.logic("gives_output", (*pipeline.read("valid", stage), is_kept))
    load = circuit.logic("load_output", (gives, pipeline.advance))
    word = resized(
        pipeline.read(datapath.output.node, stage), words.output_bits, datapath.output.shift
    )
    (valid,) = circuit.register(Register("y_valid", (gives,), pipeline.advance, 0))
    y = circuit.register(Register("y", word, load, 0))
    if is_axi:
        y_last = circuit.register(Register("y_last", (_last(pipeline, words, stage),), load, 0))
        ports = _axi_ports(circuit, words, ready, valid, y, y_last)
    else:
        ports = [Port("in_valid", "input"), Port("in_data", "input", options.input_bits)]
        ports += [Port("in_ready", "output", 1, (ready,))] * (words.interpolate > 1)
        ports += [Port("out_valid", "output", 1, (valid,)), Port("out_data", "output", len(y), y)]
    resets = options.reset_polarity == "low", options.reset_style == "async"
    return Netlist(module, *resets, tuple(ports), tuple(circuit.wires), tuple(circuit.registers))


def _ring(pipeline: Pipeline, name: str, length: int, enable: Bit) -> Vector:
    ring = bits_of(name, length)
    register = Register(name, ring[-1:] + ring[:-1], enable, 1, "one-hot counter")
    pipeline.values[name, 0] = pipeline.circuit.register(register)
    return ring


def _take_input(
    pipeline: Pipeline,
    words: WordLengths,
    datapath: Datapath,
    valid: Bit,
    data: Vector,
    last: Bit | None,
) -> Bit:
    """Stage 0. Return the bit that says a sample is taken at the next edge."""
    circuit, rings = pipeline.circuit, ring_counters(words)
    pipeline.values["valid", 0] = (Bit("x_valid"),)
    ready = load = pipeline.advance
    if "phase" in rings:
        turn = pipeline.step(0)
        if "channel" in rings:
            turn = circuit.logic(
                "frame_ends", (turn, _ring(pipeline, "channel", rings["channel"], turn)[-1])
            )
        phase = _ring(pipeline, "phase", rings["phase"], turn)
        if words.interpolate > 1:
            ready = load = circuit.logic(
                "takes_input", (~Bit("x_valid"), ready), (phase[-1], ready)
            )
            if datapath.form != "polyphase":
                zeros = (ZERO,) * len(data)
                data, load = (
                    circuit.choice("stuffed", ready, data, zeros, "zeros between samples"),
                    pipeline.advance,
                )
    circuit.register(Register("x_valid", (valid,), ready, 0))
    pipeline.values["x", 0] = circuit.register(Register("x", data, load))
    if last:
        pipeline.values["last", 0] = circuit.register(Register("x_last", (last,), ready))
    return ready


def _last(pipeline: Pipeline, words: WordLengths, stage: int) -> Bit:
    circuit, (last,) = pipeline.circuit, pipeline.read("last", stage)
    if words.interpolate > 1:
        return circuit.logic("ends_packet", (last, pipeline.read("phase", stage)[-1]))
    if words.decimate == 1:
        return last
    is_kept, waiting = pipeline.read("phase", stage)[0], Bit("last_waiting")
    ends_frame = pipeline.read("channel", stage)[-1] if words.options.channels > 1 else ONE
    waits = circuit.logic(
        "last_waits", (last, ~is_kept), (waiting, ~is_kept), (waiting, ~ends_frame)
    )
    circuit.register(
        Register("last_waiting", (waits,), pipeline.step(stage), 0, "tlast of a dropped sample")
    )
    return circuit.logic("ends_packet", (last,), (waiting, ends_frame))


def _axi_ports(
    circuit: Circuit, words: WordLengths, ready: Bit, valid: Bit, y: Vector, y_last: Vector
) -> list[Port]:
    """A skid register takes the word that is refused, so the stall can come from a register."""
    skid_valid, taken = Bit("skid_valid"), Bit("m_axis_tready")
    offers = circuit.logic("offers_output", (valid,), (skid_valid,))
    circuit.register(
        Register("skid_valid", (circuit.logic("is_refused", (offers, ~taken)),), ONE, 0)
    )
    skid = circuit.register(
        Register("skid", y + y_last, ~skid_valid, comment="tlast above the data")
    )
    *word, last = circuit.choice("offered", skid_valid, skid, y + y_last)
    data = resized(tuple(word), whole_bytes(len(word)))
    return [
        Port("s_axis_tvalid", "input"),
        Port("s_axis_tready", "output", 1, (ready,)),
        Port("s_axis_tdata", "input", whole_bytes(words.options.input_bits)),
        Port("s_axis_tlast", "input"),
        Port("m_axis_tvalid", "output", 1, (offers,)),
        Port("m_axis_tready", "input"),
        Port("m_axis_tdata", "output", len(data), data),
        Port("m_axis_tlast", "output", 1, (last,)),
    ]
