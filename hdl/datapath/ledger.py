"""Where the adders come from: digits + structural + rounding - first terms - shared."""

from dataclasses import dataclass, replace

from designer._shiftadd.digits import binary_count, csd_count
from designer._structures.cost import Measure, live_backward_signals
from designer._structures.filters import IntegerFilter
from designer.hdl.datapath.arithmetic import Datapath


@dataclass(frozen=True)
class Ledger:
    digits: int
    """Of all coefficients: binary if that is the measure, else CSD."""
    structural: int
    """Terms that are no coefficient's digit, a lattice's second use of its k, and negations."""
    rounding: int
    first_terms: int
    """A sum of n terms takes n - 1 adders."""
    shared: int

    @property
    def adders(self) -> int:
        return self.digits + self.structural + self.rounding - self.first_terms - self.shared

    def __str__(self) -> str:
        return (
            f"{self.digits} digits + {self.structural} structural + {self.rounding} rounding"
            f" - {self.first_terms} first terms - {self.shared} shared = {self.adders} adders"
        )


def ledger_of(filter: IntegerFilter, measure: Measure, datapath: Datapath) -> Ledger:
    """All but `shared` comes from the coefficients, so a plain datapath must leave it at 0."""
    count, sections = binary_count if measure == "binary" else csd_count, len(filter.sections)
    if filter.structure == "fir":
        structural, sums = 0, 1
    elif filter.structure == "lattice":
        k, live = filter.sections[0].a, live_backward_signals(filter)
        structural, sums = len(k) + live + sum(map(count, k[:live])), len(k) + live + 1
    elif filter.structure == "parallel":
        structural, sums = 2 * sections, 2 * sections + 1
    else:
        structural, sums = sections, 2 * sections
    nodes = datapath.nodes.values()
    negations = sum(node.operation == "add" and node.operands[0] is None for node in nodes)
    rounding = sum(node.operation in ("half_up", "half_even") for node in nodes)
    plain = Ledger(sum(map(count, filter.values)), structural + negations, rounding, sums, 0)
    return replace(plain, shared=plain.adders - datapath.adders)
