"""Memory initialisation files: Xilinx `.coe` and Intel `.mif`."""

import re

from designer._errors import InputError
from designer._formats.assemble import taps
from designer._formats.contents import Coefficients, Hints, Value
from designer._formats.numbers import parse_numbers, parse_words
from designer._limits import MAX_IMPORTED_TAPS

_COE_DATA = re.compile(r"\b(?:coefdata|memory_initialization_vector)\s*=", re.I)
_MIF_CONTENT = re.compile(r"\bcontent\s+begin\b", re.I)
_AFTER_THE_END = "has numbers after the semicolon that ends the list; use commas between them"
_MIF_RADIX = {"hex": 16, "bin": 2, "oct": 8, "dec": 10, "uns": 10}


def is_coe(text: str) -> bool:
    return bool(_COE_DATA.search(text))


def is_mif(text: str) -> bool:
    return bool(_MIF_CONTENT.search(text) or re.search(r"\bdata_radix\s*=", text, re.I))


def _setting(text: str, key: str) -> str | None:
    match = re.search(rf"\b{key}\s*=\s*(\w{{1,9}})", text, re.I | re.A)
    return match[1].lower() if match else None


def _whole_setting(text: str, key: str) -> int | None:
    value = _setting(text, key)
    if value is not None and not value.isdigit():
        raise InputError(f"the value {value!r} is not a whole number; correct it")
    return None if value is None else int(value)


def read_coe(text: str, hints: Hints) -> Coefficients:
    # A semicolon ends a statement, and the rest of its line is a comment unless it is a statement.
    text = re.sub(r"(?m)^[ \t]*(?:;|#|//).*", lambda m: ";" * (m[0].strip() == ";"), text)
    if re.search(r";[ \t]*[-+]?[\d.]+[ \t]*[,;]", text):
        raise InputError(_AFTER_THE_END)
    text = re.sub(r";(?!\s*(?:coef|memory_|radix)\w*\s*=).*", ";", text, flags=re.I)
    _, *bodies = _COE_DATA.split(text)
    if len(bodies) != 1:
        raise InputError(f"holds {len(bodies)} lists of coefficients; keep exactly one")
    body, _, after = bodies[0].partition(";")
    radix = hints.radix or _whole_setting(text, r"(?:memory_initialization_)?radix")
    if radix not in (2, 10, 16):
        stated = f"radix = {radix} is not 2, 10 or 16" if radix else "states no radix"
        raise InputError(f"{stated}; correct the file, or give --radix")
    if body.rstrip().endswith(",") and ";" not in bodies[0]:
        raise InputError("ends in a comma, so it is cut off; export it again")
    if re.search(r"(?:^|;)\s*[-+]?[0-9a-f.]+\s*(?:[,;]|$)", after, re.I | re.M):
        raise InputError(_AFTER_THE_END)
    tokens = body.replace(",", " ").split()
    width = hints.word_bits or _whole_setting(text, "coefficient_width")
    if radix != 10:
        return taps(parse_words(tokens, radix, width))
    return taps(parse_numbers(tokens, Hints(word_bits=width)))


def read_mif(text: str, hints: Hints) -> Coefficients:
    text = re.sub(r"%[^%]*%", " ", re.sub(r"--.*", "", text))
    head, *bodies = _MIF_CONTENT.split(text)
    body, *ending = re.split(r"\bend\b", bodies[0] if bodies else "", flags=re.I)
    depth, width = _whole_setting(head, "depth"), hints.word_bits or _whole_setting(head, "width")
    if not ending or not depth or not width:
        raise InputError("needs DEPTH, WIDTH, CONTENT BEGIN and END; it may be cut off")
    if depth > MAX_IMPORTED_TAPS:
        raise InputError(f"DEPTH = {depth} is above the limit of {MAX_IMPORTED_TAPS}; use fewer")
    address_radix, data_radix = (
        _MIF_RADIX.get(_setting(head, key) or "hex") for key in ("address_radix", "data_radix")
    )
    if not address_radix or not data_radix:
        raise InputError("a radix is not BIN, OCT, DEC, UNS or HEX; correct it")
    words: list[Value | None] = [None] * depth
    written = 0
    for entry in filter(str.strip, body.split(";")):
        place, _, data = entry.partition(":")
        addresses = parse_words(re.findall(r"\w+", place), address_radix, 64)
        values = parse_words(data.split(), hints.radix or data_radix, width)
        if not values or len(addresses) not in (1, 2):
            raise InputError(f"{entry.strip()!r:.40} is not `address : value`; correct it")
        first, last = addresses[0], addresses[-1] + (len(values) - 1) * (len(addresses) == 1)
        written += last - first + 1
        if not 0 <= first <= last < depth or written > 4 * depth:
            raise InputError(f"{entry.strip()!r:.40} is beyond DEPTH = {depth}; correct it")
        words[first : last + 1] = [values[i % len(values)] for i in range(last - first + 1)]
    if None in words:
        raise InputError(f"address {words.index(None)} has no value; give all {depth}")
    return taps([word or 0 for word in words])
