"""Worst-case (l1) gains inside a recursive filter: from the input, and from each `floor`."""

import numpy as np

from designer._arrays import Floats
from designer._errors import InputError
from designer._shiftadd.kernels import allocating_kernel
from designer._structures.filters import Filter

_MOST_PRODUCTS = 10**11
_DECAYED = 1e-6
_ROUND_OFF = 1.0005
"""Covers the floating-point error of the sums."""


def _sections_step(filter: Filter) -> tuple[list[Floats], dict[str, Floats]]:
    depths = [max(len(s.b) - 1, len(s.a)) for s in filter.sections]
    unit = iter(np.eye(sum(depths) + 1 + len(depths)))
    histories = [[next(unit) for _ in range(depth)] for depth in depths]
    x = w = next(unit)
    states, signals, outputs = [], {}, []
    for number, (section, history) in enumerate(zip(filter.sections, histories, strict=True), 1):
        u = x if filter.structure == "parallel" else w
        v = (
            u
            + next(unit) * any(section.a)
            - sum(a * old for a, old in zip(section.a, history, strict=False))
        )
        w = np.sum([b * old for b, old in zip(section.b, [v, *history], strict=False)], 0)
        states += [v, *history][: len(history)]
        signals[f"v{number}"] = v
        outputs.append(w)
    return states, signals | {"y": np.sum(outputs, 0) if filter.structure == "parallel" else w}


def _lattice_step(filter: Filter) -> tuple[list[Floats], dict[str, Floats]]:
    c, k = filter.sections[0].b, filter.sections[0].a
    unit = iter(np.eye(3 * len(k) + 1))
    delayed = [next(unit) for _ in k]
    forward, signals = next(unit), {}
    for m in reversed(range(len(k))):
        signals[f"f{m}"] = forward = forward - k[m] * delayed[m] + next(unit)
        signals[f"g{m + 1}"] = k[m] * forward + delayed[m] + next(unit)
    backward = [forward, *(signals[f"g{m + 1}"] for m in range(len(k)))]
    return backward[:-1], signals | {"y": np.array(c) @ np.array(backward)}


def worst_case_gains(filter: Filter) -> dict[str, Floats]:
    """By signal: the gain from the input, then from the error of each `floor` in turn."""
    # One step of the filter on unit vectors gives its state-space matrices.
    states, signals = (_lattice_step if filter.structure == "lattice" else _sections_step)(filter)
    order, matrix = len(states), np.array([*states, *signals.values()])
    total = np.zeros((len(signals), matrix.shape[1]))
    power = np.hstack([np.eye(order), matrix[:order, order:]])
    left = _accumulate(
        np.ascontiguousarray(matrix[:, :order]),
        power,
        total,
        _MOST_PRODUCTS // matrix.size // (order + 1),
    )
    if left > _DECAYED:
        raise InputError(
            "a pole is too close to the unit circle to bound the signals; decimate first"
        )
    # After K steps the state is power[:, order:]; each further K steps shrink it by `left`
    # at least.
    tail = np.outer(total[:, :order].sum(1), abs(power[:, order:]).max(0, initial=0)) / (1 - left)
    gains = (abs(matrix[order:, order:]) + total[:, order:] + tail) * _ROUND_OFF
    return dict(zip(signals, gains, strict=True))


@allocating_kernel
def _accumulate(matrix: Floats, power: Floats, total: Floats, most_steps: int) -> float:
    """Sum `abs(C @ A**n @ [I, B])` into `total` until A**n is small; return its infinity norm.

    `matrix` is A above C, and `power` starts as [I, B] and ends as `A**n @ [I, B]`.
    """
    order, columns = power.shape
    product, norm = np.empty((len(matrix), columns)), 0.0
    for _ in range(most_steps):
        for i in range(len(matrix)):
            for j in range(columns):
                product[i, j] = 0.0
            for m in range(order):
                if matrix[i, m]:
                    for j in range(columns):
                        product[i, j] += matrix[i, m] * power[m, j]
        for i in range(len(total)):
            for j in range(columns):
                total[i, j] += abs(product[order + i, j])
        norm = 0.0
        for i in range(order):
            row = 0.0
            for j in range(columns):
                power[i, j] = product[i, j] if abs(product[i, j]) > 1e-200 else 0.0
                row += abs(product[i, j]) * (j < order)
            norm = max(norm, row)
        if norm <= _DECAYED:
            break
    return norm
