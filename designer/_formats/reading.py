"""Any coefficient or response file, told by its content."""

import re
from dataclasses import replace
from pathlib import Path

from designer._errors import InputError
from designer._formats import containers, exports, memories, source
from designer._formats.arrays import from_named, from_shape
from designer._formats.contents import Coefficients, Contents, Hints
from designer._formats.numbers import MOST_NUMBERS
from designer._formats.stored import as_coefficients, parse_integer_filter
from designer._formats.table import read_table
from designer._limits import MAX_IMPORTED_TAPS
from designer._text import decode, read_bytes

_TEXT_READERS = (
    (memories.is_coe, memories.read_coe),
    (memories.is_mif, memories.read_mif),
    (exports.is_minidsp, exports.read_minidsp),
    (exports.is_fcf, exports.read_fcf),
    (source.is_source, source.read_source),
)


def read_file(path: Path, hints: Hints) -> Contents:
    data = read_bytes(path)
    try:
        return read_data(data, hints)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_data(data: bytes, hints: Hints) -> Contents:
    if data.startswith(b"\x93NUMPY"):
        array = containers.load_npy(data)
        if array is None:
            raise InputError("holds text or pickled objects, which are never loaded; save numbers")
        return from_shape(containers.rows_of(array), _listed(hints, array.ndim == 1))
    if data.startswith(b"PK\3\4"):
        return from_named(containers.load_npz(data), hints)
    if re.match(rb"MATLAB \d\.\d MAT-file", data):
        return from_named(containers.load_mat(data), hints)
    text = decode(data)
    if not text.strip():
        raise InputError("the file is empty; check the path")
    _check_size(text)
    contents = _read_text(text, hints)
    _doubt_sections(text, contents, hints)
    scale = re.search(r"(?m)^[ \t]*[#;].*\bfraction_bits = (\d{1,3})\b", text[:2000])
    if scale and isinstance(contents, Coefficients):
        return replace(contents, fraction_bits=int(scale[1]))
    return contents


def _doubt_sections(text: str, contents: Contents, hints: Hints) -> None:
    """Biquads are often stored as one flat list, and only a comment says so."""
    if isinstance(contents, Coefficients) and contents.structure == "fir" and not hints.format:
        taps = contents.sections[0].b
        fits = (len(taps) % 5 == 0 or len(taps) % 6 == 0) and taps != taps[::-1]
        if fits and re.search(r"(?i)biquad|\biir\b|\bb0\b.{1,30}\ba1\b", text[:65536]):
            raise InputError(
                "speaks of biquads but holds one list; give --format sos, sos5, "
                "sos5-negated or taps"
            )


def _check_size(text: str) -> None:
    """Refuse a huge list before parsing it. Only a response, in columns, may be long."""
    cells = len(text.replace(",", " ").replace(";", " ").split(maxsplit=MOST_NUMBERS))
    lines = text.count("\n")
    in_columns = 1.5 * lines <= cells <= 8 * lines
    if cells > (MOST_NUMBERS if in_columns else 8 * MAX_IMPORTED_TAPS):
        raise InputError(
            f"holds too many numbers; the limits are {MAX_IMPORTED_TAPS} taps and "
            f"{MOST_NUMBERS} numbers of a response"
        )


def _listed(hints: Hints, is_list: bool) -> Hints:
    """A program's own list needs no guess at counts and columns."""
    return replace(hints, format="taps") if is_list and not hints.format else hints


def _read_text(text: str, hints: Hints) -> Contents:
    value = containers.load_json(text) if text.lstrip()[0] in "[{" else None
    if isinstance(value, dict):
        if {"format", "structure", "coefficients"} <= value.keys():
            return as_coefficients(parse_integer_filter(value))
        return from_named(containers.json_arrays(value), hints)
    if value is not None:
        rows = containers.json_rows(value)
        return from_shape(rows, _listed(hints, bool(rows) and not isinstance(value[0], list)))
    exports.refuse_equalizer_settings(text)
    for recognises, read in _TEXT_READERS:
        if recognises(text):
            return read(text, hints)
    if re.match(r"\s*[\[{]", text):
        return source.read_source(f"unnamed = {text}", hints)
    return read_table(exports.csd_to_decimal(text), hints)
