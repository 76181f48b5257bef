"""From a stage's coefficients and word lengths to a datapath that takes one sample a step."""

from designer._fixedpoint.words import WordLengths
from designer._limits import MAX_RATE_CHANGE_OF_ONE_FIR
from designer._structures.cost import Measure, polyphase_adders
from designer.hdl.datapath import fir, recursive
from designer.hdl.datapath.arithmetic import Builder, Datapath, Form, Node
from designer.hdl.datapath.output import output_word

_CLEAR_WIN = 0.92
"""The direct form has more adders in series, which a small saving does not pay for."""


def forms(words: WordLengths, measure: Measure, asked: str) -> list[Form]:
    """Those that can be built, of which the first has the fewest adders."""
    filter = words.filter
    if filter.structure == "lattice" or measure != "adders" or asked == "transposed":
        return ["transposed"]
    if filter.structure != "fir":
        return ["transposed", "direct"]
    if asked == "direct":
        return ["direct"]
    phases = words.decimate * words.interpolate
    has_phases = (words.decimate > 1) != (words.interpolate > 1) and words.stage.stretch == 1
    if has_phases and phases <= MAX_RATE_CHANGE_OF_ONE_FIR:
        full_rate = sum(map(bool, filter.values)) - 1
        if polyphase_adders(filter.values, words.decimate, words.interpolate) < full_rate:
            return ["polyphase", "direct", "transposed"]
    transposed, direct = lower(words, measure, "transposed"), lower(words, measure, "direct")
    is_narrower = _columns(direct) < _CLEAR_WIN * _columns(transposed) or words.stage.stretch > 1
    wins = direct.adders <= transposed.adders and is_narrower
    return ["direct", "transposed"] if wins else ["transposed", "direct"]


def _columns(datapath: Datapath) -> int:
    """About the LUTs of the adders: the columns below an operand's shift pass through."""
    adders = (node for node in datapath.nodes.values() if node.operation == "add")
    return sum(max(1, node.width - max(t.shift for t in node.operands if t)) for node in adders)


def lower(words: WordLengths, measure: Measure, form: Form, seed: int = 0) -> Datapath:
    builder, filter, stretch = Builder(), words.filter, words.stage.stretch
    builder.put(Node("x", "input", (), words.input_span))
    if filter.structure != "fir" and form == "direct":
        total = recursive.delayed_signals(builder, words, seed)
    elif filter.structure != "fir":
        total = (recursive.lattice if filter.structure == "lattice" else recursive.sections)(
            builder, words, measure
        )
    elif form == "polyphase":
        total = (fir.decimator if words.decimate > 1 else fir.interpolator)(
            builder, filter, words.decimate * words.interpolate
        )
    elif form == "direct":
        total = fir.direct_form(builder, filter, stretch)
    else:
        total = fir.transposed_form(builder, filter, measure, stretch)
    exact = builder.positive("y_negated", total)
    if filter.structure != "fir":
        recursive.tighten(builder, words, exact)
    output = output_word(builder, words, exact.scaled(words.output_fraction_bits))
    return Datapath(builder.nodes, (exact,), (output,), form)
