"""SciPy's classical recursive designs, fitted to a mask through their poles and zeros."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from designer._spec.mask import mask_of
from designer._spec.model import Specification
from designer._structures.convert import cascade_from_roots
from designer._structures.filters import Filter

_ORDER_NEEDED = {
    "ellip": signal.ellipord,
    "cheby1": signal.cheb1ord,
    "cheby2": signal.cheb2ord,
    "butter": signal.buttord,
}
_MOST_MARGIN = 0.9
_MOST_SELECTIVITY = 1e3


@dataclass(frozen=True)
class Shape:
    """A mask as an analog lowpass prototype: it passes up to 1 and stops from `selectivity`."""

    pattern: str
    """P for a passband and S for a stopband, from DC upwards."""
    centre: float
    width: float
    selectivity: float
    lower: float
    upper: float
    stop: float

    @property
    def poles_a_prototype_pole(self) -> int:
        return len(self.pattern) - 1


def shape_of(spec: Specification) -> Shape | None:
    """None unless the mask is a lowpass, highpass, bandpass or bandstop."""
    bands = sorted(
        (b for b in mask_of(spec) if not b.is_transition), key=lambda b: tuple(b.corners[[0, -1]])
    )
    passbands = [band.bounds(band.corners) for band in bands if band.is_passband]
    if not passbands:
        return None
    lower = max(low.max() for low, _ in passbands)
    upper = min(2 * lower, *(high.min() for _, high in passbands))
    pattern, stop = "", lower
    edges: list[float] = []
    for band in bands:
        letter, highest = "P" if band.is_passband else "S", band.bounds(band.corners)[1].min()
        if letter == "S" and highest >= lower:
            continue
        stop = min(stop, highest or lower / 10) if letter == "S" else stop
        start, end = np.tan(np.clip(band.corners[[0, -1]], 1e-9, np.pi - 1e-9) / 2)
        if pattern.endswith(letter):
            edges[-1] = end
        else:
            pattern, edges = pattern + letter, [*edges, start, end]
    inner = np.array(edges[1:-1])
    if pattern in ("PS", "SP"):
        centre, width, selectivity = 0.0, inner[pattern.index("P")], inner[1] / inner[0]
    elif pattern in ("SPS", "PSP"):
        # Centred on the inner band, which makes the two transitions as easy as they can be.
        centre = np.sqrt(inner[1] * inner[2])
        outer = min(abs(inner[[0, 3]] - centre**2 / inner[[0, 3]]))
        middle = max(inner[2] - inner[1], outer / _MOST_SELECTIVITY)
        width, selectivity = middle if pattern == "SPS" else outer, outer / middle
    else:
        return None
    if lower >= upper or selectivity <= 1:
        return None
    return Shape(pattern, centre, width, min(selectivity, _MOST_SELECTIVITY), lower, upper, stop)


def _levels(shape: Shape, margin: float) -> tuple[float, float, float]:
    """Peak level, ripple in dB and attenuation in dB of the mask drawn in by the margin."""
    inset = margin * (shape.upper - shape.lower) / 2
    peak = shape.upper - inset
    return (
        peak,
        20 * np.log10(peak / (shape.lower + inset)),
        20 * np.log10(peak / (shape.stop * (1 - margin))),
    )


def _prototype(shape: Shape, family: str, margin: float) -> tuple[int, float]:
    return _ORDER_NEEDED[family](1.0, shape.selectivity, *_levels(shape, margin)[1:], analog=True)


def least_order(shape: Shape) -> int:
    """The elliptic filter's, which no other beats on such a mask."""
    return _prototype(shape, "ellip", 1e-6)[0] * shape.poles_a_prototype_pole


def classical_designs(shape: Shape, order: int) -> list[Filter]:
    """Every family that meets the mask at this order, each with the widest margin it can have."""
    size = order // shape.poles_a_prototype_pole
    designs = []
    for family in _ORDER_NEEDED:
        margin, too_much = 1e-6, _MOST_MARGIN
        if _prototype(shape, family, margin)[0] > size:
            continue
        for _ in range(20):
            middle = (margin + too_much) / 2
            fits = _prototype(shape, family, middle)[0] <= size
            margin, too_much = (middle, too_much) if fits else (margin, middle)
        designs.append(_design(shape, family, size, margin))
    return designs


def _design(shape: Shape, family: str, size: int, margin: float) -> Filter:
    peak, ripple_db, attenuation_db = _levels(shape, margin)
    cutoff = _prototype(shape, family, margin)[1]
    if family == "butter":  # SciPy's cutoff is for the least order, which may be below `size`
        cutoff = (10 ** (ripple_db / 10) - 1) ** (-0.5 / size)
    roots = signal.iirfilter(
        size, cutoff, ripple_db, attenuation_db, "lowpass", analog=True, ftype=family, output="zpk"
    )
    if shape.poles_a_prototype_pole == 1:
        roots = (signal.lp2lp_zpk if shape.pattern == "PS" else signal.lp2hp_zpk)(
            *roots, shape.width
        )
    else:
        transform = signal.lp2bp_zpk if shape.pattern == "SPS" else signal.lp2bs_zpk
        roots = transform(*roots, shape.centre, shape.width)
    zeros, poles, gain = signal.bilinear_zpk(*roots, fs=0.5)
    return cascade_from_roots(zeros, poles, gain * peak)
