"""Each word-level operation as wires, with no more adder columns than it needs."""

from collections import defaultdict
from collections.abc import Callable

from designer.hdl.datapath.arithmetic import Node, Term
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Circuit, Vector, Wire, inverse, resized

Read = Callable[[str], Vector]
"""A node's bits, as the present stage sees them."""


def _aligned(term: Term | None, read: Read, width: int) -> Vector:
    return resized(read(term.node), width, term.shift) if term else (ZERO,) * width


def _leading_zeros(vector: Vector) -> int:
    """From the lowest bit; one column always stays, so that the adder does."""
    return next((i for i, bit in enumerate(vector) if bit != ZERO), len(vector) - 1)


def add(circuit: Circuit, node: Node, read: Read) -> Vector:
    first, second = node.operands
    assert second
    width = node.width + node.dropped
    a, b = (_aligned(term, read, width) for term in node.operands)
    name, subtracts = node.name, second.sign < 0
    high: Vector = ()
    # a - b = ~(~a + b): a minuend that is stored inverted spares the inverters of a subtractor.
    flips = subtracts and first is not None and read(first.node)[-1].inverted
    if flips:
        a, name, subtracts = inverse(a), f"{name}_n", False
    elif node.same_sign and not subtracts and first:
        # The common sign passes round the adder. That saves columns, and one net on both inputs
        # of a carry cell can keep nextpnr routing for ever.
        top = max(len(read(term.node)) + term.shift for term in (first, second)) - 1
        if top < width <= top + 2:
            a, b, high = (*a[:top], ZERO)[: width - 1], (*b[:top], ZERO)[: width - 1], a[-1:]
    # Columns below an operand's shift pass through.
    skip = max(_leading_zeros(b), 0 if subtracts else _leading_zeros(a))
    low = a[:skip] if _leading_zeros(b) == skip else b[:skip]
    wire = Wire(
        name, "-" if subtracts else "+", ((a[skip:],), (b[skip:],)), node.comment, high, low
    )
    total = circuit.wire(wire)[node.dropped :]
    return inverse(total) if flips else total


def add_with_carry(circuit: Circuit, node: Node, read: Read) -> Vector:
    """The second operand is a `select` that negates: its lowest bit is a carry."""
    first, second = node.operands
    assert second
    carry, *value = read(second.node)
    a, b = _aligned(first, read, node.width), resized(tuple(value), node.width, second.shift)
    skip = min(second.shift, node.width - 1)
    operands = (((ONE, *a[skip:]),), ((carry, *b[skip:]),))
    total = circuit.wire(Wire(node.name, "+", operands, node.comment, low=a[:skip]))
    return total[:skip] + total[skip + 1 :]


def select(circuit: Circuit, node: Node, read: Read, phase: Vector) -> Vector:
    """A negative choice is inverted, and a 1 in an extra lowest bit asks the adder for the rest."""
    phases: dict[Term, list[Bit]] = defaultdict(list)
    for term, bit in zip(node.operands, phase, strict=True):
        if term:
            phases[term].append(bit)
    operands = []
    for term, bits in phases.items():
        value = (ZERO,) * node.negates + _aligned(term, read, node.width)
        value = inverse(value) if term.sign < 0 else value
        operands += [((bit,) * len(value), value) for bit in bits]
    return circuit.wire(Wire(node.name, "|", tuple(operands), node.comment))


def steer(circuit: Circuit, node: Node, read: Read, phase: Vector) -> Vector:
    first, second = (_aligned(term, read, node.width) for term in node.operands)
    return circuit.choice(node.name, phase[0], first, second)


def floor(circuit: Circuit, node: Node, read: Read) -> Vector:
    kept = _aligned(node.operands[0], read, node.width + node.dropped)[node.dropped :]
    return circuit.wire(Wire(node.name, "|", ((kept,),), node.comment))


def to_nearest(circuit: Circuit, node: Node, read: Read) -> Vector:
    value = _aligned(node.operands[0], read, node.width + node.dropped)
    kept, up = value[node.dropped :], value[node.dropped - 1]
    if node.operation == "half_even":
        others = (*value[: node.dropped - 1], kept[0])
        test = Wire("odd_or_above_half", "!=", ((others,), ((ZERO,) * len(others),)))
        up = circuit.logic("round_up", (up, *circuit.wire(test)))
    increment = (up, *(ZERO,) * (node.width - 1))
    return circuit.wire(Wire(node.name, "+", ((kept,), (increment,)), node.comment))


def wrap(circuit: Circuit, node: Node, read: Read) -> Vector:
    return _aligned(node.operands[0], read, node.width)


def saturate(circuit: Circuit, node: Node, read: Read) -> Vector:
    term = node.operands[0]
    assert term
    value = _aligned(term, read, len(read(term.node)) + term.shift)
    sign, extra = value[-1], value[node.width - 1 : -1]
    (overflow,) = circuit.wire(Wire("overflow", "!=", ((extra,), ((sign,) * len(extra),))))
    limit = (*(~sign,) * (node.width - 1), sign)
    return circuit.choice(node.name, overflow, limit, value[: node.width], "saturation")
