"""Which variable makes every requirement of a specification convex."""

import numpy as np

from designer._errors import InputError
from designer._spec.criteria.approximation import PhaseError
from designer._spec.criteria.basis import ALL_SPACES, Space
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification

_NEEDS = {
    ("power",): 'the autocorrelation (phase = "minimum" or "any")',
    ("amplitude",): 'phase = "linear"',
    ("taps",): 'the taps (phase = "any")',
    ("amplitude", "taps"): 'the taps (phase = "linear" or "any")',
    ("amplitude", "power"): "linear phase or the autocorrelation",
}


def choose_space(spec: Specification) -> Space:
    phase = spec.filter.phase
    offered: tuple[Space, ...] = ("power", "taps")
    if spec.filter.linear_phase:
        offered = (
            ("amplitude",) if phase or spec.filter.symmetry else ("amplitude", "power", "taps")
        )
    elif phase == "minimum":
        offered = ("power",)
    demands = {f"criterion {i} ({c.kind})": c.spaces() for i, c in enumerate(spec.criteria, 1)}
    demands |= {band.name: _band_spaces(spec, band) for band in mask_of(spec)}
    for space in offered:
        if all(space in spaces for spaces in demands.values()):
            return space
    blame = {name: spaces for name, spaces in demands.items() if set(offered) - set(spaces)}
    reasons = "; ".join(f"{name} needs {_NEEDS[spaces]}" for name, spaces in blame.items())
    setting = f' with phase = "{phase}"' if phase else ""
    raise InputError(
        f"no one variable makes these convex{setting}: {reasons}; drop one or change phase"
    )


def _band_spaces(spec: Specification, band: MaskBand) -> tuple[Space, ...]:
    if band.band.bounds_phase or band.band.bounds_group_delay:
        # A minimum phase follows from the magnitude; its bounds can only be checked afterwards.
        return ALL_SPACES if spec.filter.phase == "minimum" else ("amplitude", "taps")
    phase_is_known = any(isinstance(criterion, PhaseError) for criterion in spec.criteria)
    return ("amplitude", "power") if band.is_passband and not phase_is_known else ALL_SPACES


def forced_zero(spec: Specification, length: int, symmetry: int) -> str | None:
    """Where this type of linear-phase filter is zero although a passband is there."""
    zeros = {0.0: "DC"} if symmetry < 0 else {}
    if (length % 2 == 0) == (symmetry > 0):
        zeros[np.pi] = "Nyquist"
    passbands = [band for band in mask_of(spec) if band.is_passband]
    return next((zeros[w] for w in zeros for b in passbands if w in b.corners[[0, -1]]), None)


def choose_symmetry(spec: Specification, length: int) -> int | None:
    """Even unless the specification needs odd; None if neither can pass its passbands."""
    quadrature = [
        np.mean(band.phase_bounds_deg(spec.axis, band.corners(spec.axis))) % 180
        for band in spec.bands
        if band.bounds_phase
    ]
    if spec.filter.symmetry:
        options = [1 if spec.filter.symmetry == "even" else -1]
    elif any(45 < phase < 135 for phase in quadrature) or any(
        criterion.wants_odd_symmetry() for criterion in spec.criteria
    ):
        options = [-1]
    else:
        options = [1, -1]
    usable = [s for s in options if length + s > 0 and not forced_zero(spec, length, s)]
    return usable[0] if usable else None
