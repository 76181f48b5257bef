"""Directed stimuli: inputs that are computed to reach corner cases which noise seldom finds.

Each function yields windows. A window is one channel's input from a reset, in two's complement,
whose last sample completes the output that is aimed at.

That output is a weighted sum of the window, and the weights are the impulse response reversed:

    weights   -3     0     23    -45
    window    min    any   max   min      gives the largest output

The most valuable windows come first, since a run may not have the clocks for all.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from designer._arrays import Floats, convolved
from designer._fixedpoint.integers import Samples, full_range
from designer.sim.dut import Dut
from designer.sim.model_view import ModelView
from designer.sim.patterns import as_samples, extremes, noise

_FULL_SHARE = 1 - 1e-6
"""A window that covers this share of a response's l1 norm counts as covering all of it."""
_MAX_PHASES = 16
"""The most output phases of an interpolator that get worst-case inputs."""

_MAX_INNER_SUMS = 12
"""The most sums inside the core that get windows of their own."""
_INNER_SHARE = 0.999
"""The share of an inner sum's l1 norm that its window covers."""
_REACHED_SHARE = 0.97
"""A sum needs no window if an earlier one drives it to this share of its extreme."""
_FEW_TERMS = 4
"""A sum of so few samples needs no window, since random extremes soon find its peak."""

_MAX_TUNED_SAMPLES = 200
"""The most samples of a window that are adjusted to hit a target."""
_MIN_ATTEMPTS, _MAX_ATTEMPTS = 4, 24
"""The limits on the runs of the model for one target. A slower model gets fewer."""

_NEAR_TIES = 16
"""The number of outputs that are picked on each side of the rounding threshold."""
_FIRST_NEAR_TIES = 8
"""So many of them come before the outputs that are a single bit above a tie."""


def worst_cases(model: ModelView) -> Iterator[Samples]:
    """Yield the windows that drive each output phase to its two extremes."""
    response = model.impulse_response
    for output in _strongest_outputs(model, response, _FULL_SHARE):
        yield from _both_extremes(model, _weights(model, response, output))


def inner_extremes(dut: Dut) -> Iterator[Samples]:
    """Yield the windows that drive the sums inside the core to their extremes."""
    model = dut.model
    responses = [response for response in dut.inner_responses() if response.any()]
    # The higher a sum's peak is above its RMS value, the less likely noise is to reach it.
    responses.sort(key=lambda response: -abs(response).sum() / np.linalg.norm(response))
    played = [_signs(_strongest_weights(model, model.impulse_response, _FULL_SHARE))]
    for response in responses:
        if len(played) > _MAX_INNER_SUMS:
            return
        weights = _strongest_weights(model, response, _INNER_SHARE)
        if np.count_nonzero(weights) > _FEW_TERMS and not _is_reached(weights, played):
            played.append(_signs(weights))
            yield from _both_extremes(model, weights)


def _is_reached(weights: Floats, played: list[Floats]) -> bool:
    """Tell whether one of these sequences of signs brings a sum near its extreme at some time."""
    weights = np.trim_zeros(weights)
    enough = _REACHED_SHARE * abs(weights).sum()
    return any(abs(convolved(signs, weights[::-1])).max() >= enough for signs in played)


def saturation_edges(model: ModelView, rng: Generator) -> Iterator[Samples]:
    """Yield windows whose outputs lie at the limits of the output's range, and beyond them."""
    response, dropped = model.impulse_response, model.dropped_bits
    weights = _strongest_weights(model, response, _FULL_SHARE)
    peak = abs(weights).sum() * 2 ** (model.input_bits - 1)
    targets = [(quarters << dropped) >> 2 for quarters in _edge_targets(model.output_bits, peak)]
    for target in dict.fromkeys(targets):
        share = abs(target >> dropped) / peak
        if share <= 1:
            # A short window saves clocks. It needs some margin, to leave room for tuning.
            output = _strongest_outputs(model, response, min(0.05 + 1.2 * share, _FULL_SHARE))[0]
            yield _window_for_target(model, output, target, rng)


def _edge_targets(output_bits: int, peak: float) -> list[int]:
    """Return the outputs worth aiming at, in quarters of an LSB. `peak` is the largest, in LSBs."""
    half_range = 1 << (output_bits - 1)
    limit = 4 * half_range
    # These fractions round across a limit or stay within it, with and without a carry.
    targets = [side + offset for offset in (-1, -3, 1, -2) for side in (limit, -limit)]
    # These whole numbers are just outside the range, and just inside it.
    targets += [limit, -limit - 4, limit - 4, -limit]
    # 1.25 times the limit, doubled again and again, overflows into each higher bit in turn.
    for doublings in range(int(peak / half_range).bit_length()):
        beyond = (5 * half_range) << doublings
        targets += [beyond, -beyond]
    return targets


def _window_for_target(model: ModelView, output: int, target: int, rng: Generator) -> Samples:
    """Return a window whose unrounded output of this index is the target, or as near as was found.

    The weights predict each correction, and the bit-exact model measures the error that is left.
    """
    weights = _weights(model, model.impulse_response, output) * 2.0**model.dropped_bits
    low, high = full_range(model.input_bits)
    amplitude = target / max(abs(weights).sum(), abs(target) / -low)
    dithered = np.floor(amplitude * np.sign(weights) + rng.random(len(weights)))
    window = as_samples([min(max(int(x), low), high) for x in dithered], model.input_bits)

    # Large weights correct the bulk of the error, and then smaller ones correct the rest.
    by_weight = np.argsort(-abs(weights))[: np.count_nonzero(abs(weights) > 0.5)]
    tuned = by_weight[:: 1 + len(by_weight) // _MAX_TUNED_SAMPLES].tolist()
    attempts = np.clip(model.quick_length // (100 * len(window)), _MIN_ATTEMPTS, _MAX_ATTEMPTS)
    best, least_error = window.copy(), math.inf
    for attempt in range(attempts):
        error = target - int(model.unrounded_outputs(window)[output])
        if abs(error) < least_error:
            best, least_error = window.copy(), abs(error)
        if error == 0:
            break
        for index in tuned:
            change = round(error / weights[index])
            if attempt > 1 and index == tuned[0]:
                # Overshoot, in search of a remainder that the smallest weight divides.
                change += attempt
            old = int(window[index])
            new = min(max(old + change, low), high)
            window[index] = new
            error -= (new - old) * weights[index]
    return best


def near_ties(model: ModelView, rng: Generator) -> Iterator[Samples]:
    """Yield windows whose outputs are so near a tie that a fault in their lowest bits shows.

    The model runs on far more noise than a simulator could, and the input that led to each of the
    nearest outputs becomes a window.
    """
    settling = model.settling_length
    outputs_wanted = _NEAR_TIES << model.dropped_bits
    inputs_wanted = -(-outputs_wanted * model.decimate // model.interpolate) + settling
    length = min(inputs_wanted, model.quick_length)
    if model.dropped_bits == 0 or length < 4 * settling:
        return
    samples = noise(model.input_bits, length, rng) >> _headroom_bits(model)
    if length <= 2 * _NEAR_TIES * settling:  # the windows would be no shorter than all the noise
        yield samples
        return
    unrounded = model.unrounded_outputs(samples)
    for output in _nearest_to_ties(model, unrounded):
        window = _window_that_repeats(model, samples, output, unrounded[output])
        if window is not None:
            yield window


def _headroom_bits(model: ModelView) -> int:
    """Return by how many bits noise must be attenuated so that the output seldom overflows."""
    rms_gain = np.linalg.norm(model.impulse_response) / model.interpolate**0.5
    full_scale_gain = rms_gain * 2.0 ** (model.input_bits - model.output_bits)
    bits = np.ceil(np.log2(full_scale_gain + 1e-300))
    return int(np.clip(bits, 0, max(0, model.input_bits - 2)))


def _nearest_to_ties(model: ModelView, unrounded: Samples) -> list[int]:
    """Return the indices of the outputs that lie nearest to the rounding threshold."""
    lsb = 1 << model.dropped_bits
    _, highest = full_range(model.output_bits)
    in_range = np.flatnonzero(abs(unrounded // lsb) < highest)
    if len(in_range) <= 2 * _NEAR_TIES:
        return list(in_range)
    values = unrounded[in_range]
    # Modulo an LSB, the outputs just below the threshold have the largest excess.
    excess = (values - model.rounding_threshold) % lsb
    order = np.argpartition(excess, (_NEAR_TIES, -_NEAR_TIES))
    above_and_below = np.stack([order[:_NEAR_TIES], order[-_NEAR_TIES:]], axis=1).ravel()

    # From an even number, rounding to even goes up if any one bit is set above a tie.
    has_at_most_one_bit = (excess & (excess - 1)) == 0
    single_bits = np.flatnonzero(has_at_most_one_bit & ((values & lsb) == 0))
    _, one_for_each_bit = np.unique(excess[single_bits], return_index=True)

    picks = [*above_and_below[:_FIRST_NEAR_TIES], *single_bits[one_for_each_bit], *above_and_below]
    return list(dict.fromkeys(in_range[picks].tolist()))


def _window_that_repeats(
    model: ModelView, samples: Samples, output: int, unrounded: int
) -> Samples | None:
    """Return a short part of the samples that gives the same output from a reset, if one does.

    A recursive filter that starts later mostly falls into step bit for bit, but not always.
    """
    up, down = model.interpolate, model.decimate
    end = output * down // up + 1
    settling = model.settling_length
    lengths = {max(model.fill_length, part) for part in (settling // 4, settling // 2, settling)}
    for length in sorted(lengths):
        start = max(0, end - length)
        start -= start % model.input_period
        window = samples[start:end]
        if model.unrounded_outputs(window)[output - start * up // down] == unrounded:
            return window
    return None


def _weights(model: ModelView, response: Floats, output: int) -> Floats:
    """Return the weight of each input in the output of this index, up to the last that it needs."""
    last_input, phase = divmod(output * model.decimate, model.interpolate)
    branch = response[phase :: model.interpolate][: last_input + 1]
    return np.pad(branch, (0, last_input + 1 - len(branch)))[::-1]


def _strongest_outputs(model: ModelView, response: Floats, share: float) -> list[int]:
    """Return an output index for each phase, with the phase of the largest l1 norm first.

    They are the earliest outputs whose windows cover this share of the response's l1 norm. At most
    `_MAX_PHASES` are returned.
    """
    up, down = model.interpolate, model.decimate
    running_norm = np.cumsum(abs(response))
    delay = int(np.searchsorted(running_norm, share * running_norm[-1]))
    first = -(-(delay - delay % up) // down)
    outputs = range(first, first + up // math.gcd(up, down))

    def l1_norm(output: int) -> float:
        return float(abs(response[output * down % up :: up]).sum())

    return sorted(outputs, key=l1_norm, reverse=True)[:_MAX_PHASES]


def _strongest_weights(model: ModelView, response: Floats, share: float) -> Floats:
    """Return the weights of the first of `_strongest_outputs`."""
    return _weights(model, response, _strongest_outputs(model, response, share)[0])


def _signs(weights: Floats) -> Floats:
    return np.where(weights > 0, 1.0, -1.0)


def _both_extremes(model: ModelView, weights: Floats) -> Iterator[Samples]:
    """Yield the window that maximises a weighted sum, and the one that minimises it."""
    yield extremes(model.input_bits, weights > 0)
    yield extremes(model.input_bits, weights < 0)
