"""All that the stimuli and the checks know of what a core computes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from designer._arrays import Floats
from designer._fixedpoint.model import Words, run_last_flags, run_model
from designer._fixedpoint.words import WordLengths
from designer._structures.response import impulse_response, poles
from designer.hdl.core import Core
from designer.hdl.datapath.arithmetic import Datapath

_LONGEST_SETTLING = 1 << 18
_MOST_WEIGHTS = 4_000_000


class Logic(NamedTuple):
    """Roughly what a simulator works out on each clock."""

    adders: int
    bits: int
    adders_in_series: int


@dataclass(frozen=True)
class Arithmetic:
    """Lengths count the input samples of one channel."""

    input_bits: int
    lowest_input: int
    """The inputs are the `2**input_bits` integers from this one up."""
    output_bits: int
    channels: int
    interpolate: int
    decimate: int
    depth: int
    """The length that puts signal into every register and every word of a memory."""
    memory: int
    """The length after which an input is forgotten, to within rounding."""
    dropped_bits: int
    """How many more fraction bits `unrounded` has than the output."""
    turning_point: int
    """The least value of those bits that can round up; 0 if they are only dropped."""
    quick_length: int
    """The length that `unrounded` takes in about a tenth of a second."""
    logic: Logic
    outputs: Callable[[Words], Words]
    """The reference model, on whole frames of interleaved samples from a reset."""
    unrounded: Callable[[Words], Words]
    """The outputs of one channel before the last rounding, saturation or wrap."""
    last_flags: Callable[[list[bool]], list[bool]]
    """The `tlast` of each output sample, from that of each input sample."""
    response: Callable[[], Floats]
    """To an impulse of one input LSB, in output LSBs, at `interpolate` times the input's rate."""
    inner_responses: Callable[[], list[Floats]]
    """The same of the sums inside, on any scale. There may be none."""

    def at_the_port(self, signed: Words) -> Words:
        """Patterns are made as two's complement, and moved into the range of the inputs."""
        return signed + (self.lowest_input + (1 << self.input_bits - 1))


def arithmetic_of(core: Core) -> Arithmetic:
    words, options = core.words, core.words.options
    dropped = max(0, words.exact_fraction_bits - words.output_fraction_bits)
    unrounded = replace(
        words,
        options=options.model_copy(update={"channels": 1}),
        output_fraction_bits=words.output_fraction_bits + dropped,
        output_bits=words.widest_bits - 2,
    )
    span, real = _span(words), words.filter.real()
    products = (len(real.values) + 20) * words.interpolate
    depth = max(max(len(section.b), len(section.a) + 1) for section in real.sections)
    # A core that runs a program has neither.
    datapath, schedule = getattr(core, "datapath", None), getattr(core, "schedule", None)
    return Arithmetic(
        input_bits=options.input_bits,
        lowest_input=-(1 << options.input_bits - 1),
        output_bits=words.output_bits,
        channels=options.channels,
        interpolate=words.interpolate,
        decimate=words.decimate,
        depth=-(-depth // words.interpolate),
        memory=-(-span // words.interpolate),
        dropped_bits=dropped,
        turning_point=0 if options.rounding == "floor" else (1 << dropped) // 2,
        quick_length=1 + (50_000_000 if words.widest_bits < 63 else 500_000) // products,
        logic=Logic(core.netlist.adders, words.widest_bits, schedule.depth if schedule else 1),
        outputs=partial(run_model, words),
        unrounded=partial(run_model, unrounded),
        last_flags=partial(run_last_flags, words),
        response=cache(lambda: impulse_response(real, span) * 2.0**words.output_fraction_bits),
        inner_responses=partial(_responses_of_sums, datapath, span),
    )


def _span(words: WordLengths) -> int:
    """The length of the impulse response, as far as it can change an output."""
    filter = words.filter.real()
    if filter.structure == "fir":
        return len(filter.values)
    radius = np.abs(poles(filter)).max(initial=0.01)
    decay = -(min(words.options.input_bits, 24) + 2) / np.log2(min(radius, 1 - 1e-9))
    return len(filter.values) + int(min(decay, _LONGEST_SETTLING))


def _responses_of_sums(datapath: Datapath | None, length: int) -> list[Floats]:
    """A polyphase form has none: each of its sums is a part of the output's, and peaks with it."""
    if datapath is None or datapath.form == "polyphase":
        return []
    nodes = datapath.nodes
    delays = [name for name, node in nodes.items() if node.operation == "delay"]
    if len(nodes) * (len(delays) + 1) > _MOST_WEIGHTS:
        return []
    # Each node as a weighted sum of the input and of what the delays hold.
    rows = dict(zip(["x", *delays], np.eye(len(delays) + 1), strict=True))

    def operands(name: str) -> Floats:
        terms = filter(None, nodes[name].operands)
        total = np.sum([rows[t.node] * t.sign * 2.0**t.shift for t in terms], 0)
        return np.asarray(total * 2.0 ** -nodes[name].dropped)

    needs = {name: node.sources for name, node in nodes.items() if name not in rows}
    for name in TopologicalSorter(needs).static_order():
        if name not in rows:
            rows[name] = operands(name)
    step = np.array([0 * rows["x"], *map(operands, delays)])
    states = [rows["x"]]
    for _ in range(min(length, _MOST_WEIGHTS // len(nodes)) - 1):
        states.append(step @ states[-1])
    history = np.array(states)
    return [history @ rows[name] for name, node in nodes.items() if node.operation == "add"]
