"""The bands of a specification as the numerical code wants them: in radians, gaps filled."""

from dataclasses import dataclass

import numpy as np

from designer._arrays import Floats
from designer._spec.band import Band
from designer._spec.model import Specification


@dataclass(frozen=True)
class MaskBand:
    """A band of the specification, or a bounded transition between two."""

    label: str
    band: Band
    nyquist: float
    ceiling: float
    """The level that the response passes nowhere; infinite when transitions are free."""
    is_transition: bool = False

    @property
    def start(self) -> float:
        return np.pi * (self.band.start / self.nyquist)

    @property
    def stop(self) -> float:
        return np.pi * (self.band.stop / self.nyquist)

    @property
    def is_passband(self) -> bool:
        return bool(self.bounds(self.grid(0))[0].max() > 0)

    def frequency(self, omega: Floats) -> Floats:
        return omega / np.pi * self.nyquist

    def bounds(self, omega: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.band.magnitude_bounds(self.frequency(omega))
        return lower, np.minimum(upper, self.ceiling)

    def phase_bounds(self, omega: Floats, delay_samples: float) -> tuple[Floats, Floats]:
        """The centre and half-width in radians. The band's own delay overrides the one given."""
        band, frequency = self.band, self.frequency(omega)
        low = np.radians(band.level(band.min_phase_deg, frequency))
        high = np.radians(band.level(band.max_phase_deg, frequency))
        delay = delay_samples if band.phase_delay_samples is None else band.phase_delay_samples
        return (low + high) / 2 - delay * omega, (high - low) / 2

    def group_delay_bounds(self, omega: Floats) -> tuple[Floats, Floats]:
        band, frequency = self.band, self.frequency(omega)
        return (
            band.level(band.min_group_delay_samples, frequency, -np.inf),
            band.level(band.max_group_delay_samples, frequency, np.inf),
        )

    def grid(self, points_to_nyquist: float, least: int = 2) -> Floats:
        """Evenly spaced frequencies, with the edges and the corners of the bounds among them."""
        count = max(least, int(np.ceil(points_to_nyquist * (self.stop - self.start) / np.pi)) + 1)
        corners = np.pi * (self.band.corners() / self.nyquist)
        return np.union1d(np.linspace(self.start, self.stop, count), corners)


def mask_of(spec: Specification) -> tuple[MaskBand, ...]:
    """The specification's bands in their order, then the transitions if they are bounded."""
    uppers = [band.magnitude_bounds(band.corners())[1].max() for band in spec.bands]
    bounded = spec.filter.transition == "bounded"
    ceiling = float(max(uppers, default=np.inf)) if bounded else np.inf
    mask = [
        MaskBand(f"band {number}", band, spec.nyquist, ceiling)
        for number, band in enumerate(spec.bands, 1)
    ]
    # Stopbands alone say nothing of how high the response may rise between them.
    if not any(band.is_passband for band in mask):
        return tuple(MaskBand(band.label, band.band, spec.nyquist, np.inf) for band in mask)
    if np.isfinite(ceiling):
        for start, stop in _gaps(spec):
            gap = Band.model_validate({"from": start, "to": stop, "max": ceiling})
            mask.append(MaskBand("transition", gap, spec.nyquist, ceiling, is_transition=True))
    return tuple(mask)


def _gaps(spec: Specification) -> list[tuple[float, float]]:
    gaps, reached = [], 0.0
    for start, stop in [*sorted((b.start, b.stop) for b in spec.bands), (spec.nyquist,) * 2]:
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, stop)
    return gaps
