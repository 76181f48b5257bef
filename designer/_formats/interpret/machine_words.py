"""The decoding of machine words as two's complement, unsigned or floating-point numbers.

The words of a list share a width, so they are decoded together. The width comes from `--word-bits`,
from the file, or from the number of digits. `fff0 0120 0400` is then -16, 288, 1024. A wrong sign
bit puts jumps of full scale into a filter's taps, so smoothness settles doubtful cases.
"""

import math
from dataclasses import replace
from itertools import pairwise

from designer._errors import InputError
from designer._formats.hints import Hints
from designer._formats.items import Item
from designer._formats.numbers import FLOAT_CODES, MachineWord, float_from_bits, twos_complement
from designer._formats.rows import Rows, Value
from designer._limits import MAX_WORD_BITS
from designer._notes import Note, warning

_DEFAULT_FLOAT_BITS = 32


def decode_words(item: Item, hints: Hints) -> Item:
    """Return the item with plain numbers in place of its words, and a note on any doubtful sign.

    An item without a known value raises `InputError` with its `problem`.
    """
    if item.problem:
        raise InputError(item.problem)
    values = item.values
    integers = [value for value in values if isinstance(value, int)]
    has_words = any(isinstance(value, MachineWord) for value in integers)
    # Decimal integers among real numbers are real numbers too.
    if not integers or (len(integers) < len(values) and not has_words):
        return item
    numbers, notes = _decode(integers, item, hints)
    remaining = iter(numbers)
    rows: Rows = []
    for row in item.rows:
        rows.append([next(remaining) if isinstance(value, int) else value for value in row])
    return replace(item, rows=rows, notes=(*item.notes, *notes))


def roughness(values: list[int]) -> int:
    """Return the sum of the squared steps from value to value, starting and ending at zero."""
    return sum((after - before) ** 2 for before, after in pairwise([0, *values, 0]))


def _decode(integers: list[int], item: Item, hints: Hints) -> tuple[list[Value], list[Note]]:
    words = [value for value in integers if isinstance(value, MachineWord)]
    bit_patterns = [word for word in words if word.radix != 10 and word >= 0]
    stated_bits = _stated_width(words, item, hints)
    float_bits = stated_bits or max(map(_written_bits, bit_patterns), default=_DEFAULT_FLOAT_BITS)
    as_written = [int(value) for value in integers]
    if hints.words == "float":
        return _as_floats(as_written, float_bits), []

    notes = []
    if bit_patterns and _look_like_floats(as_written, float_bits):
        if not hints.words and not hints.word_bits:
            raise InputError(
                "the words look like the bit patterns of floating-point numbers; give "
                "--words float, or --words signed if they are integers"
            )
        notes.append(
            warning("the words look like floating-point numbers; --words float reads them")
        )

    # A list that writes its minus signs out needs no sign bit.
    implies_sign_bit = bool(bit_patterns) and not any(word < 0 for word in words)
    if hints.words == "unsigned" or not (stated_bits or implies_sign_bit):
        return list(as_written), notes
    bits = stated_bits or _width_from_digits(bit_patterns, hints)
    numbers, sign_notes = _apply_sign_bit(
        integers, bits, item, hints, is_width_stated=stated_bits is not None
    )
    return list(numbers), notes + sign_notes


def _stated_width(words: list[MachineWord], item: Item, hints: Hints) -> int | None:
    """Return the width from the flag, or else the declaration, or else literals such as `8'hfe`."""
    widest_literal = max((word.bits for word in words if word.bits is not None), default=None)
    bits = hints.word_bits or item.word_bits or widest_literal
    if bits is not None and not 1 <= bits <= MAX_WORD_BITS:
        raise InputError(f"a width of {bits} is outside 1 to {MAX_WORD_BITS}; give --word-bits")
    return bits


def _bits_per_digit(word: MachineWord) -> int:
    return (word.radix - 1).bit_length()


def _written_bits(word: MachineWord) -> int:
    return word.digits * _bits_per_digit(word)


def _as_floats(words: list[int], bits: int) -> list[Value]:
    floats = [float_from_bits(word, bits) for word in words]
    if not all(map(math.isfinite, floats)):
        raise InputError("as floats the words hold NaN or infinity; remove --words")
    return list(floats)


def _look_like_floats(words: list[int], bits: int) -> bool:
    """Tell whether, as floats, all the words have sizes that a filter's coefficients could have.

    Integer taps do not, because a small one becomes a denormal and a negative one becomes a NaN.
    """
    if bits not in FLOAT_CODES or not all(0 <= word < (1 << bits) for word in words):
        return False
    floats = [float_from_bits(word, bits) for word in words]
    sizes = [abs(value) for value in floats if value != 0]
    return len(sizes) > 1 and all(1e-25 < size < 1e4 for size in sizes) and max(sizes) > 1e-3


def _width_from_digits(words: list[MachineWord], hints: Hints) -> int:
    digits = max(word.digits for word in words)
    written_bits = digits * _bits_per_digit(words[0])
    used_bits = max(words).bit_length()
    # In 3fffe the top digit is partly used: the word is -2 in 18 bits, or positive in 20.
    is_top_digit_partial = written_bits - 4 < used_bits < written_bits
    is_single_digit = digits < 2 and used_bits == 4
    if words[0].radix == 16 and (is_top_digit_partial or is_single_digit) and not hints.words:
        raise InputError(
            f"the file does not say which bit of its {digits}-digit words is the sign; give "
            f"--word-bits {used_bits} if the largest are negative, or --word-bits {used_bits + 1} "
            "if none is"
        )
    return max(written_bits, used_bits)


def _undo_sign_extension(value: int, bits: int) -> int:
    """Return a hexadecimal word as negative if its sign is extended to fill its top digit.

    In 18 bits, -20 may be written as fffec and not as 3ffec. Any other value is returned as it is.
    """
    if not isinstance(value, MachineWord) or value.radix != 16:
        return int(value)
    padded_bits = 4 * math.ceil(bits / 4)
    negative = value - (1 << padded_bits)
    sign_bit = 1 << (bits - 1)
    is_too_wide = (value >> 1) > sign_bit  # it has bits above the word's own
    return negative if is_too_wide and -sign_bit <= negative < 0 else int(value)


def _apply_sign_bit(
    integers: list[int], bits: int, item: Item, hints: Hints, *, is_width_stated: bool
) -> tuple[list[int], list[Note]]:
    """Return the words as two's complement, unless the file and their smoothness say unsigned."""
    unsigned = [_undo_sign_extension(value, bits) for value in integers]
    signed = [twos_complement(value, bits) for value in unsigned]
    if signed == unsigned:
        return signed, []
    if max(signed) <= 0:  # a filter without a positive tap is unlikely, so it loses a tie
        is_smoother_unsigned = roughness(unsigned) <= roughness(signed)
    else:
        is_smoother_unsigned = roughness(unsigned) < roughness(signed)

    largest = max(unsigned)
    bit_patterns = [v for v in integers if isinstance(v, MachineWord) and v.radix != 10]
    is_stated_signed = bool(hints.words or hints.word_bits or item.is_signed)
    if not is_stated_signed and (item.is_signed is False or not bit_patterns):
        # The words are declared unsigned or written in decimal, but may be meant as signed.
        if not is_smoother_unsigned:
            return signed, [Note(f"the words are read as {bits}-bit two's complement")]
        doubt = (
            f"{largest} is above the range of {bits} signed bits, and is read as it stands; "
            "--words signed makes it negative"
        )
        return unsigned, [warning(doubt)]

    if not is_smoother_unsigned:
        return signed, []
    has_fixed_width = is_width_stated or len({word.digits for word in bit_patterns}) <= 1
    if not is_stated_signed and not has_fixed_width:
        raise InputError(
            f"the words have no fixed width, so {largest:x} may be negative or not; give "
            f"--words unsigned, or --word-bits {bits} if it is negative"
        )
    doubt = (
        f"{largest} is read as {largest - (1 << bits)}, in {bits}-bit two's complement, yet the "
        "list is smoother without signs; --words unsigned reads it so"
    )
    return signed, [warning(doubt)]
