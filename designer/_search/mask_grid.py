"""Sampling a specification's mask into the arrays that `fast_mask_check` reads."""

import math

import numpy as np

from designer._arrays import Floats, Integers
from designer._search import fast_mask_check as layout
from designer._search.fast_mask_check import BATCH_SIZE, FIXED_GAIN, HUGE, MaskGrid
from designer._spec.check import has_free_gain
from designer._spec.grids import resolving_grid
from designer._spec.mask import mask_of
from designer._spec.mask_band import MaskBand
from designer._spec.model import Specification
from designer._structures.filters import Filter
from designer._structures.response import difference_step

_TOPOLOGIES = {"parallel": layout.SUM, "lattice": layout.LATTICE}
"""The topology of each structure that is not a product of sections."""
_ZERO_MAGNITUDE = 1e-13
"""The magnitude below which a response counts as an exact zero."""
_ROUND_OFF = 1e-12
"""The relative amount by which the bounds on power are widened."""
_MAX_LOG_HEIGHT = 0.3
"""The cap on log(upper / lower), which gives a band with only one bound a finite tolerance."""


def make_mask_grid(
    spec: Specification, filter: Filter, density: int, *, allow_free_gain: bool = True
) -> MaskGrid:
    """Return the mask on a grid that suits designs near this filter.

    `density` is that of `resolving_grid`: for an FIR, the number of frequencies per tap. With
    `allow_free_gain=False`, designs are tested at unity gain even if the gain is free.
    """
    frequency_step = difference_step(filter)
    bands = [
        _sample_band(band, resolving_grid(filter, band.corners, density), frequency_step)
        for band in mask_of(spec)
    ]
    columns = np.hstack([np.zeros((layout.BATCH_ROWS, 0)), *bands]).clip(-HUGE, HUGE)
    has_lower_bound = columns[layout.MIN_POWER] > 0
    passband_batches = _deal_into_batches(columns[:, has_lower_bound])
    other_batches = _deal_into_batches(columns[:, ~has_lower_bound])
    batches = np.ascontiguousarray(np.concatenate([passband_batches, other_batches]))

    if not (allow_free_gain and has_free_gain(spec) and len(passband_batches) > 0):
        max_gain = FIXED_GAIN
    elif spec.search.fraction_bits is None:
        max_gain = HUGE
    else:
        max_gain = 1.0  # Halving a higher gain afterwards would take another fraction bit.
    phase_and_delay_rows = [layout.PHASE_TOLERANCE, layout.MIN_GROUP_DELAY, layout.MAX_GROUP_DELAY]
    return MaskGrid(
        topology=_TOPOLOGIES.get(filter.structure, layout.PRODUCT),
        sections=_section_indices(filter),
        batches=batches,
        passband_batch_count=len(passband_batches),
        bounds_phase_or_delay=np.array(
            [(abs(batch[phase_and_delay_rows]) < HUGE).any() for batch in batches], np.bool_
        ),
        max_gain=max_gain,
        frequency_step=frequency_step,
    )


def _section_indices(filter: Filter) -> Integers:
    """Return the array `MaskGrid.sections`."""
    rows, b_start = [], 0
    for section in filter.sections:
        a_start = b_start + len(section.b)
        a_end = a_start + len(section.a)
        rows.append([b_start, a_start, a_end])
        b_start = a_end
    return np.array(rows, np.int64)


def _deal_into_batches(columns: Floats) -> Floats:
    """Deal the frequencies out to batches like cards, and fill up by repeating the last one.

    Neighbouring frequencies fail together, so any one batch then finds most violations.
    """
    frequency_count = columns.shape[1]
    batch_count = math.ceil(frequency_count / BATCH_SIZE)
    indices = np.arange(batch_count)[:, None] + batch_count * np.arange(BATCH_SIZE)
    return columns[:, np.minimum(indices, frequency_count - 1)].transpose(1, 0, 2)


def _sample_band(band: MaskBand, omega: Floats, frequency_step: float) -> Floats:
    """Return one band's bounds and phasors as a table, with a column for each frequency."""
    rows = np.empty((layout.BATCH_ROWS, len(omega)))

    lower, upper = band.bounds(omega)
    rows[layout.MIN_POWER] = lower**2 * (1 - _ROUND_OFF)
    rows[layout.MAX_POWER] = np.maximum(upper, _ZERO_MAGNITUDE) ** 2 * (1 + _ROUND_OFF)
    rows[layout.WEIGHT] = 1 / _relative_power_tolerance(band, lower, upper)

    phase_rotation = np.ones(len(omega), complex)
    rows[layout.PHASE_TOLERANCE] = np.inf
    if band.band.bounds_phase:
        wanted_phase, rows[layout.PHASE_TOLERANCE] = band.phase_bounds(omega, 0.0)
        phase_rotation = np.exp(-1j * wanted_phase)
    rows[layout.MIN_GROUP_DELAY], rows[layout.MAX_GROUP_DELAY] = band.group_delay_bounds(omega)

    # Round-off in exp(-j pi) would hide an exact zero at Nyquist.
    z_inverse = np.where(omega == np.pi, -1, np.exp(-1j * omega))
    complex_rows = {
        layout.Z_INVERSE: z_inverse,
        layout.NEXT_Z_INVERSE: z_inverse * np.exp(-1j * frequency_step),
        layout.CENTRE: band.centre(omega),
        layout.PHASE_ROTATION: phase_rotation,
    }
    for row, values in complex_rows.items():
        rows[row], rows[row + 1] = values.real, values.imag
    return rows


def _relative_power_tolerance(band: MaskBand, lower: Floats, upper: Floats) -> Floats:
    """Return the relative excess of power that counts as a violation of 1.

    In a passband that is log(upper / lower), by which the power grows from the middle to a bound.
    """
    log_height = np.ones(1) if band.is_exact else np.log(upper / np.maximum(lower, 1e-300))
    # A transition takes the tolerance of the passband that it continues.
    of_passband = 2 * band.max_room / np.clip(upper, 1e-300, 1e300)
    return np.minimum(np.clip(log_height, 1e-9, _MAX_LOG_HEIGHT), of_passband)
