"""Binary and canonical signed digit (CSD) expansions of integers."""

from typing import NamedTuple


class Digit(NamedTuple):
    """A nonzero digit, worth `sign * 2**position`."""

    sign: int
    position: int


def binary_digits(value: int) -> tuple[Digit, ...]:
    """The ones of the magnitude, highest first, each with the value's sign."""
    size, sign = abs(value), -1 if value < 0 else 1
    return tuple(Digit(sign, i) for i in reversed(range(size.bit_length())) if size >> i & 1)


def csd_digits(value: int) -> tuple[Digit, ...]:
    """The signed digits of which no two are adjacent, highest first. No expansion has fewer."""
    # 2v = 3v - v bit by bit: where the two differ stands a digit.
    size, sign = abs(value), -1 if value < 0 else 1
    triple = 3 * size
    return tuple(
        Digit(sign if triple >> digit.position & 1 else -sign, digit.position - 1)
        for digit in binary_digits(triple ^ size)
    )


def binary_count(value: int) -> int:
    return value.bit_count()


def csd_count(value: int) -> int:
    return (3 * abs(value) ^ abs(value)).bit_count()


def trailing_zeros(value: int) -> int:
    """The power of two in a nonzero value."""
    return (value & -value).bit_length() - 1


def odd_part(value: int) -> int:
    """The magnitude without its factors of two, which cost only wiring. Zero stays zero."""
    return abs(value) >> trailing_zeros(value) if value else 0
