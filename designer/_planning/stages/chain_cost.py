"""The cost of a chain that has coefficients, found by planning its hardware."""

from dataclasses import dataclass

from designer._fixedpoint.fixed_chain import FixedChain
from designer._fixedpoint.integers import signed_width
from designer._fixedpoint.stages.cic import FixedCic
from designer._planning.architecture.clocks import takes_one_sample_per_clock
from designer._planning.fit_hardware import fit_hardware
from designer._planning.stages.coarse_cost import missed_clock_penalty
from designer._spec.model import Specification
from designer._structures.chain import Chain
from designer._structures.stages.base import Stage
from designer.hdl.core import build_core
from designer.hdl.costs import costs_of


@dataclass(frozen=True)
class ChainCost:
    """The cost of a chain, and what the search for its shaping stage should minimise."""

    cost: int
    """The estimated size in logic cells, or the adders if the core takes one sample per clock."""
    pays_per_digit: bool = False
    """Whether the shaping stage's cost follows its CSD digits, as on a microcoded accumulator."""


def chain_cost(spec: Specification, chain: Chain, shaping: Stage | None = None) -> ChainCost:
    """Return the cost of a chain. `shaping` is its shaping stage, if `pays_per_digit` is wanted."""
    fixed_chain, choice = fit_hardware(spec, chain, is_final=False)
    if takes_one_sample_per_clock(spec.hardware):
        core = build_core("chain", fixed_chain, spec.search.measure, choice.plan)
        return ChainCost(core.ledger.adders)
    assert choice.estimate
    penalty = missed_clock_penalty(spec.hardware, widest_integrator_bits(fixed_chain))
    cost = penalty * costs_of(spec.hardware).cost(choice.estimate)
    if shaping is None:
        return ChainCost(cost)
    # The shaping stage has the lowest rate, so it is taken to be in the block at the nearer end.
    if chain.stages.index(shaping) >= len(chain.stages) / 2:
        block = choice.plan.architectures[-1]
    else:
        block = choice.plan.architectures[0]
    return ChainCost(cost, block.pays_per_digit)


def widest_integrator_bits(fixed_chain: FixedChain) -> int:
    """Return the width of the widest integrator of any CIC, or 0 if there is none."""
    widths = [0]
    for fixed in fixed_chain.stages:
        if not isinstance(fixed, FixedCic):
            continue
        if fixed.decimate > 1:
            widths.append(fixed.integrator_bits)
        else:
            widths.append(signed_width(*fixed.output_range) + fixed.dropped_bits)
    return max(widths)
