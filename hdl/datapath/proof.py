"""A symbolic check that a datapath computes its coefficients and that no node leaves its range.

The datapath is linear between `floor` nodes, so each node is an exact weighted sum of past values
of the input and of those nodes. The weights are derived here from the wiring alone, for any size.
"""

from collections import Counter
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer._errors import VerificationError
from designer._fixedpoint.words import WordLengths, rounded
from designer._structures.cost import live_backward_signals
from designer.hdl.datapath.arithmetic import Datapath, Node, Span, Term
from designer.hdl.datapath.recursive import bound_span

Weights = dict[str, NDArray[Any]]
"""For each source, the weight of its value 0, 1, 2, ... samples ago."""
Equation = dict[tuple[str, int], Fraction]
Key = tuple[str, int]
"""A node at a phase."""


def prove(datapath: Datapath, words: WordLengths) -> None:
    nodes = datapath.nodes
    phases = words.decimate * words.interpolate if datapath.form == "polyphase" else 1
    equations, units = _equations(words), _units(words)
    # Each stated signal: the node that holds it, and that node's LSB.
    stated = {"y": (datapath.exact.node, datapath.exact.shift)}
    for name in equations.keys() - {"y"}:
        operand = nodes[name].operands[0]
        assert operand
        stated[name] = (operand.node, units[name] - nodes[name].dropped + operand.shift)
        _require(nodes[name], bound_span(words.bounds[name], units[name]))
    limits = _limits(words, stated, units)
    weights = _derive(
        datapath, words, phases, set(units), limits, {node for node, _ in stated.values()}
    )
    for name, (node, unit) in stated.items():
        for phase in range(phases if words.interpolate > 1 else 1):
            found = {
                (source, lag): int(weight) * Fraction(2) ** (unit - units[source])
                for source, row in weights[node, phase].items()
                for lag, weight in enumerate(row)
                if weight
            }
            wanted = equations[name]
            if words.interpolate > 1:
                wanted = {
                    (s, i // phases): w for (s, i), w in wanted.items() if i % phases == phase
                }
            if found != wanted:
                raise VerificationError(f"the netlist does not compute {name}; please report this")
    if "y_rounded" in nodes:
        ends, dropped = nodes[datapath.exact.node].span, nodes["y_rounded"].dropped
        low, high = (rounded(end, dropped, words.options.rounding) for end in ends)
        _require(nodes["y_rounded"], (low, high))


def _require(node: Node, span: Span) -> None:
    if span[0] < node.span[0] or span[1] > node.span[1]:
        raise VerificationError(f"{node.name} can leave its range; please report this")


def _units(words: WordLengths) -> dict[str, int]:
    """The LSB of each source, as a power of two."""
    names = [name for name in _equations(words) if name != "y"]
    guards = (
        words.guard_bits * len(names) if words.filter.structure == "lattice" else words.guard_bits
    )
    return {"x": 0} | {name: -guard for name, guard in zip(names, guards, strict=False)}


def _limits(
    words: WordLengths, stated: dict[str, tuple[str, int]], units: dict[str, int]
) -> dict[str, Span]:
    """What the worst-case gains say of the nodes that hold stated signals."""
    limits: dict[str, Span] = {}
    for name, (node, unit) in stated.items():
        if name in words.bounds:
            dropped = 2.0 ** units[name] if name != "y" else 0.0
            span = bound_span(words.bounds[name] + dropped, unit)
            limits[node] = max(limits.get(node, span), span)
    return limits


def _equations(words: WordLengths) -> dict[str, Equation]:
    """What the coefficients say each signal is, before any bits are dropped."""
    filter, one = words.filter, 1 << words.filter.fraction_bits
    sums: dict[str, list[tuple[str, int, int]]] = {}
    if filter.structure == "fir":
        sums["y"] = [("x", i, tap) for i, tap in enumerate(filter.values)]
    elif filter.structure == "lattice":
        c, k = filter.sections[0].b, filter.sections[0].a
        f = [*(f"f{m}" for m in range(len(k))), "x"]
        g = [f[0], *(f"g{m + 1}" for m in range(len(k)))]
        sums |= {f[m]: [(f[m + 1], 0, one), (g[m], 1, -k[m])] for m in range(len(k))}
        sums |= {
            g[m + 1]: [(f[m], 0, k[m]), (g[m], 1, one)]
            for m in range(live_backward_signals(filter))
        }
        sums["y"] = [(name, 0, tap) for name, tap in zip(g, c, strict=True)]
    else:
        u = [("x", 0, one)]
        y: list[tuple[str, int, int]] = []
        for number, section in enumerate(filter.sections, 1):
            v = f"v{number}"
            sums[v] = u + [(v, i, -a) for i, a in enumerate(section.a, 1)]
            w = [(v, i, b) for i, b in enumerate(section.b)]
            u, y = (u, y + w) if filter.structure == "parallel" else (w, w)
        sums["y"] = y
    return {
        name: {(s, lag): Fraction(w, one) for s, lag, w in terms if w}
        for name, terms in sums.items()
    }


def _derive(
    datapath: Datapath,
    words: WordLengths,
    phases: int,
    sources: set[str],
    limits: dict[str, Span],
    wanted: set[str],
) -> dict[Key, Weights]:
    """The weights of the wanted nodes. Every node's range is checked on the way."""
    nodes = {n.name: n for n in datapath.nodes.values() if n.name not in ("y_rounded", "y_limited")}
    is_small = words.filter.structure == "fir" and max(map(abs, words.filter.values)) < 2**28

    def inputs(node: Node, phase: int) -> list[tuple[Term, Key]]:
        terms = () if node.name in sources else node.operands
        if node.operation in ("select", "steer"):
            terms = (terms[min(phase, len(terms) - 1)],)
        # A decimator's phase moves on with each sample; an interpolator's phases each see all.
        earlier = node.operation == "delay" and words.decimate > 1
        return [(term, (term.node, (phase - earlier) % phases)) for term in terms if term]

    needs = {(name, p): inputs(node, p) for name, node in nodes.items() for p in range(phases)}
    uses = Counter(key for terms in needs.values() for _, key in terms)
    weights: dict[Key, Weights] = {}
    for key in TopologicalSorter(
        {k: [key for _, key in terms] for k, terms in needs.items()}
    ).static_order():
        node = nodes[key[0]]
        total: Weights = (
            {node.name: np.ones(1, np.int64 if is_small else object)}
            if node.name in sources
            else {}
        )
        for term, used in needs[key]:
            for source, row in weights[used].items():
                total[source] = _sum(total.get(source), row * (term.sign << term.shift))
            uses[used] -= 1
            if not uses[used] and used[0] not in wanted:
                del weights[used]
        if node.operation == "delay":
            total = {source: np.concatenate([row[:1] * 0, row]) for source, row in total.items()}
        if node.operation == "add" and node.dropped:
            if any((row % (1 << node.dropped)).any() for row in total.values()):
                raise VerificationError(
                    f"{node.name} drops bits that are not zero; please report this"
                )
            total = {source: row >> node.dropped for source, row in total.items()}
        (low, high), limit = _span(total, nodes), limits.get(node.name)
        _require(node, (max(low, limit[0]), min(high, limit[1])) if limit else (low, high))
        weights[key] = total
    return weights


def _sum(first: NDArray[Any] | None, second: NDArray[Any]) -> NDArray[Any]:
    if first is None:
        return second
    short, long = sorted((first, second), key=len)
    return np.concatenate([long[: len(short)] + short, long[len(short) :]])


def _span(weights: Weights, nodes: dict[str, Node]) -> Span:
    low = high = 0
    for source, row in weights.items():
        size, net = int(abs(row).sum()), int(row.sum())
        plus, minus, (least, most) = (size + net) // 2, (net - size) // 2, nodes[source].span
        low, high = low + plus * least + minus * most, high + plus * most + minus * least
    return low, high
