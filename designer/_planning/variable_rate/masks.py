"""The specification at each rate, in the form that the planner designs for, and its check."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from designer._choices import Progress
from designer._planning.stages.chain_mask import ChainMask, chain_mask_of
from designer._planning.stages.restate import restated
from designer._spec.check import Verdict, check
from designer._spec.model import Specification
from designer._structures.variable_chain import VariableChain

_RATES_PER_REPORT = 64
"""Progress is reported each time that this many rates have been checked."""


@dataclass(frozen=True)
class RateMasks:
    """A specification with a list of rates. What it means at a rate is worked out on first use."""

    spec: Specification
    _specs: dict[int, Specification] = field(default_factory=dict)
    _masks: dict[int, ChainMask] = field(default_factory=dict)

    def spec_at(self, rate: int) -> Specification:
        """Return the fixed-rate specification, with its levels as those of the taps' response."""
        if rate not in self._specs:
            self._specs[rate] = restated(self.spec.at_rate(rate)).spec
        return self._specs[rate]

    def mask_at(self, rate: int) -> ChainMask:
        """Return the mask of `spec_at`, which must have a passband."""
        if rate not in self._masks:
            self._masks[rate] = chain_mask_of(self.spec_at(rate))
        return self._masks[rate]

    @property
    def is_interpolator(self) -> bool:
        """Whether the rates are interpolations."""
        rate_list = self.spec.filter.rate_list
        return rate_list is not None and rate_list.key == "interpolate"

    @property
    def filtered_rates(self) -> list[int]:
        """The rates other than 1, which is a bypass, in rising order."""
        return sorted(rate for rate in self.spec.rates if rate > 1)


def check_rates(
    spec: Specification, chain: VariableChain, gain: float, rates: Iterable[int], progress: Progress
) -> dict[int, Verdict]:
    """Return the check of the mask at each of these rates, all with the same gain."""
    verdicts = {}
    for count, rate in enumerate(rates):
        if count % _RATES_PER_REPORT == 0:
            progress(f"checking the mask at rate {rate}", None)
        verdicts[rate] = check(spec.at_rate(rate), chain.at_rate(rate).real(), gain)
    return verdicts
