"""A compiled test of any structure against the mask on a grid, for methods that try millions."""

from typing import NamedTuple

import numpy as np

from designer._arrays import Complexes, Floats, Integers
from designer._shiftadd.kernels import kernel
from designer._spec.check import has_free_gain
from designer._spec.mask import MaskBand, mask_of
from designer._spec.model import Specification
from designer._spec.peaks import resolving_grid
from designer._structures.filters import Filter
from designer._structures.response import difference_step

PRODUCT, SUM, LATTICE = range(3)
# Columns of `Oracle.limits`.
_LOWER, _UPPER, _WEIGHT, _PHASE_ROOM, _LEAST_DELAY, _MOST_DELAY = range(6)
_ZERO_LEVEL = 1e-13


class Oracle(NamedTuple):
    """Frequencies with a lower bound come first. A violation of 1 is about a band's half-height."""

    kind: int
    sections: Integers
    """A row a section: where its b starts, where its a starts, and where that ends."""
    points: Complexes
    """A row a frequency: the delay 1/z, the mask's centre, and the wanted phase undone."""
    limits: Floats
    passing: int
    most_gain: float
    """0 if the gain is not free. A word length that is fixed cannot halve a gain above 1."""
    step: float


def section_bounds(filter: Filter) -> Integers:
    ends = np.cumsum([0, *(n for s in filter.sections for n in (len(s.b), len(s.a)))])
    return np.column_stack([ends[:-1:2], ends[1::2], ends[2::2]])


def make_oracle(
    spec: Specification, filter: Filter, density: int, free_gain: bool = True
) -> Oracle:
    parts = [
        _band_rows(band, resolving_grid(filter, band.corners, density)) for band in mask_of(spec)
    ]
    points = np.vstack([np.zeros((0, 3), complex), *(part[0] for part in parts)])
    limits = np.vstack([np.zeros((0, 6)), *(part[1] for part in parts)])
    # Neighbours fail together, so a scattered order finds a violation soonest.
    order = np.lexsort((np.arange(len(points)) * 0.618034 % 1, limits[:, _LOWER] == 0))
    kind = {"parallel": SUM, "lattice": LATTICE}.get(filter.structure, PRODUCT)
    passing = int((limits[:, _LOWER] > 0).sum())
    is_free = free_gain and has_free_gain(spec) and passing > 0
    return Oracle(
        kind,
        section_bounds(filter),
        points[order],
        limits[order],
        passing,
        0.0 if not is_free else np.inf if spec.search.fraction_bits is None else 1.0,
        difference_step(filter),
    )


def _band_rows(band: MaskBand, omega: Floats) -> tuple[Complexes, Floats]:
    lower, upper = band.bounds(omega)
    half_height = np.log(upper / np.maximum(lower, 1e-300)) if not band.is_exact else np.ones(1)
    room = np.minimum(
        np.clip(half_height, 1e-9, 0.3), 2 * band.most_room / np.clip(upper, 1e-300, 1e300)
    )
    turn, phase_room = np.ones(len(omega), complex), np.full(len(omega), np.inf)
    if band.band.bounds_phase:
        centre, phase_room = band.phase_bounds(omega, 0.0)
        turn = np.exp(-1j * centre)
    delay = np.where(omega == np.pi, -1, np.exp(-1j * omega))
    limits = [
        lower**2 * (1 - 1e-12),
        np.maximum(upper, _ZERO_LEVEL) ** 2 * (1 + 1e-12),
        1 / room,
        phase_room,
    ]
    return np.column_stack([delay, band.centre(omega), turn]), np.column_stack(
        [*limits, *band.group_delay_bounds(omega)]
    )


@kernel
def _respond(
    kind: int, sections: Integers, values: Floats, delay: complex
) -> tuple[complex, complex]:
    """Numerator and denominator."""
    if kind == LATTICE:
        forward, backward, total = 1 + 0j, 1 + 0j, values[0] + 0j
        for m in range(1, sections[0, 1]):
            k, delayed = values[sections[0, 1] + m - 1], delay * backward
            forward, backward = forward + k * delayed, k * forward + delayed
            total += values[m] * backward
        return total, forward
    top, bottom = (kind == PRODUCT) + 0j, 1 + 0j
    for s in range(len(sections)):
        b, a = 0j, 0j
        for i in range(sections[s, 1] - 1, sections[s, 0] - 1, -1):
            b = b * delay + values[i]
        for i in range(sections[s, 2] - 1, sections[s, 1] - 1, -1):
            a = (a + values[i]) * delay
        top = top * b if kind == PRODUCT else top * (1 + a) + b * bottom
        bottom *= 1 + a
    return top, bottom


@kernel
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def is_stable(oracle: Oracle, values: Floats, scratch: Floats) -> bool:
    for s in range(len(oracle.sections)):
        first, order = oracle.sections[s, 1], oracle.sections[s, 2] - oracle.sections[s, 1]
        for i in range(order):
            scratch[i] = values[first + i]
        for n in range(order - 1, -1, -1):
            k = scratch[n]
            if not abs(k) < 1 - 1e-13:
                return False
            for i in range((n + 1) // 2 * (oracle.kind != LATTICE)):
                x, y = scratch[i], scratch[n - 1 - i]
                scratch[i], scratch[n - 1 - i] = (
                    (x - k * y) / (1 - k * k),
                    (y - k * x) / (1 - k * k),
                )
    return True


@kernel
def _phase_violation(oracle: Oracle, values: Floats, i: int, value: complex) -> float:
    worst, limits = 0.0, oracle.limits[i]
    if limits[_PHASE_ROOM] < np.inf:
        worst = abs(np.angle(value * oracle.points[i, 2])) / limits[_PHASE_ROOM] - 1
    if limits[_LEAST_DELAY] > -np.inf or limits[_MOST_DELAY] < np.inf:
        later = oracle.points[i, 0] * complex(np.cos(oracle.step), -np.sin(oracle.step))
        top, bottom = _respond(oracle.kind, oracle.sections, values, later)
        delay = -np.angle(top * bottom.conjugate() * value.conjugate()) / oracle.step
        room = min((limits[_MOST_DELAY] - limits[_LEAST_DELAY]) / 2, 1 + abs(delay) / 4)
        worst = max(
            worst, (limits[_LEAST_DELAY] - delay) / room, (delay - limits[_MOST_DELAY]) / room
        )
    return worst


@kernel
def violation(oracle: Oracle, values: Floats, enough: float, hint: Integers) -> float:
    """The worst violation, 0 if there is none. Returns early once it is above `enough`.

    `hint[0]` remembers the frequency that failed last, which is likely to fail again.
    """
    kind, sections, points, limits = oracle.kind, oracle.sections, oracle.points, oracle.limits
    gain = 1.0
    if oracle.most_gain:
        over, under = 0.0, 0.0
        for i in range(oracle.passing):
            top, bottom = _respond(kind, sections, values, points[i, 0])
            power = _square(top) / _square(bottom) + 1e-300
            over, under = (
                max(over, power / limits[i, _UPPER]),
                max(under, limits[i, _LOWER] / power),
            )
            if (np.sqrt(over * under) - 1) * limits[i, _WEIGHT] > enough:
                return np.inf
        gain = min(np.sqrt(over / under) if over else 1 / under, oracle.most_gain**2)
    worst = 0.0
    for turn in range(-1, len(points) if len(points) else -1):
        i = turn if turn >= 0 else hint[0] % len(points)
        top, bottom = _respond(kind, sections, values, points[i, 0])
        power = _square(top - points[i, 1] * bottom) / (gain * _square(bottom)) + 1e-300
        if not limits[i, _LOWER] <= power <= limits[i, _UPPER]:
            ratio = max(power / limits[i, _UPPER], limits[i, _LOWER] / power)
            worst = max(worst, (ratio - 1) * limits[i, _WEIGHT]) if ratio < np.inf else np.inf
        if min(limits[i, _PHASE_ROOM], limits[i, _MOST_DELAY], -limits[i, _LEAST_DELAY]) < np.inf:
            worst = max(worst, _phase_violation(oracle, values, i, top * bottom.conjugate()))
        if worst > enough:
            hint[0] = i
            break
    return worst
