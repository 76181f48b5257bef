"""A finished design: everything that is stored, printed or drawn comes from this."""

from dataclasses import dataclass

from designer._spec.check import Verdict
from designer._spec.model import Specification
from designer._structures.cost import digit_count
from designer._structures.filters import Filter, IntegerFilter
from designer.hdl.core import Core


@dataclass(frozen=True)
class History:
    """How the coefficients came about."""

    method: str = "as given"
    status: str = "built exactly as given"
    rounded_adders: int | None = None
    """Of the nominal design, rounded, with an adder for each CSD digit and nothing shared."""
    rounded_shared_adders: int | None = None
    comparison: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Built:
    spec: Specification
    core: Core
    verdict: Verdict
    history: History
    nominal: Filter | None

    @property
    def filter(self) -> IntegerFilter:
        return self.core.words.filter

    @property
    def complexity(self) -> dict[str, int]:
        digits = {measure: digit_count(self.filter, measure) for measure in ("csd", "binary")}
        return {**digits, "adders": self.core.ledger.adders}
