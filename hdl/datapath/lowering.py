"""From coefficients and word lengths to the datapath."""

from designer._fixedpoint.words import WordLengths, rounded
from designer._structures.cost import Measure, polyphase_adders
from designer.hdl.datapath import fir, recursive
from designer.hdl.datapath.arithmetic import Builder, Datapath, Form, Node, Term

_CLEAR_WIN = 0.92
"""The direct form has more adders in series, which a small saving does not pay for."""


def lower(words: WordLengths, measure: Measure) -> Datapath:
    filter, asked = words.filter, words.options.form
    if filter.structure != "fir" or measure != "adders":
        return _build(words, measure, "transposed")
    if words.decimate * words.interpolate > 1 and asked == "auto":
        full_rate = sum(map(bool, filter.values)) - 1
        if polyphase_adders(filter.values, words.decimate, words.interpolate) < full_rate:
            return _build(words, measure, "polyphase")
    if asked != "auto":
        return _build(words, measure, asked)
    transposed, direct = _build(words, measure, "transposed"), _build(words, measure, "direct")
    wins = direct.adders <= transposed.adders and _columns(direct) < _CLEAR_WIN * _columns(
        transposed
    )
    return direct if wins else transposed


def _columns(datapath: Datapath) -> int:
    """About the LUTs of the adders: the columns below an operand's shift pass through."""
    adders = (node for node in datapath.nodes.values() if node.operation == "add")
    return sum(max(1, node.width - max(t.shift for t in node.operands if t)) for node in adders)


def _build(words: WordLengths, measure: Measure, form: Form) -> Datapath:
    builder, filter, top = Builder(), words.filter, 1 << words.options.input_bits - 1
    builder.put(Node("x", "input", (), (-top, top - 1)))
    if filter.structure != "fir":
        total = (recursive.lattice if filter.structure == "lattice" else recursive.sections)(
            builder, words, measure
        )
    elif form == "polyphase":
        total = (fir.decimator if words.decimate > 1 else fir.interpolator)(
            builder, filter, words.decimate * words.interpolate
        )
    else:
        total = (
            fir.direct_form(builder, filter)
            if form == "direct"
            else fir.transposed_form(builder, filter, measure)
        )
    exact = builder.positive("y_negated", total)
    if filter.structure != "fir":
        recursive.tighten(builder, words, exact)
    output = _output(builder, words, exact.scaled(words.output_fraction_bits))
    return Datapath(builder.nodes, exact, output, form)


def _output(builder: Builder, words: WordLengths, y: Term) -> Term:
    rounding = words.options.rounding
    if y.shift < 0:
        low, high = (rounded(end, -y.shift, rounding) for end in builder.nodes[y.node].span)
        y = builder.put(
            Node(
                "y_rounded", rounding, (Term(y.node),), (low, high), f"rounded {rounding}", -y.shift
            )
        )
    (low, high), top = builder.span(y), 1 << words.output_bits - 1
    if words.options.output_bits and (low < -top or high >= top):
        y = builder.put(Node("y_limited", words.options.overflow, (y,), (-top, top - 1)))
    return y
