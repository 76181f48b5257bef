"""Numbers and machine words from their spelling."""

import cmath
import re

from designer._errors import InputError
from designer._formats.contents import Hints, Value
from designer._limits import MAX_IMPORTED_TAPS, MAX_WORD_BITS

MOST_NUMBERS = 64 * MAX_IMPORTED_TAPS
"""Measured responses are longer than any filter."""

_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?"
_DECIMAL = re.compile(rf"([-+]?{_REAL})(?:f|u?l{{0,2}})", re.I | re.A)
_COMPLEX = re.compile(rf"\(?(?:[-+]?{_REAL}(?=[-+]))?[-+]?{_REAL}[ij]\)?", re.I | re.A)
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity|1\.#\w+)", re.I)
_PREFIXED = re.compile(r"(-?)0([xb])([0-9a-f]+)u?l{0,2}", re.I | re.A)
_VERILOG = re.compile(r"(-?)(\d{1,3})'s?([hbd])([0-9a-f]+)", re.I | re.A)
_RADIX = {"x": 16, "h": 16, "b": 2, "d": 10}
_LONGEST_TOKEN = 400


def is_number(token: str) -> bool:
    patterns = (_DECIMAL, _COMPLEX, _NOT_FINITE, _PREFIXED, _VERILOG)
    return len(token) <= _LONGEST_TOKEN and any(p.fullmatch(token) for p in patterns)


def parse_numbers(tokens: list[str], hints: Hints) -> list[Value]:
    """Decimal, complex, 0x and Verilog literals. Words are read together: they share a width."""
    if hints.radix in (2, 16):
        return list(parse_words(tokens, hints.radix, hints.word_bits))
    prefixed = [match for token in tokens if (match := _PREFIXED.fullmatch(token))]
    words: dict[str, Value] = {}
    if prefixed:
        radix = _RADIX[prefixed[0][2].lower()]
        values = parse_words([m[1] + m[3] for m in prefixed], radix, hints.word_bits)
        words = {match[0]: value for match, value in zip(prefixed, values, strict=True)}
    numbers = [words[token] if token in words else _number(token) for token in tokens]
    if hints.word_bits:
        return [twos_complement(n, hints.word_bits) if isinstance(n, int) else n for n in numbers]
    return numbers


def _number(token: str) -> Value:
    if not is_number(token):
        raise InputError(f"{token!r:.40} is not a number; correct it, or give --radix for words")
    if match := _VERILOG.fullmatch(token):
        size = parse_words([match[4]], _RADIX[match[3].lower()], int(match[2]))[0]
        return -size if match[1] else size
    value: Value = cmath.inf
    if match := _DECIMAL.fullmatch(token):
        digits = match[1].lower()
        if digits.lstrip("+-").isdigit() and len(digits) < 100:
            return int(digits)
        value = float(digits.replace("d", "e"))
    elif _COMPLEX.fullmatch(token):
        value = complex(token.lower().strip("()").replace("i", "j").replace("d", "e"))
    if not cmath.isfinite(value):
        raise InputError(f"{token!r:.40} is not a finite number; the export that wrote it failed")
    return value


def parse_words(tokens: list[str], radix: int, word_bits: int | None) -> list[int]:
    """Two's complement words. With no stated width, the digits must leave only one reading."""
    bare = [re.sub("^0x" if radix == 16 else "^$", "", t.lower()).replace("_", "") for t in tokens]
    valid = re.compile(f"-?[{'0123456789abcdef'[:radix]}]{{1,{MAX_WORD_BITS}}}")
    for token, digits in zip(tokens, bare, strict=True):
        if not valid.fullmatch(digits):
            raise InputError(
                f"{token!r:.40} is not a word of radix {radix}; if the numbers are decimal, "
                "give --radix 10"
            )
    values = [int(digits, radix) for digits in bare]
    if not values or (word_bits is None and min(values) < 0):
        return values
    if word_bits is None:
        word_bits = _evident_width(max(map(len, bare)), max(values).bit_length(), radix)
    # Hexadecimal words are often sign-extended to a whole digit.
    spare = -word_bits % 4 * (radix == 16)
    extended = (1 << word_bits + spare) - (1 << word_bits - 1) if word_bits > 0 else 0
    values = [
        v - (1 << word_bits + spare) if extended <= v < 1 << word_bits + spare else v
        for v in values
    ]
    return [twos_complement(value, word_bits) for value in values]


def _evident_width(digits: int, used_bits: int, radix: int) -> int:
    if radix == 2:
        return digits
    if 4 * (digits - 1) < used_bits < 4 * digits or (digits < 2 and used_bits == 4):
        raise InputError(
            f"the file does not say which bit of its {digits}-digit words is the sign; give "
            f"--word-bits {used_bits} if the largest are negative, or {used_bits + 1} if none is"
        )
    return 4 * digits


def twos_complement(value: int, word_bits: int) -> int:
    if not 1 <= word_bits <= MAX_WORD_BITS:
        raise InputError(
            f"a width of {word_bits} is outside 1 to {MAX_WORD_BITS}; give --word-bits"
        )
    if not -(1 << word_bits - 1) <= value < 1 << word_bits:
        raise InputError(f"{value} does not fit in {word_bits} bits; give the right --word-bits")
    return value - (1 << word_bits) if value >= 1 << word_bits - 1 else value
