"""What a design needs in addition when its variable is the autocorrelation of the taps.

The taps come from spectral factorization, which needs a power spectrum that is positive at every
frequency. So the design has one more requirement that says so. An exact zero of the response would
contradict that requirement, so the filter is split as `known * unknown`. The known factor holds the
exact zeros, and the variable is the autocorrelation of the unknown factor alone.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import convolution_matrix

from designer._arrays import Floats
from designer._convex.factorization import power_spectrum
from designer._spec.criteria.basis import Basis, Taps, autocorrelation
from designer._spec.criteria.constraints import Constraint, Requirement, Slabs, between
from designer._spec.criteria.derivatives import Zero
from designer._spec.mask import mask_of
from designer._spec.model import Specification

_ENVELOPE_DENSITY = 16
"""The points per tap, around the whole circle, at which the power's envelope is found."""
_ENVELOPE_WINDOW = 13
"""The points on either side in which a peak is sought: a little under one ripple's width."""
_RELATIVE_ENVELOPE_FLOOR = 1e-13
_ABSOLUTE_ENVELOPE_FLOOR = 1e-30
"""These two keep the envelope above the round-off in the power."""


def exact_zeros_factor(spec: Specification) -> Taps:
    """Return the taps of the factor that has all the exact zeros of the bands and criteria."""
    zeros = [band.corners[0] for band in mask_of(spec) if band.is_exact and not band.is_passband]
    for criterion in spec.criteria:
        if isinstance(criterion, Zero) and criterion.is_exact_zero():
            zeros += [float(spec.axis.omega(criterion.at))] * criterion.multiplicity
    if not spec.axis.two_sided:
        zeros += [-omega for omega in zeros if 0 < omega < np.pi]  # Real taps need the conjugates.
    taps = np.atleast_1d(np.poly(np.exp(1j * np.array(zeros))))
    return taps if spec.axis.two_sided else taps.real


def restated_for_unknown_factor(
    requirements: list[Requirement], unknown: Basis, known_factor: Taps
) -> list[Requirement]:
    """Restate requirements on the whole filter's autocorrelation for that of the unknown factor."""
    if len(known_factor) == 1:
        return requirements
    to_whole = _map_to_whole_filter(unknown, known_factor)
    return [
        replace(requirement, constraint_at=partial(_substituted, requirement, to_whole))
        for requirement in requirements
    ]


def nonnegative_power(spec: Specification, basis: Basis) -> Requirement:
    """Return the requirement that the power is positive at every frequency.

    Its room is the envelope of the power. So the margin that the solver keeps is a small fraction
    of the neighbouring peaks, however deep the stopband is.
    """
    envelope_omega, envelope = _power_envelope(spec, basis)

    def constraint(omega: Floats) -> Constraint:
        room = np.exp(np.interp(omega, envelope_omega, np.log(envelope), period=2 * np.pi))
        return between(basis.level_rows(omega), 0.0, np.inf, room)

    corners = np.array([-np.pi if basis.axis.two_sided else 0.0, np.pi])
    return Requirement(constraint, corners, wants_margin=False)


def _power_envelope(spec: Specification, basis: Basis) -> tuple[Floats, Floats]:
    """Return frequencies and the power's envelope there, from the last iterate or else the mask."""
    points = _ENVELOPE_DENSITY * basis.length
    circle = np.arange(points) * 2 * np.pi / points
    if basis.has_reference:
        power = power_spectrum(autocorrelation(basis.reference), points)
        peak_above = np.max([np.roll(power, -shift) for shift in range(_ENVELOPE_WINDOW)], axis=0)
        peak_below = np.max([np.roll(power, shift) for shift in range(_ENVELOPE_WINDOW)], axis=0)
        # Take the lower side, because at a stopband's edge the higher one is the transition.
        peak = np.minimum(peak_above, peak_below)
        return circle, peak + _RELATIVE_ENVELOPE_FLOOR * power.max() + _ABSOLUTE_ENVELOPE_FLOOR
    bands = [band for band in mask_of(spec) if not (band.is_transition or band.is_exact)]
    if not bands:
        return circle, np.ones(points)
    upper = np.hstack([band.corner_bounds()[1] for band in bands])
    return np.hstack([band.corners for band in bands]), np.minimum(upper, 1) ** 2


def _map_to_whole_filter(unknown: Basis, known_factor: Taps) -> Floats:
    """Return the matrix from the unknown factor's x to the whole filter's x."""
    # The autocorrelation of a product is the convolution of its factors' autocorrelations.
    one_sided = unknown.expansion()
    two_sided = np.vstack([one_sided[:0:-1].conj(), one_sided])
    known = np.correlate(known_factor, known_factor, "full")
    product = convolution_matrix(known, len(two_sided)) @ two_sided
    from_lag_zero = product[len(product) // 2 :]
    if unknown.axis.two_sided:
        return np.vstack([from_lag_zero.real, from_lag_zero.imag[1:]])
    return from_lag_zero


def _substituted(requirement: Requirement, matrix: Floats, omega: Floats) -> Constraint:
    """Return the requirement's constraint with `matrix @ x` in place of x."""
    constraint = requirement.constraint_at(omega)
    if isinstance(constraint, Slabs) and constraint.root_rows is not None:
        constraint = replace(constraint, root_rows=constraint.root_rows @ matrix)
    return replace(constraint, rows=constraint.rows @ matrix)
