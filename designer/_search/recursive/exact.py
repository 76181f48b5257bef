"""Enumeration of every second-order section at a given word length.

With s = B(1), d = B(-1) and e = b0 - b2, the numerator's power is
`(s (1 + cos w) / 2 - d (1 - cos w) / 2)**2 + (e sin w)**2`. The mask at DC and Nyquist confines s
and d, and every other frequency then confines e, so few numerators need a look.
"""

import math
from functools import partial

import numpy as np

from designer._arrays import Floats, Integers
from designer._convex.result import Nominal
from designer._search.session import Session
from designer._shiftadd.kernels import digits, kernel, odd
from designer._spec.axis import band_grid
from designer._spec.check import has_free_gain
from designer._spec.mask import mask_of
from designer._spec.model import Specification
from designer._structures.cost import least_adders
from designer._structures.filters import Filter, IntegerFilter, Section, Structure

_FRACTION_BITS = 7
_MOST_FRACTION_BITS = 9
_MOST_GAIN = 8.0
"""Where the mask leaves DC or Nyquist open, the response there is taken to be below this."""
_MOST_CANDIDATES = 20_000
_QUICK_TRIALS = 2e7
_MEASURES = ("binary", "csd", "adders")


def prove_biquad(session: Session, nominal: Nominal) -> None:
    if not _applies(session.spec, nominal.filter):
        session.status = (
            "best found; the exact method is for magnitude masks of order 2 at unity gain"
        )
        return
    bits = _most_bits(session.spec)
    bound = _offer_best(session, nominal.filter.structure, _grid(session.spec), bits)
    session.conclude(bound, f"one second-order section with up to {bits} fraction bits")


def try_short_biquads(session: Session, nominal: Nominal) -> None:
    """The cheapest section can lie far from the real design, where annealing seldom arrives."""
    if not _applies(session.spec, nominal.filter):
        return
    grid = _grid(session.spec)
    lengths = [b for b in range(_most_bits(session.spec) + 1) if _trials(grid, b) < _QUICK_TRIALS]
    # A short word is quickly done, and what it finds rules out most denominators of a longer one.
    for bits in lengths[::-2][::-1]:
        _offer_best(session, nominal.filter.structure, grid, bits)


def _applies(spec: Specification, filter: Filter) -> bool:
    is_magnitude = bool(spec.bands) and not any(
        band.bounds_phase or band.bounds_group_delay for band in spec.bands
    )
    is_biquad = filter.structure in ("direct", "cascade") and filter.order == 2
    return is_magnitude and is_biquad and not has_free_gain(spec)


def _most_bits(spec: Specification) -> int:
    asked = spec.search.fraction_bits
    return min(_MOST_FRACTION_BITS, _FRACTION_BITS if asked is None else asked)


def _grid(spec: Specification) -> Floats:
    """Rows (cos w, least, most), shuffled so that a bad numerator fails on an early one."""
    rows = []
    for band in mask_of(spec):
        omega = band_grid(band.corners, 64)
        rows.append(np.column_stack([np.cos(omega), *band.bounds(omega)]))
    grid = np.vstack([*rows, [[1, 0, _MOST_GAIN], [-1, 0, _MOST_GAIN], [0, 0, _MOST_GAIN]]])
    return grid[np.argsort(np.arange(len(grid)) * 0.618034 % 1)]


def _trials(grid: Floats, bits: int) -> float:
    """About how many (a1, a2, s, d) there are."""
    ends = (grid[grid[:, 0] == end] for end in (1, -1))
    widths = [max(0.0, rows[:, 2].min() - rows[:, 1].max()) for rows in ends]
    return float(4 ** (bits + 1) * math.prod(1 + width * 2 ** (bits + 1) for width in widths))


def _offer_best(session: Session, structure: Structure, grid: Floats, bits: int) -> int:
    """Returns a lower bound on the cost at this word length."""
    spec = session.spec
    measure, one = _MEASURES.index(spec.search.measure), 1 << bits
    batches = session.run(
        "enumerating", partial(_candidates, grid, one, measure, session.bound), range(1 - one, one)
    )
    bound = (
        session.bound
        if len(batches) == 2 * one - 1 and max(map(len, batches)) < _MOST_CANDIDATES
        else 0
    )
    for row in sorted(
        (row for batch in batches for row in batch.tolist()), key=lambda row: row[-1]
    ):
        filter = IntegerFilter(structure, (Section(tuple(row[:3]), tuple(row[3:5])),), bits)
        least = (
            least_adders(filter)
            if spec.search.measure == "adders" and row[-1] < session.bound
            else row[-1]
        )
        if least < session.bound and (candidate := session.verified(filter, "enumeration")):
            session.offer([candidate])
            bound = min(bound, least)
    return min(bound, session.bound)


def _candidates(grid: Floats, one: int, measure: int, bound: int, a2: int) -> Integers:
    found = np.empty((_MOST_CANDIDATES, 6), np.int64)
    count = _enumerate(grid, one, measure, bound, a2, np.empty((len(grid), 2)), found)
    return found[:count].copy()


@kernel
def _least_cost(values: Integers, measure: int) -> int:
    """Digits, or the structural adders and one for each distinct odd part."""
    cost = -1 if measure == 2 else 0
    for i in range(5):
        is_new = odd(values[i]) > 1
        for j in range(i):
            is_new &= odd(values[j]) != odd(values[i])
        cost += (values[i] != 0) + is_new if measure == 2 else digits(values[i], measure == 1)
    return cost


@kernel
def _enumerate(
    grid: Floats, one: int, measure: int, bound: int, a2: int, limits: Floats, found: Integers
) -> int:
    """Rows (b0, b1, b2, a1, a2, least cost). b may be negated or reversed, so s, e >= 0."""
    count = 0
    for a1 in range(1 - one - a2, one + a2):
        if count == len(found):
            break
        row = found[count]
        row[0], row[1], row[2], row[3], row[4] = 1, 0, 0, a1, a2
        if _least_cost(row, measure) >= bound:  # even with the simplest numerator
            continue
        s_low, s_high, d_low, d_high = 0.0, np.inf, 0.0, np.inf
        for i in range(len(grid)):
            c = grid[i, 0]
            size = math.sqrt(((one + a2) * c + a1) ** 2 + (one - a2) ** 2 * (1 - c * c))
            low, high = grid[i, 1] * size - 1e-6, grid[i, 2] * size + 1e-6
            limits[i, 0], limits[i, 1] = max(low, 0.0) ** 2, high**2
            if c == 1:
                s_low, s_high = max(s_low, low), min(s_high, high)
            if c == -1:
                d_low, d_high = max(d_low, low), min(d_high, high)
        for s in range(math.ceil(s_low), math.floor(s_high) + 1):
            for d in range(-math.floor(d_high), math.floor(d_high) + 1):
                if (s + d) & 1 or abs(d) < d_low:
                    continue
                least, most = 0.0, np.inf
                for i in range(len(grid)):
                    c = grid[i, 0]
                    if abs(c) < 1 and least <= most:
                        along = (s * (1 + c) / 2 - d * (1 - c) / 2) ** 2
                        least = max(least, (limits[i, 0] - along) / (1 - c * c))
                        most = min(most, (limits[i, 1] - along) / (1 - c * c))
                    if least > most:
                        break
                if least > most:
                    continue
                for e in range(math.ceil(math.sqrt(least)), math.floor(math.sqrt(most)) + 1):
                    if ((s + d) // 2 + e) & 1 or count == len(found):
                        continue
                    row = found[count]
                    row[0], row[1], row[2] = (
                        ((s + d) // 2 + e) // 2,
                        (s - d) // 2,
                        ((s + d) // 2 - e) // 2,
                    )
                    row[3], row[4] = a1, a2
                    row[5] = _least_cost(row, measure)
                    count += row[5] < bound
    return count
