"""The impulse response from a datapath's input to each of its adders.

Without its rounding a datapath is linear, so it has a state-space form. The state is the input
together with the contents of the delays. Every node is a weighted sum of the state, and one matrix
gives the next state from the present one.
"""

from graphlib import TopologicalSorter

import numpy as np

from designer._arrays import Floats
from designer._fixedpoint.stages.base import INPUT
from designer.hdl.core import Core
from designer.hdl.datapath.graph import Datapath, Node, Term

_MAX_ARRAY_SIZE = 4_000_000
"""The most numbers in one matrix. A larger datapath is left out, and a longer response is cut."""

_Delayed = tuple[str, int]
"""A node's name, and a delay in samples."""


def datapath_with_inner_sums(core: Core) -> Datapath | None:
    """Return the datapath whose sums need stimuli of their own, or None if the core has none.

    The core must be one stage of a fixed rate, built as one datapath in the parallel architecture.
    A polyphase form needs no such stimuli: each of its sums is a part of the output's, and peaks
    with it.
    """
    if core.rates or len(core.fixed_chain.stages) != 1 or len(core.datapaths) != 1:
        return None
    ((datapath, _),) = core.datapaths
    if core.blocks[0].built.sample_block is not None or datapath.form == "polyphase":
        return None
    return datapath


def responses_of_sums(datapath: Datapath, length: int) -> list[Floats]:
    """Return up to `length` samples of each adder's impulse response, each on its own scale."""
    nodes = {name: node for name, node in datapath.nodes.items() if node.operation != "delay"}
    contents = _delay_contents(datapath, nodes)
    state_size = 1 + len(contents)
    if max(len(nodes), state_size) * state_size > _MAX_ARRAY_SIZE:
        return []
    weights = _weights_on_state(datapath, nodes, contents)

    # The input of the next state is zero, and each delay takes the value before it.
    shifted = [weights[name, delay - 1] for name, delay in contents]
    transition = np.array([np.zeros(state_size), *shifted])
    length = min(length, _MAX_ARRAY_SIZE // max(len(nodes), len(contents)))
    states = [weights[INPUT, 0]]
    for _ in range(length - 1):
        states.append(transition @ states[-1])
    history = np.array(states)
    return [history @ weights[name, 0] for name, node in nodes.items() if node.operation == "add"]


def _terms(node: Node) -> list[Term]:
    return [term for term in node.operands if term]


def _delay_contents(datapath: Datapath, nodes: dict[str, Node]) -> list[_Delayed]:
    """Return what the delays hold: each node at every delay up to the longest that is read."""
    longest: dict[str, int] = {}
    for node in nodes.values():
        for name, delay in map(datapath.source_of, _terms(node)):
            longest[name] = max(delay, longest.get(name, 0))
    return [(name, delay) for name in sorted(longest) for delay in range(1, longest[name] + 1)]


def _weights_on_state(
    datapath: Datapath, nodes: dict[str, Node], contents: list[_Delayed]
) -> dict[_Delayed, Floats]:
    """Return every node, and every content of a delay, as weights on the state."""
    state = [(INPUT, 0), *contents]
    weights = dict(zip(state, np.eye(len(state)), strict=True))
    undelayed_sources = {}
    for name, node in nodes.items():
        sources = map(datapath.source_of, _terms(node))
        undelayed_sources[name] = [source for source, delay in sources if delay == 0]
    for name in TopologicalSorter(undelayed_sources).static_order():
        if name != INPUT:
            total = np.zeros(len(state))
            for term in _terms(nodes[name]):
                total += weights[datapath.source_of(term)] * term.sign * 2.0**term.shift
            weights[name, 0] = total * 2.0 ** -nodes[name].dropped_bits
    return weights
