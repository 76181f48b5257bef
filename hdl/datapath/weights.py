"""Each node of a datapath as a weighted sum of past samples, derived from the wiring alone.

The sources are the inputs, and in a recursive filter the `floor` nodes. Between them and the last
rounding a datapath is linear, so a node is described exactly by its impulse response from each
source. Those weights also give the node's true range, which is checked against the declared one.

A polyphase datapath is periodic and not time-invariant. Its nodes have weights for each phase.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._errors import VerificationError
from designer._fixedpoint.integers import Range
from designer._fixedpoint.stages.base import FixedStage
from designer.hdl.datapath.graph import Datapath, Node, Term
from designer.hdl.datapath.ranges import contains, overlap

_LARGEST_TAP_FOR_INT64 = 2**28 - 1
"""An FIR with no larger tap has its weights in 64-bit integers, which are quicker than Python's."""

Weights = dict[str, NDArray[Any]]
"""For each source, the weights of its values 0, 1, 2, ... steps ago."""


class NodeInPhase(NamedTuple):
    """A node in one phase. A datapath that is not polyphase has only phase 0."""

    name: str
    phase: int = 0


def phases_of(datapath: Datapath, fixed: FixedStage) -> int:
    """Return the number of steps after which the datapath's multiplexers repeat."""
    return fixed.decimate * fixed.interpolate if datapath.form == "polyphase" else 1


def derive_weights(
    datapath: Datapath,
    fixed: FixedStage,
    sources: Collection[str],
    wanted: Collection[str],
    known_ranges: Mapping[str, Range],
) -> dict[NodeInPhase, Weights]:
    """Return the weights of the wanted nodes. Raise `VerificationError` if any sum can overflow.

    The weights take all samples of the sources as independent, which in a loop they are not.
    `known_ranges` may give narrower ranges for some nodes.
    """
    phases, nonlinear = phases_of(datapath, fixed), nodes_after_sums(datapath)
    operands: dict[NodeInPhase, list[tuple[Term, NodeInPhase]]] = {}
    for name, node in datapath.nodes.items():
        if name not in nonlinear:
            for phase in range(phases):
                terms = [] if name in sources else _operands_in_phase(node, phase, phases, fixed)
                operands[NodeInPhase(name, phase)] = terms
    predecessors = {key: [source for _, source in terms] for key, terms in operands.items()}
    readers_left = Counter(source for keys in predecessors.values() for source in keys)
    unit_impulse: NDArray[Any] = np.ones(1, _integer_type(fixed))

    weights: dict[NodeInPhase, Weights] = {}
    for key in TopologicalSorter(predecessors).static_order():
        node = datapath.nodes[key.name]
        total: Weights = {node.name: unit_impulse} if node.name in sources else {}
        for term, source in operands[key]:
            _add_term(total, term, weights[source])
            readers_left[source] -= 1
            if not readers_left[source] and source.name not in wanted:
                del weights[source]  # a long filter's weights would otherwise fill the memory
        weights[key] = _result_of(node, total)
        true_range = _range_of(weights[key], datapath)
        if node.name in known_ranges:
            true_range = overlap(true_range, known_ranges[node.name])
        require_range(node, true_range)
    return weights


def nodes_after_sums(datapath: Datapath) -> set[str]:
    """Return the names of the nodes between each exact sum and its output."""
    names = set()
    for exact, term in zip(datapath.exact, datapath.outputs, strict=True):
        while exact and term and term.node != exact.node:
            names.add(term.node)
            term = datapath.nodes[term.node].operands[0]
    return names


def require_range(node: Node, true_range: Range) -> None:
    """Raise `VerificationError` unless the node's declared range holds this one."""
    if not contains(node.value_range, true_range):
        raise VerificationError(f"{node.name} can leave its range; please report this")


def _integer_type(fixed: FixedStage) -> type:
    taps = fixed.equivalent_filter.values
    if fixed.equivalent_filter.structure == "fir" and max(map(abs, taps)) <= _LARGEST_TAP_FOR_INT64:
        return np.int64
    return object


def _operands_in_phase(
    node: Node, phase: int, phases: int, fixed: FixedStage
) -> list[tuple[Term, NodeInPhase]]:
    """Return the terms that a node adds up in a phase, each with the value that it reads."""
    operands = node.operands
    if node.operation == "phase_mux":
        operands = (operands[phase],)
    elif node.operation == "phase0_mux":
        operands = operands[:1] if phase == 0 else operands[1:]
    # A decimator's phase moves on with each sample, so a delay holds a value of the phase before.
    # An interpolator has a word for each phase in every delay.
    if node.operation == "delay" and fixed.decimate > 1:
        phase = (phase - 1) % phases
    return [(term, NodeInPhase(term.node, phase)) for term in operands if term]


def _add_term(total: Weights, term: Term, node_weights: Weights) -> None:
    """Add a term to `total`, given the weights of the node that it reads."""
    for source, row in node_weights.items():
        scaled = _delayed(row, term.delay) * (term.sign << term.shift)
        total[source] = _padded_sum(total[source], scaled) if source in total else scaled


def _result_of(node: Node, operand_sum: Weights) -> Weights:
    """Return a node's weights, given those of the sum of its operands."""
    if node.operation == "delay":
        return {source: _delayed(row, 1) for source, row in operand_sum.items()}
    if node.operation == "add" and node.dropped_bits:
        if any((row % (1 << node.dropped_bits)).any() for row in operand_sum.values()):
            raise VerificationError(f"{node.name} drops bits that are not zero; please report this")
        return {source: row >> node.dropped_bits for source, row in operand_sum.items()}
    return operand_sum


def _delayed(row: NDArray[Any], steps: int) -> NDArray[Any]:
    return np.concatenate([np.zeros(steps, row.dtype), row]) if steps else row


def _padded_sum(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    short, long = sorted((first, second), key=len)
    return np.concatenate([long[: len(short)] + short, long[len(short) :]])


def _range_of(weights: Weights, datapath: Datapath) -> Range:
    """Return the range of a weighted sum, if every sample can take any value in its range."""
    low = high = 0
    for source, row in weights.items():
        magnitude, net = int(abs(row).sum()), int(row.sum())
        positive, negative = (net + magnitude) // 2, (net - magnitude) // 2
        source_low, source_high = datapath.nodes[source].value_range
        low += positive * source_low + negative * source_high
        high += positive * source_high + negative * source_low
    return low, high
