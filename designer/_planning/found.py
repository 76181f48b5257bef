"""What a search or a plan gives, and what it would cost as hardware."""

from dataclasses import dataclass

from designer._fixedpoint.plan import plan_word_lengths
from designer._planning.timing import Choice, choose_timing
from designer._spec.model import Specification
from designer._structures.chain import Chain
from designer._structures.filters import Filter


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
class Found:
    spec: Specification
    """What the integers meet: the user's, with any objective turned into a bound."""
    chain: Chain
    gain: float
    history: History
    nominal: Filter | None = None


def timing_of(spec: Specification, chain: Chain) -> Choice:
    words = plan_word_lengths(chain, spec.hardware)
    return choose_timing(words, spec.search.measure, spec.sample_rate, is_final=False)
