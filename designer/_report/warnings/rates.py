"""The few rates at which a core is measured for its warnings, if its rate is chosen at run time.

Measuring a response takes too long to do at thousands of rates. So each warning is checked at the
rates where it is likeliest, which are found from figures that are known already.
"""

from dataclasses import replace
from functools import cache, partial

from designer._built import Built
from designer._report.rate_figures import gains_by_rate
from designer._report.warnings.measurements import (
    WorstCases,
    computed_fraction_bits,
    exact_fraction_bits,
    measure,
    tie_bits,
)


def worst_cases_of_rates(built: Built) -> WorstCases:
    """Return the measurements of the rates that stand for all."""
    measured_at = cache(partial(measure, built))
    chains = {rate: built.core.at_rate(rate).fixed_chain for rate in built.rates}
    gains = {rate: abs(gain) for rate, gain in gains_by_rate(built).items()}
    filtered = [rate for rate in built.rates if rate > 1]
    ends = [measured_at(rate) for rate in sorted({min(filtered), max(filtered)})]

    widest = max(chains, key=lambda rate: max(map(abs, chains[rate].stages[-1].output_range)))
    loud = [measured_at(max(gains, key=gains.__getitem__)), measured_at(widest), *ends]
    loudest = replace(
        max(loud, key=lambda each: each.tone_gain),
        largest_output=max(each.largest_output for each in loud),
        computed_fraction_bits=max(map(computed_fraction_bits, chains.values())),
        exact_fraction_bits=max(exact_fraction_bits(each.chain) for each in chains.values()),
    )
    ties = {rate: bits for rate, chain in chains.items() if (bits := tie_bits(chain)) > 0}
    return WorstCases(
        responses=ends,
        loudest=loudest,
        quietest=measured_at(min(gains, key=gains.__getitem__)),
        most_biased=measured_at(min(ties, key=ties.__getitem__, default=ends[0].rate)),
    )
