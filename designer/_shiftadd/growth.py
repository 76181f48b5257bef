"""Which values an adder graph needs: the targets and as few helpers as can be found.

Every target that is one adder from what is built is taken at once, which is optimal. When none is,
the helper that brings most targets within one adder is built (after Voronenko and Pueschel's Hcub).
"""

import numpy as np

from designer._arrays import Integers
from designer._shiftadd.kernels import (
    MOST_COMBINATIONS,
    allocating_kernel,
    below,
    bit_length,
    combine,
    digits,
    empty_table,
    holds,
    kernel,
    slot,
    uniform,
)

# These keep a thousand wide constants within seconds; ordinary sets never reach them.
_MOST_SUCCESSORS = 1 << 21
_MOST_VOTING_PAIRS = 40_000
_MOST_SPLIT_TRIALS = 1500


@kernel
def _quotients(target: int, out: Integers, count: int) -> int:
    """Append each value that gives the target when added to a shift of itself."""
    power = 2
    while power - 1 <= target:
        for factor in (power - 1, power + 1):
            if factor > 1 and target % factor == 0:
                out[count] = target // factor
                count += 1
        power *= 2
    return count


@kernel
def _is_near(
    target: int, operands: Integers, known: Integers, limit: int, scratch: Integers
) -> bool:
    """Whether one adder makes the target from one of the operands and a known value."""
    for operand in operands:
        for other in scratch[: combine(target, operand, limit, scratch)]:
            if holds(known, other):
                return True
    return False


@allocating_kernel
def _best_helper(
    wanted: Integers, built: Integers, reachable: Integers, limit: int, noise: float, rng: Integers
) -> int:
    """The reachable value that puts most of `wanted` one adder away, or 0 if none puts any."""
    room = 64 + 8 * len(wanted) * len(built)
    helpers = empty_table(room)
    votes, last_voter = np.zeros(len(helpers), np.int64), np.zeros(len(helpers), np.int64)
    scratch = np.empty(2 * MOST_COMBINATIONS, np.int64)
    for target in wanted:
        for value in built:
            count = combine(target, value, limit, scratch)
            if value == 1:
                count = _quotients(target, scratch, count)
            for helper in scratch[:count]:
                if room and holds(reachable, helper):
                    index = slot(helpers, helper)
                    room -= helpers[index] == 0
                    helpers[index] = helper
                    votes[index] += last_voter[index] != target
                    last_voter[index] = target
    best, best_score = 0, 0.0
    for index in range(len(helpers)):
        if votes[index]:
            # Small helpers combine with more values, and make narrower adders.
            score = votes[index] - bit_length(helpers[index]) / 128 + noise * uniform(rng)
            if score > best_score:
                best, best_score = helpers[index], score
    return best


@allocating_kernel
def _split(
    target: int,
    built: Integers,
    successors: Integers,
    reachable: Integers,
    limit: int,
    noise: float,
    rng: Integers,
) -> tuple[int, int]:
    """A partner that exists or is one adder away, and a simpler rest, that make the target."""
    scratch = np.empty(2 * MOST_COMBINATIONS, np.int64)
    best, best_cost = (1, 1), np.inf
    target_digits = digits(target, target > 0)
    for trial in range(len(built) + min(len(successors), _MOST_SPLIT_TRIALS)):
        is_new = trial >= len(built)
        if not is_new:
            partner = built[trial]
        elif len(successors) <= _MOST_SPLIT_TRIALS:
            partner = successors[trial - len(built)]
        else:
            partner = successors[below(rng, len(successors))]
        count = combine(target, partner, limit, scratch)
        if partner == 1:
            count = _quotients(target, scratch, count)
        for rest in scratch[:count]:
            rest_digits = digits(rest, rest > 0)
            if holds(reachable, rest):
                cost = 1.0
            elif rest_digits < target_digits:  # so that splitting ends
                cost = max(2.0, 0.7 * rest_digits)
            else:
                continue
            cost += is_new + noise * uniform(rng)
            if cost < best_cost:
                best, best_cost = (partner, rest), cost
    return best


@allocating_kernel
def grow(targets: Integers, noise: float, seed: int) -> Integers:
    """1, the targets (odd, rising, above 1) and helpers: each one adder from earlier ones."""
    limit = 2 << bit_length(targets[-1])
    most_values = 2 + (len(targets) + 1) * (bit_length(limit) + 2)
    rng = np.full(1, seed * 7919 + 1, np.int64)
    scratch = np.empty(MOST_COMBINATIONS, np.int64)

    # `built` is also a queue: the values from `done` on have not been combined with the rest yet.
    built, size, done = np.ones(most_values, np.int64), np.int64(1), np.int64(0)
    known = empty_table(most_values)
    known[slot(known, built[0])] = 1
    wanted, missing = np.zeros(most_values, np.int64), len(targets)
    for i in range(missing):
        wanted[i] = targets[i]
    capacity = min(limit // 2, _MOST_SUCCESSORS, 8 * bit_length(limit) * (len(targets) + 4) ** 2)
    reachable, successors, found = empty_table(capacity), np.empty(capacity, np.int64), np.int64(0)
    listed = np.int64(0)

    while True:
        while done < size and missing:
            kept, fresh = 0, built[done:size]
            for target in wanted[:missing]:
                if not _is_near(target, fresh, known, limit, scratch):
                    wanted[kept] = target
                    kept += 1
                elif not holds(known, target):
                    known[slot(known, target)] = built[size] = target
                    size += 1
            missing, done = kept, done + len(fresh)
        if not missing:
            return built[:size]

        while listed < size and found < capacity:
            for value in built[: listed + 1]:
                count = combine(value, built[listed], limit, scratch)
                for successor in scratch[:count]:
                    index = slot(reachable, successor)
                    if not reachable[index] and found < capacity:
                        reachable[index] = successors[found] = successor
                        found += 1
            listed += 1

        voting = 1 + _MOST_VOTING_PAIRS // int(size)
        voters = wanted[max(0, missing - voting) : missing]
        helper = _best_helper(voters, built[:size], reachable, limit, noise, rng)
        rest = helper
        if not helper:
            # The last is a rest from an earlier split, if one is still open.
            helper, rest = _split(
                wanted[missing - 1], built[:size], successors[:found], reachable, limit, noise, rng
            )
        for value in (helper, rest):
            if not _is_near(value, built[:size], known, limit, scratch):
                wanted[missing] = value
                missing += 1
            elif not holds(known, value):
                known[slot(known, value)] = built[size] = value
                size += 1
