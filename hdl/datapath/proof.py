"""The proof that a datapath computes its stage's equations, and that no node leaves its range.

`weights.py` derives from the wiring what each node computes. Here that is compared with what the
coefficients ask for. The comparison is symbolic and exact, so it holds for every input.
"""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from designer._errors import VerificationError
from designer._fixedpoint.integers import Range, rounded, weighted_range
from designer._fixedpoint.stages.base import INPUT, OUTPUT, Equation, FixedStage
from designer.hdl.datapath.graph import Datapath, Term
from designer.hdl.datapath.ranges import bound_range, overlap
from designer.hdl.datapath.sample_block import SampleBlock
from designer.hdl.datapath.weights import (
    NodeInPhase,
    Weights,
    derive_weights,
    nodes_after_sums,
    phases_of,
    require_range,
)


def prove(datapath: Datapath, fixed: FixedStage) -> None:
    """Raise `VerificationError` unless a datapath that takes one sample per step is correct."""
    equations, lsb_exponents = fixed.equations(), fixed.lsb_exponents()
    (exact,) = datapath.exact
    assert exact  # only a block of samples can have an output that is always zero
    # For each equation, the term that should equal its right-hand side, in LSBs of the input.
    sums = {OUTPUT: exact}
    for signal in equations.keys() - {OUTPUT}:
        floor = datapath.nodes[signal]
        (operand,) = floor.terms
        # The floor's operand has `dropped_bits` more fraction bits than the signal.
        sums[signal] = operand.scaled(lsb_exponents[signal] - floor.dropped_bits)
        require_range(floor, bound_range(fixed.bounds[signal], lsb_exponents[signal]))
    weights = derive_weights(
        datapath,
        fixed,
        sources=lsb_exponents.keys(),
        wanted={term.node for term in sums.values()},
        known_ranges=_ranges_from_bounds(fixed, sums),
    )
    # A polyphase interpolator gives an output in every phase, and a decimator only in phase 0.
    output_phases = phases_of(datapath, fixed) if fixed.interpolate > 1 else 1
    for signal, term in sums.items():
        for phase in range(output_phases):
            computed = _equation_of(term, weights[NodeInPhase(term.node, phase)], lsb_exponents)
            if computed != _polyphase_branch(equations[signal], phase, output_phases):
                raise VerificationError(
                    f"the netlist does not compute {signal}; please report this"
                )
    _prove_rounding(datapath)


def prove_block(datapath: Datapath, fixed: FixedStage, block: SampleBlock) -> None:
    """Raise `VerificationError` unless a block FIR's datapath is correct.

    Each output must weigh each input sample with the tap for the time that lies between them.
    """
    taps = fixed.equations()[OUTPUT]
    lsb_exponents = dict.fromkeys(datapath.inputs, 0)
    wanted = {term.node for term in datapath.exact if term}
    weights = derive_weights(datapath, fixed, lsb_exponents.keys(), wanted, known_ranges={})
    for output, term in enumerate(datapath.exact):
        time = output * fixed.decimate  # at the stage's higher rate, as the taps' delays are
        computed = {}
        if term:
            by_input = _equation_of(term, weights[NodeInPhase(term.node)], lsb_exponents)
            for (name, blocks_ago), weight in by_input.items():
                sample = block.newest - datapath.nodes[name].age - blocks_ago * block.inputs
                computed[INPUT, time - sample * fixed.interpolate] = weight
        expected = {
            (signal, delay): tap
            for (signal, delay), tap in taps.items()
            if (time - delay) % fixed.interpolate == 0
        }
        if computed != expected:
            raise VerificationError(
                f"the netlist does not compute {OUTPUT}{output}; please report this"
            )
    _prove_digit_accumulators(datapath, fixed, weights)
    _prove_rounding(datapath)


def _equation_of(term: Term, node_weights: Weights, lsb_exponents: Mapping[str, int]) -> Equation:
    """Return what a positive term computes, with the LSB of each source taken into account."""
    equation = {}
    for source, row in node_weights.items():
        scale = Fraction(2) ** (term.shift - lsb_exponents[source])
        for delay in np.flatnonzero(row).tolist():
            equation[source, delay + term.delay] = int(row[delay]) * scale
    return equation


def _polyphase_branch(equation: Equation, phase: int, phases: int) -> Equation:
    """Return the terms of one phase, with their delays counted at the lower rate."""
    return {
        (signal, delay // phases): weight
        for (signal, delay), weight in equation.items()
        if delay % phases == phase
    }


def _ranges_from_bounds(fixed: FixedStage, sums: Mapping[str, Term]) -> dict[str, Range]:
    """Return the ranges that a recursive stage's `bounds` give to the nodes of its sums."""
    lsb_exponents = fixed.lsb_exponents()
    ranges: dict[str, Range] = {}
    for signal, term in sums.items():
        if signal in fixed.bounds:
            # An inner signal's bound holds after its floor, which takes off less than one LSB.
            floor_error = 0.0 if signal == OUTPUT else 2.0 ** lsb_exponents[signal]
            sum_range = bound_range(fixed.bounds[signal] + floor_error, term.shift)
            ranges[term.node] = overlap(ranges.get(term.node, sum_range), sum_range)
    return ranges


def _prove_digit_accumulators(
    datapath: Datapath, fixed: FixedStage, weights: Mapping[NodeInPhase, Weights]
) -> None:
    """Check that each accumulator holds its operand's weights applied to whole samples."""
    for node in datapath.nodes.values():
        if node.operation == "digit_accumulator":
            (operand,) = node.terms
            rows = weights[NodeInPhase(operand.node)].values()
            taps = [int(weight) for row in rows for weight in row]
            low, high = weighted_range(taps, fixed.input_range)
            require_range(
                node,
                (rounded(low, node.dropped_bits, "odd"), rounded(high, node.dropped_bits, "odd")),
            )


def _prove_rounding(datapath: Datapath) -> None:
    """Check that each node that rounds an output holds the rounded range of its operand."""
    for name in nodes_after_sums(datapath):
        node = datapath.nodes[name]
        if node.dropped_bits and node.operation != "digit_accumulator":
            ends = datapath.nodes[node.sources[0]].value_range
            low, high = (rounded(end, node.dropped_bits, node.operation) for end in ends)
            require_range(node, (low, high))
