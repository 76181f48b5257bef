"""The text exports of filter tools: MATLAB `.fcf`, REW and miniDSP biquads, and CSD strings."""

import re
import struct
from dataclasses import replace

from designer._errors import InputError
from designer._formats.arrays import flat, from_named
from designer._formats.assemble import sections
from designer._formats.contents import Coefficients, Contents, Hints, Rows, Value
from designer._formats.numbers import parse_numbers, parse_words

_FCF_HEADING = re.compile(r"(?im)^[ \t]*([a-z][a-z ]{2,30}):[ \t]*$")
_FCF_NAMES = {"numerator": "b", "denominator": "a", "sos matrix": "sos", "scale values": "g"}
_BIQUAD = re.compile(r"(?im)^[ \t]*biquad ?\d+")


def is_fcf(text: str) -> bool:
    return any(name.lower() in _FCF_NAMES for name in _FCF_HEADING.findall(text)) or bool(
        re.search(r"(?i)% ?Coefficient Format:", text)
    )


def stated_fraction_bits(text: str) -> int | None:
    """From MATLAB's `Numerator : s16,15`."""
    match = re.search(r"(?i)Numerator[ \t]*:[ \t]*s\d+,(\d{1,3})\b", text)
    return int(match[1]) if match else None


def check_stated_size(text: str, contents: Contents) -> None:
    if not isinstance(contents, Coefficients):
        return
    is_fir = contents.structure == "fir"
    key, size = ("Filter Length", len(contents.sections[0].b))
    if not is_fir:
        key, size = "Number of Sections", len(contents.sections)
    match = re.search(rf"(?i){key}[ \t]*:[ \t]*(\d{{1,9}})", text)
    if match and int(match[1]) != size:
        raise InputError(f"states {key} {match[1]} but holds {size}; export it again")


def read_fcf(text: str, hints: Hints) -> Contents:
    style = re.search(r"(?i)Coefficient Format: *(hex|bin)", text)
    radix = hints.radix or (10 if not style else 16 if style[1].lower() == "hex" else 2)
    _, *parts = _FCF_HEADING.split(re.sub(r"%.*", "", text))
    arrays: dict[str, Rows] = {}
    for heading, block in zip(parts[::2], parts[1::2], strict=True):
        name = _FCF_NAMES.get(heading.lower())
        if name is None or name in arrays:
            raise InputError(
                f"the block '{heading}' is not that of one direct-form or second-order-section "
                "filter; convert the structure and export it again"
            )
        rows = [_decimal_points(line).split() for line in block.split("\n") if line.strip()]
        arrays[name] = [_fcf_numbers(row, radix, text, len(parts) == 2) for row in rows]
    if "sos" in arrays and not flat(arrays.get("g", [])) and "Second-Order" in text:
        raise InputError("the Scale Values are missing, so it is cut off; export it again")
    contents = from_named(arrays, hints)
    check_stated_size(text, contents)
    if isinstance(contents, Coefficients) and contents.structure == "fir":
        return replace(contents, fraction_bits=stated_fraction_bits(text))
    return contents


def _decimal_points(line: str) -> str:
    return line.replace(",", " " if "." in line or ", " in line else ".").replace(";", " ")


def _fcf_numbers(tokens: list[str], radix: int, text: str, is_fir: bool) -> list[Value]:
    if radix == 10:
        return parse_numbers(tokens, Hints())
    fixed = re.search(r"(?i)Numerator[ \t]*:[ \t]*s(\d{1,3}),", text)
    if fixed and is_fir:
        return list(parse_words(tokens, radix, int(fixed[1])))
    bits = len(tokens[0]) * (4 if radix == 16 else 1)
    if fixed or bits not in (32, 64) or re.search(r"(?i)Arithmetic *: *fixed", text):
        raise InputError("the scale of these words is not stated; export them in decimal")
    # Floating-point filters are written as IEEE 754 bit patterns.
    words = parse_words(tokens, radix, bits)
    code = ">d" if bits == 64 else ">f"
    return [struct.unpack(code, word.to_bytes(bits // 8, signed=True))[0] for word in words]


def is_minidsp(text: str) -> bool:
    return bool(_BIQUAD.search(text) and re.search(r"(?i)\bb0\s*=", text))


def read_minidsp(text: str, hints: Hints) -> Coefficients:
    rows: Rows = []
    sign = 1 if hints.format == "sos5" else -1
    for number, block in enumerate(_BIQUAD.split(text)[1:], 1):
        pairs = re.findall(r"(?i)\b([ab][012])\s*=\s*([^\s,;]+(?:,\d[^\s,;]*)?)", block)
        found = {key.lower(): value.replace(",", ".") for key, value in pairs}
        keys = ("b0", "b1", "b2", "a1", "a2")
        if len(found) < len(pairs) or not set(keys) <= found.keys():
            raise InputError(
                f"biquad {number} needs b0, b1, b2, a1 and a2 once each; it is damaged"
            )
        *b, a1, a2, a0 = parse_numbers(
            [*(found[key] for key in keys), found.get("a0", "1")], Hints()
        )
        rows.append([*b, a0, sign * a1, sign * a2])
    notes = ("a1 and a2 are negated in this format; they now have SciPy's signs",)
    return replace(sections(rows), notes=notes if sign < 0 else ())


def refuse_equalizer_settings(text: str) -> None:
    if re.search(r"(?im)^[ \t]*Filter *\d*: +(ON|OFF)\b", text):
        raise InputError(
            "holds equalizer settings (frequency, gain, Q) and no coefficients; in REW choose a "
            "miniDSP equaliser at your sample rate and save the filter coefficients instead"
        )


def csd_to_decimal(text: str) -> str:
    """A file that declares CSD strings, with each one replaced by its value."""
    if not re.match(r"\s*# CSD\b", text):
        return text

    def value(match: re.Match[str]) -> str:
        whole, _, fraction = match[0].partition(".")
        digits = reversed(whole + fraction)
        total = sum({"+": 1, "-": -1, "0": 0}[digit] << i for i, digit in enumerate(digits))
        return repr(total / (1 << len(fraction))) if fraction else str(total)

    return re.sub(r"(?<!\S)[-+0]{1,200}(?:\.[-+0]{1,200})?(?!\S)", value, text)
