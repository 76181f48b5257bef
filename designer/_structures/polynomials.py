"""A filter as one ratio of polynomials, in exact arithmetic: narrow filters cancel in floats."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer._structures.filters import Filter

Exact = NDArray[Any]
"""Fractions, in rising powers of the delay."""


def _exact(values: Iterable[float | Fraction]) -> Exact:
    return np.array([Fraction(value) for value in values], object)


def padded(polynomial: Exact, length: int) -> Exact:
    return np.append(polynomial, _exact([0] * (length - len(polynomial))))


def polynomials(filter: Filter) -> tuple[Exact, Exact]:
    """Numerator and denominator; the denominator starts with 1."""
    first, *others = filter.sections
    if filter.structure == "lattice":
        numerator, denominator = _exact(first.b[:1]), _exact([1])
        for reflection, tap in zip(_exact(first.a), _exact(first.b[1:]), strict=True):
            longer = padded(denominator, len(denominator) + 1)
            denominator = longer + reflection * longer[::-1]
            numerator = padded(numerator, len(longer)) + tap * denominator[::-1]
        return numerator, denominator
    numerator, denominator = _exact(first.b), _exact((1, *first.a))
    for section in others:
        b, a = _exact(section.b), _exact((1, *section.a))
        if filter.structure == "parallel":
            old, new = np.convolve(numerator, a), np.convolve(b, denominator)
            numerator = padded(old, len(new)) + padded(new, len(old))
        else:
            numerator = np.convolve(numerator, b)
        denominator = np.convolve(denominator, a)
    return numerator, denominator


def step_down(denominator: Iterable[float | Fraction]) -> Iterator[Exact]:
    """The Schur-Cohn polynomials, longest first. Each ends in a reflection coefficient."""
    stage = _exact(denominator)
    while len(stage) > 1:
        yield stage
        stage = ((stage - stage[-1] * stage[::-1]) / (1 - stage[-1] ** 2))[:-1]
