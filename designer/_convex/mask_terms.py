"""The mask as constraints on an FIR's variable."""

from functools import partial

import numpy as np

from designer._arrays import Complexes, Floats
from designer._spec.criteria.approximation import PhaseError, sector
from designer._spec.criteria.basis import Basis
from designer._spec.criteria.terms import Discs, Requirement, Term, between, within
from designer._spec.mask import MaskBand, mask_of, phase_reference
from designer._spec.model import Specification

FREE_CEILING = 30.0
"""Even free transitions stay below this many times the highest level, or taps grow unbounded."""


def mask_requirements(spec: Specification, basis: Basis) -> list[Requirement]:
    delay = phase_reference(spec, basis.length - 1)
    requirements = []
    for band in mask_of(spec, np.inf if spec.array else FREE_CEILING):
        if basis.space == "taps":
            requirements += _on_taps(spec, band, basis)
        elif basis.space == "amplitude":
            requirements.append(
                Requirement(partial(_on_amplitude, band, basis, delay), band.corners)
            )
        elif band.is_passband or not band.is_exact:  # exact zeros of the power are factored out
            requirements.append(Requirement(partial(_on_power, band, basis), band.corners))
    return requirements


def _on_amplitude(band: MaskBand, basis: Basis, delay: float, omega: Floats) -> Term:
    lower, upper = band.bounds(omega)
    if not band.is_passband:
        middle = (band.centre(omega) / basis.carrier(omega)).real
        return between(basis.level(omega), middle - upper, middle + upper, _stop_room(band, upper))
    sign = 1.0
    if band.band.bounds_phase:
        wanted = np.exp(1j * band.phase_bounds(omega[:1], delay)[0])
        sign = np.copysign(1, (wanted / basis.carrier(omega[:1])).real[0])
    return between(sign * basis.level(omega), lower, upper)


def _on_power(band: MaskBand, basis: Basis, omega: Floats) -> Term:
    lower, upper = band.bounds(omega)
    if band.is_passband:
        return between(basis.level(omega), lower**2, upper**2)
    return between(
        basis.level(omega), -np.inf, upper**2, _stop_room(band, upper) * np.minimum(upper, 1e6)
    )


def _stop_room(band: MaskBand, upper: Floats) -> Floats:
    """A transition continues a passband, so it can give no more room than that has."""
    return np.minimum(upper, min(band.most_room, 1e6))


def _on_taps(spec: Specification, band: MaskBand, basis: Basis) -> list[Requirement]:
    """A lower bound and a group delay are convex only about a known phase, which rounds refine."""

    def direction(omega: Floats) -> Complexes:
        if basis.reference.size:
            return np.exp(-1j * np.angle(basis.reference_response(omega)))
        if band.band.bounds_phase:
            return np.exp(-1j * band.phase_bounds(omega, 0.0)[0])
        for criterion in spec.criteria:
            if isinstance(criterion, PhaseError):
                return criterion.undo(omega)
        delays = np.clip(band.group_delay_bounds(omega[:1]), 0, basis.length - 1)
        return np.exp(
            1j * (delays.mean() if band.band.bounds_group_delay else basis.centre) * omega
        )

    def ceiling(omega: Floats) -> Term:
        lower, upper = band.bounds(omega)
        if band.is_exact:
            return within(basis.response(omega), upper / direction(omega), 0.0)
        room = (upper - lower) / 2 if band.is_passband else _stop_room(band, upper)
        return Discs(basis.response(omega), band.centre(omega), upper, room)

    def floor(omega: Floats) -> Term:
        lower, upper = band.bounds(omega)
        rows = (basis.response(omega) * direction(omega)[:, None]).real
        return between(rows, lower, np.inf, np.minimum((upper - lower) / 2, lower + 1e-9))

    def group_delay(sign: int, omega: Floats) -> Term:
        low, high = band.group_delay_bounds(omega)
        bound = high if sign > 0 else low
        rows = (basis.response(omega, 1) - bound[:, None] * basis.response(omega)) * direction(
            omega
        )[:, None]
        room = np.clip((high - low) / 2, 1e-6, 1 + abs(bound)) * np.maximum(
            band.bounds(omega)[0], 1e-3
        )
        return between(sign * rows.real, -np.inf, 0.0, room)

    terms = [ceiling] if np.isfinite(band.bounds(band.corners)[1]).all() else []
    terms += [floor] if band.is_passband and not band.is_exact else []
    requirements = [Requirement(term, band.corners) for term in terms]
    for sign, bound in zip((-1, 1), band.group_delay_bounds(band.corners), strict=True):
        if np.isfinite(bound).all():
            requirements.append(Requirement(partial(group_delay, sign), band.corners))
    if band.band.bounds_phase:
        requirements += sector(basis, band.corners, lambda omega: band.phase_bounds(omega, 0.0))
    return requirements
