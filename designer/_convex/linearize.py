"""The mask as linear constraints on a small step from given coefficients, for any structure."""

from collections.abc import Iterator

import numpy as np

from designer._arrays import Complexes, Floats
from designer._convex.mask_terms import FREE_CEILING
from designer._spec.criteria.terms import Equalities, Slabs, between, stacked
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import resolving_grid
from designer._structures.filters import Filter, Section
from designer._structures.response import (
    difference_step,
    group_delay,
    poles,
    response,
    section_parts,
)

Linear = Slabs | Equalities
# A disc is replaced by an octagon that touches it where the response now points.
_OCTAGON = ((0, 1.0), (0.25, 0.96), (0.5, 0.96), (0.75, 0.96))


def _changes(filter: Filter, index: int, omega: Floats) -> tuple[Complexes, Complexes]:
    """The derivatives of a section's numerator and denominator, a column a coefficient."""
    section = filter.sections[index]
    values, split = np.array(section.b + section.a), len(section.b)
    if filter.structure != "lattice":
        powers = np.r_[: len(section.b), 1 : len(section.a) + 1]
        delays, is_top = np.exp(-1j * np.outer(omega, powers)), np.arange(len(values)) < split
        return delays * is_top, delays * ~is_top
    base = np.array(section_parts(filter.structure, section, omega))
    moved = [
        section_parts(filter.structure, Section(tuple(v[:split]), tuple(v[split:])), omega)
        for v in values + np.eye(len(values))
    ]
    top, bottom = (np.array(moved) - base).transpose(1, 2, 0)
    return top, bottom


def jacobian(filter: Filter, omega: Floats) -> Complexes:
    """The response's derivative by each of `filter.values`."""
    if filter.structure == "fir":
        return np.exp(-1j * np.outer(omega, np.arange(filter.order + 1)))
    parts = [section_parts(filter.structure, section, omega) for section in filter.sections]
    columns = []
    for index, (top, bottom) in enumerate(parts):
        others = [t / b for i, (t, b) in enumerate(parts) if i != index]
        factor = np.prod(others, 0) if filter.structure == "cascade" else 1.0
        top_change, bottom_change = _changes(filter, index, omega)
        columns.append(
            (top_change - bottom_change * (top / bottom)[:, None]) * (factor / bottom)[:, None]
        )
    return np.hstack(columns)


def mask_steps(spec: Specification, filter: Filter, density: int) -> list[Linear]:
    return [
        term
        for band in mask_of(spec, FREE_CEILING)
        for term in _band_steps(band, filter, resolving_grid(filter, band.corners, density))
    ]


def _band_steps(band: MaskBand, filter: Filter, omega: Floats) -> Iterator[Linear]:
    value, change = response(filter, omega), jacobian(filter, omega)
    offset = value - band.centre(omega)
    lower, upper = band.bounds(omega)
    level, turned = np.abs(offset), change * np.exp(-1j * np.angle(offset))[:, None]
    if band.is_exact and not band.is_passband:
        rows, wanted = stacked(change, -value)
        yield Equalities(np.where(abs(rows) < 1e-13 * abs(rows).max(), 0, rows), wanted)
    elif band.is_passband:
        yield between(turned.real, lower - level, upper - level, band.room(omega))
    elif np.isfinite(upper).all():
        for turn, share in _OCTAGON[: 1 if band.is_transition else None]:
            rows, now = (turned * np.exp(1j * np.pi * turn)).real, level * np.cos(np.pi * turn)
            yield between(rows, -share * upper - now, share * upper - now, band.room(omega))
    if band.band.bounds_phase:
        centre, half_width = band.phase_bounds(omega, 0.0)
        error = np.angle(value * np.exp(-1j * centre))
        yield between((change / value[:, None]).imag, -half_width - error, half_width - error)
    if band.band.bounds_group_delay:
        step = 100 * difference_step(filter)
        after, before = (
            (jacobian(filter, w) / response(filter, w)[:, None]).imag
            for w in (omega + step, omega - step)
        )
        (low, high), delay = band.group_delay_bounds(omega), group_delay(filter, omega)
        room = band.group_delay_room(omega)
        yield between((before - after) / (2 * step), low - delay, high - delay, room)


def margin_of(terms: list[Linear]) -> float:
    """With no step taken."""
    slabs = [term for term in terms if isinstance(term, Slabs)]
    return min((term.margins(np.zeros(term.rows.shape[1])).min() for term in slabs), default=1.0)


def trust_region(spec: Specification, filter: Filter, radius: float) -> list[Linear]:
    """Steps that turn the passband and move each denominator by a share `radius` at most.

    What the linear model leaves out is then of the order of its square.
    """
    size = len(filter.values)
    largest = [max(map(abs, s.b)) for s in filter.sections]
    spans = np.hstack(
        [
            [top] * len(s.b) + [1.0] * len(s.a)
            for s, top in zip(filter.sections, largest, strict=True)
        ]
    )
    blocks = [np.diag(1 / (4 * spans))]
    for band in mask_of(spec):
        if band.is_passband:
            omega = resolving_grid(filter, band.corners, 2)
            blocks.append((jacobian(filter, omega) / response(filter, omega)[:, None]).imag)
    start = 0
    for index, section in enumerate(filter.sections):
        stop = start + len(section.b) + len(section.a)
        if section.a:
            omega = np.unique(abs(np.angle(poles(Filter(filter.structure, (section,))))))
            relative = (
                _changes(filter, index, omega)[1]
                / section_parts(filter.structure, section, omega)[1][:, None]
            )
            blocks.append(
                np.pad(np.vstack([relative.real, relative.imag]), ((0, 0), (start, size - stop)))
            )
        start = stop
    return [between(np.vstack(blocks), -radius, radius)]
