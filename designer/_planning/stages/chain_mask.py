"""The mask, with the few numbers that describe it as one passband between two stopbands.

    stopband   |  transition  |    passband    |  transition  |   stopband
                              |<-------------->|  passband_edges
               |<-------------------------------------------->|  transition_edges

A lowpass has both lower edges at 0, and a highpass both upper edges at pi. Several passbands count
as one, from the start of the first to the end of the last.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from designer._arrays import Floats
from designer._spec.mask import mask_of
from designer._spec.mask_band import MaskBand
from designer._spec.model import Specification
from designer._structures.folding import fold

EDGE_TOLERANCE = 1e-13
"""A frequency this near to a band's edge, in radians, is inside the band."""
_ZONE_TOLERANCE = 1e-9
"""A band that passes the edge of a Nyquist zone by this fraction of the zone is still inside it."""
_MIN_PASSBAND_RIPPLE = 1e-6
_MAX_RIPPLE = 0.3
"""A looser mask is treated as having this ripple, to keep the formulas for the length in range."""
_TINY = 1e-12
"""The floor for levels and widths whose logarithm or reciprocal is taken."""
_EXPECTED_STOPBAND_LEVEL = 0.7
"""In a stopband, the response is expected at this fraction of the bound."""


@dataclass(frozen=True, eq=False)
class ChainMask:
    """A mask with at least one passband. Frequencies are radians per sample at the mask's rate."""

    bands: tuple[MaskBand, ...]
    transition_limit: float = np.pi
    """The upper transition band must end here, even if the stopband starts later."""
    ripple_share: float = 1.0
    """The fraction of the passband's ripple that estimates may count on."""

    @cached_property
    def _passbands(self) -> list[MaskBand]:
        passbands = (band for band in self.bands if band.is_passband)
        return sorted(passbands, key=lambda band: band.corners[0])

    @cached_property
    def _stopbands(self) -> list[MaskBand]:
        return [band for band in self.bands if band.is_stopband]

    @cached_property
    def passband_edges(self) -> tuple[float, float]:
        """The start of the first passband and the end of the last."""
        return float(self._passbands[0].corners[0]), float(self._passbands[-1].corners[-1])

    @property
    def is_lowpass(self) -> bool:
        """Whether a passband starts at DC."""
        return self.passband_edges[0] == 0

    @cached_property
    def _stopband_edges(self) -> tuple[float, float]:
        """The nearest stopband edge below the passbands or 0, and the nearest above them or pi."""
        low, high = self.passband_edges
        below = [band.corners[-1] for band in self._stopbands if band.corners[-1] <= low]
        above = [band.corners[0] for band in self._stopbands if band.corners[0] >= high]
        return float(max(below, default=0.0)), float(min(above, default=np.pi))

    @cached_property
    def transition_edges(self) -> tuple[float, float]:
        """The outer edges of the transition bands on either side of the passbands."""
        low, high = self._stopband_edges
        return low, min(high, self.transition_limit)

    @cached_property
    def passband_level(self) -> float:
        """The highest finite bound of any passband."""
        bounds = np.hstack([np.hstack(band.bounds(band.corners)) for band in self._passbands])
        return float(bounds[np.isfinite(bounds)].max())

    @cached_property
    def passband_ripple(self) -> float:
        """The least peak deviation that any passband allows, as a fraction of its level."""
        bounds = (band.bounds(band.corners) for band in self._passbands)
        least = min(float((1 - lower / upper).min()) / 2 for lower, upper in bounds)
        return float(np.clip(least * self.ripple_share, _MIN_PASSBAND_RIPPLE, _MAX_RIPPLE))

    @cached_property
    def stopband_ripple(self) -> float:
        """The lowest upper bound outside the passbands, as a fraction of `passband_level`."""
        others = (band for band in self.bands if not band.is_passband)
        least = min((band.bounds(band.corners)[1].min() for band in others), default=np.inf)
        return float(np.clip(least / self.passband_level, _TINY, _MAX_RIPPLE))

    @cached_property
    def attenuation_db(self) -> float:
        """The stopband ripple as a positive number of dB."""
        return -20 * math.log10(self.stopband_ripple)

    @cached_property
    def transition_width(self) -> float:
        """The narrowest gap between a passband and a stopband."""
        widths = [np.pi]
        for stop in self._stopbands:
            for passband in self._passbands:
                gap_above = stop.corners[0] - passband.corners[-1]
                gap_below = passband.corners[0] - stop.corners[-1]
                widths.append(max(gap_above, gap_below))
        if self.transition_limit < self._stopband_edges[1]:
            widths.append(self.transition_limit - self.passband_edges[1])
        return float(max(min(widths), _TINY))

    def bounds(self, omega: Floats) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds on the magnitude, at any real frequencies."""
        folded = fold(omega).ravel()
        lower, upper = np.zeros(len(folded)), np.full(len(folded), np.inf)
        for band in self.bands:
            start, stop = band.corners[0] - EDGE_TOLERANCE, band.corners[-1] + EDGE_TOLERANCE
            inside = (folded >= start) & (folded <= stop)
            band_lower, band_upper = band.bounds(folded[inside])
            lower[inside] = np.maximum(lower[inside], band_lower)
            upper[inside] = np.minimum(upper[inside], band_upper)
        return lower.reshape(omega.shape), upper.reshape(omega.shape)

    def expected_magnitude(self, omega: Floats) -> Floats:
        """Return a guess at the finished chain's magnitude, for use before it is designed.

        In a transition band, an equiripple filter falls about like the normal distribution's tail.
        """
        lower, upper = self.bounds(omega)
        magnitude = np.where(lower > 0, upper, _EXPECTED_STOPBAND_LEVEL * upper)
        magnitude = np.minimum(magnitude, self.passband_level)
        sides = zip(self.passband_edges, self.transition_edges, self._stopband_edges, strict=True)
        for pass_edge, transition_edge, stop_edge in sides:
            if pass_edge == transition_edge or not 0 < stop_edge < np.pi:
                continue  # the mask has no transition band on this side
            _, (stop_bound,) = self.bounds(np.array([stop_edge]))
            start = ndtri(1 - self.passband_ripple)
            end = ndtri(np.clip(stop_bound / self.passband_level, _TINY, 0.5))
            position = (omega - pass_edge) / (transition_edge - pass_edge)
            falling = self.passband_level * ndtr(start + (end - start) * position)
            before_stopband = (omega - pass_edge) / (stop_edge - pass_edge) < 1
            magnitude = np.where((position > 0) & before_stopband, falling, magnitude)
        return magnitude

    def nyquist_zone(self, tap_spacing: int, *, with_transitions: bool = True) -> int | None:
        """Return the Nyquist zone, counted from 0, that holds the passbands and transition bands.

        The zones of H(z^tap_spacing) are `pi / tap_spacing` wide. None means that the bands cross
        from one zone to the next, so that they would fold onto themselves.
        """
        low, high = self.transition_edges if with_transitions else self.passband_edges
        centre = sum(self.passband_edges) / 2
        zone = min(tap_spacing - 1, math.floor(centre * tap_spacing / np.pi))
        starts_inside = low * tap_spacing / np.pi >= zone - _ZONE_TOLERANCE
        ends_inside = high * tap_spacing / np.pi <= zone + 1 + _ZONE_TOLERANCE
        return zone if starts_inside and ends_inside else None


def chain_mask_of(spec: Specification) -> ChainMask:
    """Return the mask of a specification that has a passband."""
    return ChainMask(mask_of(spec))
