"""The writers of text files: Xilinx `.coe`, C headers, CSV and CSD digits."""

from collections.abc import Callable

import numpy as np

from designer._errors import InputError
from designer._formats.export.arrays import MATRIX_NAMES, named_arrays
from designer._formats.rows import Value
from designer._limits import MAX_COEFFICIENT_BITS
from designer._shiftadd.digits import csd_digits
from designer._structures.coefficients import Coefficients


def write_coe(coefficients: Coefficients, name: str) -> bytes:
    """Return an FIR's taps as a Xilinx `.coe` file in radix 10."""
    if coefficients.structure != "fir":
        raise InputError("a .coe file holds FIR taps only; use csv, h, npz or mat")
    taps = ",\n".join(map(_without_exponent, coefficients.sections[0].b))
    header = [f"; {name}", *_scale_comment(coefficients, ";")]
    return _encode_lines([*header, "radix = 10;", "coefdata =", f"{taps};"])


def write_c_header(coefficients: Coefficients, name: str) -> bytes:
    """Return a C header whose arrays and macro have names that start with `name`."""
    lines = [
        f"/* Coefficients of {name}. Integers are worth 2^-fraction_bits. */",
        "#pragma once",
        "#include <stdint.h>",
        "",
    ]
    if coefficients.fraction_bits is not None:
        lines.append(f"#define {name.upper()}_FRACTION_BITS {coefficients.fraction_bits}")
    for key, rows in named_arrays(coefficients).items():
        if key in MATRIX_NAMES:
            dimensions = f"[{len(rows)}][6]"
            entries = ["{" + ", ".join(map(repr, row)) + "}" for row in rows]
        else:
            dimensions = f"[{len(rows[0])}]"
            entries = [repr(value) for value in rows[0]]
        lines.append(f"static const {_c_type(coefficients)} {name}_{key}{dimensions} = {{")
        lines += [f"    {entry}," for entry in entries]
        lines.append("};")
    return _encode_lines(lines)


def write_csv(coefficients: Coefficients, name: str) -> bytes:
    """Return an FIR as a column of taps, and any other filter as labelled rows."""
    if coefficients.structure == "fir":
        lines = [repr(tap) for tap in coefficients.sections[0].b]
    else:
        lines = _labelled_rows(coefficients, repr, separator=",")
    return _encode_lines([*_scale_comment(coefficients, "#"), *lines])


def write_csd(coefficients: Coefficients, name: str) -> bytes:
    """Return the coefficients as strings of CSD digits."""
    fraction_bits = coefficients.fraction_bits
    if coefficients.is_integer:
        taps = coefficients.sections[0].b
        length = max(len(csd_string(tap)) for tap in taps)
        lines = ["b:", *(csd_string(tap, length=length) for tap in taps)]
    elif fraction_bits is None:
        raise InputError(
            f"CSD digits need fixed-point coefficients of at most {MAX_COEFFICIENT_BITS} bits; "
            "choose another format, or export a built design"
        )
    else:

        def as_csd(value: Value) -> str:
            return csd_string(round(value.real * 2**fraction_bits), fraction_bits)

        lines = _labelled_rows(coefficients, as_csd, separator=" ")
    header = ["# CSD digits, highest first", *_scale_comment(coefficients, "#")]
    return _encode_lines([*header, *lines])


def csd_string(value: int, fraction_bits: int = 0, length: int = 1) -> str:
    """Return at least `length` CSD digits as +, 0 and -, with a point before any fraction bits."""
    signs = {digit.position: "+" if digit.sign > 0 else "-" for digit in csd_digits(value)}
    length = max(length, fraction_bits + 1, max(signs, default=0) + 1)
    text = "".join(signs.get(position, "0") for position in reversed(range(length)))
    return f"{text[:-fraction_bits]}.{text[-fraction_bits:]}" if fraction_bits else text


def _encode_lines(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _scale_comment(coefficients: Coefficients, comment_mark: str) -> list[str]:
    """Return the line that states the fraction bits, or no line if they are not known."""
    if coefficients.fraction_bits is None:
        return []
    return [f"{comment_mark} fraction_bits = {coefficients.fraction_bits}"]


def _without_exponent(value: float) -> str:
    """Return the number in positional notation, because the `.coe` format has no exponents."""
    return str(value) if isinstance(value, int) else np.format_float_positional(value, trim="0")


def _c_type(coefficients: Coefficients) -> str:
    if not coefficients.is_integer:
        return "double"
    return "int32_t" if max(map(abs, coefficients.sections[0].b)) < 2**31 else "int64_t"


def _labelled_rows(
    coefficients: Coefficients, as_text: Callable[[Value], str], separator: str
) -> list[str]:
    """Return a line for each row of each array, which starts with the array's name."""
    lines = []
    for key, rows in named_arrays(coefficients).items():
        lines += [separator.join([key, *map(as_text, row)]) for row in rows]
    return lines
