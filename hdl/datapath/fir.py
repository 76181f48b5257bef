"""An FIR's datapath: transposed, direct with pre-adders, or polyphase."""

import heapq
from collections import defaultdict
from itertools import count

from designer._shiftadd.digits import odd_part, trailing_zeros
from designer._shiftadd.synthesis import adder_graph
from designer._structures.cost import Measure
from designer._structures.filters import IntegerFilter
from designer.hdl.datapath.arithmetic import Builder, Node, Term, scaled_span
from designer.hdl.datapath.products import derivation, products, transposed_sum


def _tap_products(builder: Builder, filter: IntegerFilter, measure: Measure) -> list[Term | None]:
    taps = {f"b{i}": tap for i, tap in enumerate(filter.values)}
    made = products(builder, Term("x"), taps, filter.fraction_bits, measure)
    return [made.get(label) for label in taps]


def transposed_form(builder: Builder, filter: IntegerFilter, measure: Measure) -> Term:
    notes = [f"b[{i}] = {tap}" for i, tap in enumerate(filter.values)]
    total = transposed_sum(builder, "", _tap_products(builder, filter, measure), notes)
    assert total
    return total


def direct_form(builder: Builder, filter: IntegerFilter) -> Term:
    """The transposed form with every arrow reversed, which has as many adders, and narrower ones.

    Samples whose taps share an odd part are summed first; the adder graph then runs backwards.
    """
    taps, sample = filter.values, Term("x")
    # What is still to be multiplied by each odd value.
    waiting: dict[int, list[Term]] = defaultdict(list)
    summer = _Summer(builder, taps)
    for i in range(max(i for i, tap in enumerate(taps) if tap) + 1):
        sample = builder.delay(f"x_{i}", sample) if i else sample
        summer.weights[sample.node] = {i: 1}
        if tap := taps[i]:
            waiting[odd_part(tap)].append(sample.scaled(trailing_zeros(tap), 1 if tap > 0 else -1))
    for adder in reversed(adder_graph(taps).adders):
        how = f"to be multiplied by {derivation(adder, '')}"
        total = summer.total(waiting[adder.value], f"by_{adder.value}", how)
        for operand in (adder.first, adder.second):
            waiting[operand.value].append(
                total.scaled(operand.shift - adder.right_shift, operand.sign)
            )
    return summer.total(waiting[1], "total", "the output").scaled(-filter.fraction_bits)


class _Summer:
    """Builds shallow trees of adders, tracking each node's weight on each sample for its range."""

    def __init__(self, builder: Builder, taps: tuple[int, ...]) -> None:
        self.builder, self.taps = builder, taps
        self.weights: dict[str, dict[int, int]] = {}
        self.depths: dict[str, int] = defaultdict(int)

    def total(self, terms: list[Term], name: str, meaning: str) -> Term:
        parts = count(1)
        # Equal shifts meet first, so symmetric taps get their pre-adder.
        heap = [(self.depths[t.node], t.shift, i, t) for i, t in enumerate(terms)]
        heapq.heapify(heap)
        while len(heap) > 1:
            (_, _, place, first), (depth, _, _, second) = heapq.heappop(heap), heapq.heappop(heap)
            lags = [] if depth else sorted(i for t in (first, second) for i in self.weights[t.node])
            own = "_".join(["pair", *map(str, lags)])
            note = ", ".join(f"b[{i}] = {self.taps[i]}" for i in lags)
            # The same two samples can meet again, when the graph hands them on unsummed.
            if depth or own in self.builder.nodes:
                own, note = f"{name}_part{next(parts)}" if heap else name, ""
            total = self.builder.add(own, first, second)
            self._describe(self.builder.nodes[own], note, "" if heap else meaning)
            self.depths[own] = depth + 1
            heapq.heappush(heap, (depth + 1, total.shift, place, total))
        return heap[0][-1]

    def _describe(self, node: Node, note: str, meaning: str) -> None:
        """Give a new sum its exact range and its comment."""
        weights: dict[int, int] = defaultdict(int)
        for term in filter(None, node.operands):
            for lag, weight in self.weights[term.node].items():
                weights[lag] += weight * term.sign << term.shift
        self.weights[node.name] = weights
        spans = [scaled_span(self.builder.nodes["x"].span, weight) for weight in weights.values()]
        note = note or " + ".join(map(str, node.operands)).replace("+ -", "- ")
        comment = f"{note}; {meaning}" if meaning else note
        self.builder.change(
            node.name, span=tuple(map(sum, zip(*spans, strict=True))), comment=comment
        )


def _rows(builder: Builder, filter: IntegerFilter, phases: int) -> list[list[Term | None]]:
    terms = _tap_products(builder, filter, "adders")
    terms += [None] * (-len(terms) % phases)
    rows = [terms[i : i + phases] for i in range(0, len(terms), phases)]
    return rows[: max(j for j, row in enumerate(rows) if any(row)) + 1]


def _row_note(filter: IntegerFilter, row: int, phases: int) -> str:
    return f"b[{row * phases}] to b[{min((row + 1) * phases, len(filter.values)) - 1}], one a phase"


def interpolator(builder: Builder, filter: IntegerFilter, phases: int) -> Term:
    """The input is held for a clock a phase, and each phase runs its own row through one chain."""
    terms = [
        builder.select(f"taps_{j}", row, _row_note(filter, j, phases)) if any(row) else None
        for j, row in enumerate(_rows(builder, filter, phases))
    ]
    assert terms[-1]
    terms[-1] = builder.positive(f"sum_{len(terms) - 1}", terms[-1])
    total = transposed_sum(builder, "", terms, [""] * len(terms))
    assert total
    return total


def decimator(builder: Builder, filter: IntegerFilter, phases: int) -> Term:
    """Each accumulator sums a row of taps. At phase 0 the first is done, and the rest move up."""
    later, low, high, shift = None, 0, 0, 2**20
    rows = _rows(builder, filter, phases)
    for j, row in reversed(list(enumerate(rows))):
        # An accumulator counts in the finest unit of the rows that it has seen.
        finer = min([shift, *(term.shift for term in row if term)])
        low, high, shift = low << shift - finer, high << shift - finer, finer
        for term in (term for term in row if term):
            span = builder.span(term.scaled(-shift))
            low, high = low + span[0], high + span[1]
        held = Node(f"accumulator_{j}", "delay", (Term(f"next_{j}"),), (low, high))
        total = builder.put(held, shift)
        if any(row):
            choices = [row[-phase % phases] for phase in range(phases)]
            total = builder.add(
                f"sum_{j}",
                total,
                builder.select(f"taps_{j}", choices, _row_note(filter, j, phases)),
            )
            builder.change(total.node, span=(low, high))
        operands = (later and later.scaled(-shift), total.scaled(-shift))
        builder.put(Node(f"next_{j}", "steer", operands, (low, high)))
        later = total
    assert later
    return later
