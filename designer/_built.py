"""A finished design, from which everything that is stored, printed or drawn is derived."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal

from designer._errors import InputError
from designer._planning.result import History
from designer._spec.check import Verdict
from designer._spec.keep_level import level_factor
from designer._spec.model import Specification
from designer._spec.rate_list import described_rates
from designer._structures.chain import Chain
from designer._structures.cost import digit_count
from designer._structures.filters import Filter
from designer._structures.response import Measurable
from designer._structures.stages.base import Stage
from designer.hdl.core import Core
from designer.hdl.costs import Size
from designer.hdl.variable_rate.assembly import VariableCore


@dataclass(frozen=True)
class Built:
    """A core that meets its specification, with the record of how it was designed.

    Only `_compiler` makes one, and it refuses a filter that misses the specification.
    """

    spec: Specification
    core: Core
    verdict: Verdict
    """The response of the integer coefficients, measured against each requirement."""
    history: History
    nominal: Filter | None
    """The real-valued design from which the integer search started; None if none was kept."""
    estimate: Size | None = None
    """The estimated size by which the architecture was chosen; None if there was no choice."""
    verdicts: Mapping[int, Verdict] = field(default_factory=dict)
    """The verdict at each rate, if that is chosen at run time.

    `verdict`, `chain` and the core's `fixed_chain` and `contract` are then those of the first rate.
    """

    @property
    def rates(self) -> tuple[int, ...]:
        """The rate changes to choose from at run time. A fixed rate change gives none."""
        return self.spec.rates

    def at_rate(self, rate: int | None) -> "Built":
        """Return the design as one rate sees it: the same core, with a fixed-rate specification.

        None stands for the first rate, or for a fixed one. Raise `InputError` for any other rate
        that is not listed.
        """
        if not self.rates:
            if rate is not None:
                raise InputError(
                    f"rate = {rate!r:.30} is given, but this core's rate is fixed; remove it"
                )
            return self
        rate = self.rates[0] if rate is None else rate
        if not isinstance(rate, Integral) or rate not in self.verdicts:
            raise InputError(
                f"rate = {rate!r:.30} is not listed; choose {described_rates(self.rates)}"
            )
        rate = int(rate)
        return replace(
            self,
            spec=self.spec.at_rate(rate),
            core=self.core.at_rate(rate),
            verdict=self.verdicts[rate],
            verdicts={},
        )

    @property
    def chain(self) -> Chain:
        """The stages that the core computes."""
        return self.core.fixed_chain.chain

    @property
    def real(self) -> Measurable:
        """The quantised filter with its integers scaled to real numbers, ready to be measured."""
        return self.chain.real()

    @property
    def mask_scale(self) -> float:
        """The ratio of the taps' response to the mask's levels: any free gain, and `keep_level`."""
        return self.verdict.gain * level_factor(self.spec)

    @property
    def stage_variants(self) -> list[set[Stage]]:
        """What each stage of the hardware computes: one `Stage`, or one for each rate."""
        if isinstance(self.core, VariableCore):
            return [set(shared.by_rate.values()) for shared in self.core.variable.chain.stages]
        return [{stage} for stage in self.chain.stages]

    @property
    def is_recursive(self) -> bool:
        """Whether any stage of the hardware has feedback."""
        return any(stage.is_recursive for variants in self.stage_variants for stage in variants)

    @property
    def complexity(self) -> dict[str, int]:
        """The coefficients' nonzero `csd` and `binary` digits, and the core's `adders`.

        A stage whose coefficients depend on the rate counts once, with its most digits.
        """
        stages = self.stage_variants
        return {
            "csd": sum(_most_digits(variants, "csd") for variants in stages),
            "binary": sum(_most_digits(variants, "binary") for variants in stages),
            "adders": self.core.ledger.adders,
        }


def _most_digits(stages: set[Stage], measure: Literal["csd", "binary"]) -> int:
    """Return the most nonzero digits that the coefficients of any one of the stages have."""
    return max(
        sum(digit_count(integers, measure) for integers in stage.coefficient_sets().values())
        for stage in stages
    )
