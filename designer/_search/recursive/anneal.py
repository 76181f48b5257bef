"""Simulated annealing on integer coefficients of any structure.

The energy is the cost plus a multiple of the worst violation of the mask. Passing through designs
that miss it is what leads below the greedy method.
"""

from typing import NamedTuple

import numpy as np

from designer._arrays import Integers
from designer._search.oracle import Oracle, is_stable, violation
from designer._search.zeros import restore_zeros
from designer._shiftadd.kernels import (
    MOST_COMBINATIONS,
    allocating_kernel,
    below,
    bit_length,
    combine,
    digits,
    kernel,
    odd,
    uniform,
)

_COLDEST = 0.2
_OCTAVES_OF_STEPS = 7


class Landscape(NamedTuple):
    coarse: Oracle
    fine: Oracle
    """Passed by every design that is recorded."""
    unit: float
    finest_step: Integers
    """For each coefficient, the lowest bit worth changing."""
    section: Integers
    zeros: Integers
    signed: bool
    structural: Integers
    """Adders for each nonzero coefficient."""
    groups: Integers
    """Rows of coefficients that share an adder graph, padded with -1; none for digits."""


@kernel
def graph_estimate(values: Integers, group: Integers, parts: Integers, scratch: Integers) -> int:
    """The adders of a quickly built graph for a few constants."""
    parts[0], ready, count = 1, 1, 1
    for index in group:
        part = odd(values[index]) if index >= 0 else 0
        for i in range(count):
            part *= parts[i] != part
        parts[count] = part
        count += part > 0
    adders = 0
    while ready < count:
        chosen, least, helper = ready, 99, 0
        for t in range(ready, count):
            for r in range(ready if least > 1 else 0):
                for rest in scratch[: combine(parts[t], parts[r], 2 * parts[t], scratch)]:
                    cost = digits(rest, rest > 0)
                    for i in range(ready):
                        cost = 1 if parts[i] == rest else cost
                    if cost < least or (cost == least and parts[t] < parts[chosen]):
                        chosen, least, helper = t, cost, rest
        parts[ready], parts[chosen] = parts[chosen], parts[ready]
        ready, adders = ready + 1, adders + least
        if least > 1 and ready < count:  # the helper may serve the others too
            parts[count], parts[ready] = parts[ready], helper
            ready, count = ready + 1, count + 1
    return adders


@kernel
def _move(land: Landscape, values: Integers, rng: Integers) -> int:
    """Change one to three coefficients, mostly of one section. Return the first."""
    size = len(values)
    first = i = below(rng, size)
    bit = land.finest_step[i] + int(uniform(rng) ** 1.5 * _OCTAVES_OF_STEPS)
    for _ in range(1 + below(rng, 3)):
        kind = uniform(rng)
        if kind < 0.6:
            values[i] += (2 * below(rng, 2) - 1) << bit
        elif kind < 0.9:
            values[i] = (values[i] + (1 << bit) - below(rng, 2) >> bit + 1) << bit + 1
        elif kind < 0.93:
            values[i] = 0
        else:  # the nearest shift of another coefficient, whose adders it could then share
            other = odd(values[below(rng, size)])
            other <<= max(0, bit_length(abs(values[i])) - bit_length(other) + below(rng, 3) - 1)
            values[i] = other if values[i] >= 0 else -other
        i = below(rng, size)
        if uniform(rng) < 0.7:
            while land.section[i] != land.section[first]:
                i = below(rng, size)
        # Coefficients of one polynomial make up for each other with steps of about one size.
        if land.section[i] == land.section[first] and uniform(rng) < 0.6:
            bit = max(land.finest_step[i], bit + below(rng, 3) - 1)
        else:
            bit = land.finest_step[i] + int(uniform(rng) ** 1.5 * _OCTAVES_OF_STEPS)
    return first


@allocating_kernel
def anneal(
    land: Landscape,
    start: Integers,
    moves: int,
    hottest: float,
    weight: float,
    rng: Integers,
    stop: Integers,
    found: Integers,
) -> int:
    """Fill `found`, as a ring, with designs that meet the grids at the least cost so far.

    Return how many there were.
    """
    size, groups = len(start), land.groups
    values, trial = start.copy(), start.copy()
    real, scratch, hint = np.empty(size), np.empty(size), np.zeros(1, np.int64)
    parts, combinations = np.empty(2 * size + 2, np.int64), np.empty(MOST_COMBINATIONS, np.int64)
    graphs, trial_graphs = np.zeros(len(groups), np.int64), np.zeros(len(groups), np.int64)
    energy, least, recorded, repeats = np.inf, 2**40, 0, 0
    temperature, cooling = hottest, (_COLDEST / hottest) ** (1 / moves)
    for move in range(moves):
        temperature *= cooling
        if stop[0]:
            break
        for i in range(size):
            trial[i] = values[i]
        if move:
            restore_zeros(land.zeros, trial, _move(land, trial, rng))
        # Drawing the threshold first lets most moves be refused before their response is known.
        allowed, cost, largest = energy - temperature * np.log(uniform(rng) + 1e-300), 0, 0
        for i in range(size):
            real[i], largest = trial[i] * land.unit, max(largest, abs(trial[i]))
            cost += (
                land.structural[i] * (trial[i] != 0)
                if len(groups)
                else digits(trial[i], land.signed)
            )
        for g in range(len(groups)):
            changed = move == 0
            for j in range(groups.shape[1]):
                changed |= groups[g, j] >= 0 and trial[groups[g, j]] != values[groups[g, j]]
            trial_graphs[g] = -1 if changed else graphs[g]
            cost += max(0, graphs[g] - 3) if changed else graphs[g]
        if cost > allowed or largest >> 58 or not is_stable(land.coarse, real, scratch):
            continue
        missed = violation(land.coarse, real, (allowed - cost) / weight, hint)
        for g in range(len(groups)):
            if trial_graphs[g] < 0 and cost + weight * missed <= allowed:
                trial_graphs[g] = graph_estimate(trial, groups[g], parts, combinations)
                cost += trial_graphs[g] - max(0, graphs[g] - 3)
        if not cost + weight * missed <= allowed:
            continue
        is_new = move == 0
        for i in range(size):
            is_new |= values[i] != trial[i]
            values[i] = trial[i]
        graphs, trial_graphs, energy = trial_graphs, graphs, cost + weight * missed
        worth_recording = cost < least or (cost == least and repeats < len(found) // 2)
        if is_new and not missed and worth_recording and not violation(land.fine, real, 0.0, hint):
            repeats, least = (repeats + 1) * (cost == least), cost
            for i in range(size):
                found[recorded % len(found), i] = values[i]
            recorded += 1
    return recorded
