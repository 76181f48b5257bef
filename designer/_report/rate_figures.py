"""What a core achieves at each of its rates, and the worst of that over all of them.

There may be thousands of rates, so nothing here evaluates a response on a grid. The levels come
from the check of the mask, which has been done at every rate already.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

import numpy as np

from designer._built import Built
from designer._report.gain import decibels, signal_gain
from designer._spec.band_check import describe_levels
from designer._spec.finding import Finding
from designer._spec.mask_band import MaskBand
from designer.hdl.contract import Contract
from designer.hdl.core import Core


@dataclass(frozen=True)
class RateFigures:
    """The figures of one rate. One that the specification gives no meaning to is None."""

    rate: int
    low_sample_rate: float | None
    """A decimator's output rate or an interpolator's input rate, in Hz."""
    passband: tuple[float, float] | None
    """The outer edges of the passbands, in the specification's unit."""
    ripple_db: float | None
    """The largest peak-to-peak ripple of any passband."""
    attenuation_db: float | None
    """The least attenuation of any stopband, on the scale of the mask's levels."""
    gain: float
    """The gain from input to output, at the frequency of `signal_gain` moved with the bands."""
    contract: Contract


def rate_figures(built: Built) -> list[RateFigures]:
    """Return the figures of every rate, from the lowest rate to the highest."""
    sample_rate, figures = built.spec.sample_rate, []
    for rate, gain in sorted(gains_by_rate(built).items()):
        bands = list(_band_findings(built, rate))
        passbands = [(band, finding) for band, finding in bands if band.is_passband]
        edges = [edge for band, _ in passbands for edge in (band.band.start, band.band.stop)]
        ripples = [decibels(each.highest) - decibels(each.lowest) for _, each in passbands]
        depths = [-decibels(finding.highest) for band, finding in bands if band.is_stopband]
        figures.append(
            RateFigures(
                rate=rate,
                low_sample_rate=sample_rate / rate if sample_rate else None,
                passband=(min(edges), max(edges)) if edges else None,
                ripple_db=max(ripples, default=None),
                attenuation_db=min(depths, default=None),
                gain=gain,
                contract=built.core.at_rate(rate).contract,
            )
        )
    return figures


def gains_by_rate(built: Built) -> dict[int, float]:
    """Return the gain from input to output at each rate, for a tone that moves with the bands."""
    first_omega, gains = signal_gain(built).omega, {}
    for rate in built.rates:
        chain = built.core.at_rate(rate).fixed_chain.chain
        omega = min(first_omega * built.rates[0] / rate, np.pi)
        gain = chain.response(np.array([omega]))[0] / chain.interpolate
        gains[rate] = float(abs(gain) if omega else gain.real)
    return gains


def worst_rates(figures: list[RateFigures]) -> list[int]:
    """Return the two end rates, and those of the most ripple and the least attenuation, in order.

    Rate 1 has no filter, so it is never among them.
    """
    filtered = [each for each in figures if each.rate > 1]
    worst = (
        max(filtered, key=lambda each: each.ripple_db or 0),
        min(filtered, key=lambda each: each.attenuation_db or np.inf),
    )
    return sorted({each.rate for each in (filtered[0], *worst, filtered[-1])})


def cores_by_rate(core: Core) -> list[Core]:
    """Return the core as each of its rates sees it. If the rate is fixed, that is the core."""
    return [core.at_rate(rate) for rate in core.rates] or [core]


def worst_contract(core: Core) -> Contract:
    """Return the core's contract, with the longest latencies, wait and jitter of any rate."""
    contracts = [each.contract for each in cores_by_rate(core)]
    latency = max(each.latency for each in contracts)
    jitters = [each.output_jitter for each in contracts if each.output_jitter is not None]
    return replace(
        core.contract,
        latency=latency,
        tail=max(each.last_latency for each in contracts) - latency,
        input_words_awaited=max(each.input_words_awaited for each in contracts),
        output_jitter=max(jitters, default=None),
    )


def worst_findings(built: Built) -> list[Finding]:
    """Return a finding for each requirement. With a list of rates, it is the worst of them all.

    Its label and its bounds are then those of the first rate, for which the bands are written.
    """
    if not built.rates:
        return list(built.verdict.findings)
    by_band: dict[int, dict[int, Finding]] = defaultdict(dict)
    for rate in built.rates:
        findings = built.verdicts[rate].findings
        for index, finding in zip(_band_indices(built, rate), findings, strict=False):
            by_band[index][rate] = finding
    return [_worst_of(by_rate) for by_rate in by_band.values()]


def _band_indices(built: Built, rate: int) -> Iterator[int]:
    """Yield the place in the first rate's mask of each band in this rate's mask, without end.

    A band that has moved past Nyquist is left out. The transitions follow the user's bands.
    """
    spec, scale = built.spec, Fraction(built.rates[0], rate)
    for index, band in enumerate(spec.bands):
        if scale <= 1 or band.with_frequencies_times(scale, spec.axis):
            yield index
    yield from count(len(spec.bands))


def _worst_of(by_rate: dict[int, Finding]) -> Finding:
    """Return one band's first finding, with the extreme levels of all rates and their rates."""
    first = next(iter(by_rate.values()))
    low_rate = min(by_rate, key=lambda rate: by_rate[rate].lowest)
    high_rate = max(by_rate, key=lambda rate: by_rate[rate].highest)
    lowest, highest = by_rate[low_rate].lowest, by_rate[high_rate].highest
    if not lowest or low_rate == high_rate:
        achieved = f"{by_rate[high_rate].achieved}, at rate {high_rate}"
    else:
        achieved = f"{describe_levels(lowest, highest)}, at rates {low_rate} and {high_rate}"
    return replace(first, achieved=achieved, lowest=lowest, highest=highest)


def _band_findings(built: Built, rate: int) -> Iterator[tuple[MaskBand, Finding]]:
    """Yield each band of a rate's mask, with the finding on its magnitude."""
    for finding in built.verdicts[rate].findings:
        if finding.band:
            yield finding.band, finding
