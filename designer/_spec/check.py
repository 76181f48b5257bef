"""Whether a filter meets a specification, on every frequency of every band."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from designer._arrays import Floats
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import locate_peak, near_roots, without_twins
from designer._structures.filters import Filter
from designer._structures.response import group_delay, is_stable, poles, response

POINTS_A_TAP = 16
# Round-off alone: a response may lie exactly on its bound, as a DC gain of 1 does.
_RELATIVE_ROUND_OFF = 1e-10
_ABSOLUTE_ROUND_OFF = 5e-14


@dataclass(frozen=True)
class Finding:
    """One requirement, with what was asked and what was achieved in words for the user."""

    label: str
    asked: str
    achieved: str
    holds: bool

    def __str__(self) -> str:
        return f"{self.label}: asked {self.asked}, achieved {self.achieved}"


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...]
    gain: float
    """The factor on the mask: 1 unless the gain is free."""

    @property
    def holds(self) -> bool:
        return all(finding.holds for finding in self.findings)

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if not finding.holds)


@dataclass(frozen=True)
class _Sampled:
    """A filter's magnitude on a grid that resolves every ripple of one band."""

    filter: Filter
    band: MaskBand
    grid: Floats
    magnitude: Floats

    def worst(self, score: Callable[[Floats, Floats, Floats], Floats]) -> float:
        """The band's maximum of `score(magnitude, lower bound, upper bound)`."""

        def between(omega: Floats) -> Floats:
            return score(abs(response(self.filter, omega)), *self.band.bounds(omega))

        on_grid = score(self.magnitude, *self.band.bounds(self.grid))
        return locate_peak(between, self.grid, on_grid)[1]


def check(spec: Specification, filter: Filter, gain: float | None = None) -> Verdict:
    """Measure every requirement. A free gain that is not given is set to suit the filter."""
    if not is_stable(filter):
        radius = f"pole radius {abs(poles(filter)).max():.6g}"
        return Verdict((Finding("stability", "pole radius below 1", radius, False),), 1.0)
    bands = [_sample(filter, band) for band in mask_of(spec)]
    if gain is None:
        gain = _best_gain(bands) if spec.filter.gain == "free" else 1.0
    findings = [finding for band in bands for finding in _measure(spec, band, gain)]
    return Verdict(tuple(findings), gain)


def _sample(filter: Filter, band: MaskBand) -> _Sampled:
    grid = band.grid(POINTS_A_TAP * (filter.order + 1), least=4 * POINTS_A_TAP)
    if filter.structure != "fir":
        grid = np.r_[grid, near_roots(poles(filter), band.start, band.stop)]
    grid = without_twins(grid)
    return _Sampled(filter, band, grid, abs(response(filter, grid)))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def _best_gain(bands: list[_Sampled]) -> float:
    least = max((b.worst(lambda level, _, upper: _ratio(level, upper)) for b in bands), default=0)
    inverse_most = max(
        (b.worst(lambda level, lower, _: _ratio(lower, level + 1e-300)) for b in bands), default=0
    )
    if least > 0 and inverse_most > 0:
        return float(np.sqrt(least / inverse_most))
    return least or (1 / inverse_most if inverse_most else 1.0)


def _measure(spec: Specification, sampled: _Sampled, gain: float) -> Iterator[Finding]:
    band, filter = sampled.band, sampled.filter
    unit = " Hz" if spec.sample_rate else ""
    label = f"{band.label} ({band.band.start:g} to {band.band.stop:g}{unit})"
    yield _measure_magnitude(label, sampled, gain)
    if band.band.bounds_phase:
        yield _measure_phase(label, sampled, phase_reference(spec, filter))
    if band.band.bounds_group_delay:
        yield _measure_group_delay(label, sampled)


def phase_reference(spec: Specification, filter: Filter) -> float:
    """The delay in samples that phase bounds are measured from, unless a band gives its own."""
    return filter.order / 2 if filter.structure == "fir" and spec.filter.linear_phase else 0.0


def _measure_magnitude(label: str, sampled: _Sampled, gain: float) -> Finding:
    lower, upper = sampled.band.bounds(sampled.grid)
    highest = sampled.worst(lambda level, *_: level) / gain
    lowest = -sampled.worst(lambda level, *_: -level) / gain if lower.any() else 0.0
    if lower.min() == lower.max() and upper.min() == upper.max():
        over, under = highest - _allowed(upper[0]), lower[0] - _allowed(lowest)
        asked = _span(lower[0], upper[0])
    else:
        over = sampled.worst(lambda level, _, high: level / gain - _allowed(high))
        under = sampled.worst(lambda level, low, _: low - _allowed(level / gain))
        asked = f"a curve within {_span(lower.min(), upper.max())}"
    return Finding(label, asked, _span(lowest, highest), bool(over <= 0 and under <= 0))


def _allowed(level: Floats | float) -> Floats:
    return np.asarray(level) * (1 + _RELATIVE_ROUND_OFF) + _ABSOLUTE_ROUND_OFF


def _span(low: float, high: float) -> str:
    if high <= _ABSOLUTE_ROUND_OFF:
        return "exactly 0"
    if low <= 0:
        return f"at most {20 * np.log10(high):.2f} dB" if np.isfinite(high) else "any level"
    if not np.isfinite(high):
        return f"at least {20 * np.log10(low):.2f} dB"
    return f"{20 * np.log10(low):+.4f} to {20 * np.log10(high):+.4f} dB"


def _measure_phase(label: str, sampled: _Sampled, delay_samples: float) -> Finding:
    def excess(omega: Floats) -> Floats:
        centre, half_width = sampled.band.phase_bounds(omega, delay_samples)
        return abs(np.angle(response(sampled.filter, omega) * np.exp(-1j * centre))) - half_width

    band, corners = sampled.band.band, sampled.band.band.corners()
    low, high = band.level(band.min_phase_deg, corners), band.level(band.max_phase_deg, corners)
    worst = np.degrees(locate_peak(excess, sampled.grid)[1])
    achieved = f"{abs(worst):.3f} deg {'outside' if worst > 1e-7 else 'inside'} the bounds"
    asked = f"{low.min():g} to {high.max():g} deg"
    return Finding(f"{label} phase", asked, achieved, bool(worst <= 1e-7))


def _measure_group_delay(label: str, sampled: _Sampled) -> Finding:
    def worst(score: Callable[[Floats, Floats, Floats], Floats]) -> float:
        return locate_peak(
            lambda w: score(group_delay(sampled.filter, w), *sampled.band.group_delay_bounds(w)),
            sampled.grid,
        )[1]

    low, high = sampled.band.group_delay_bounds(sampled.grid)
    shortest, longest = -worst(lambda delay, *_: -delay), worst(lambda delay, *_: delay)
    excess = worst(lambda delay, least, most: np.maximum(least - delay, delay - most))
    return Finding(
        f"{label} group delay",
        f"{low.min():g} to {high.max():g} samples",
        f"{shortest:.3f} to {longest:.3f} samples",
        excess <= 1e-6 * (1 + abs(longest)),
    )
