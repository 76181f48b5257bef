"""The entry points for reading coefficients and measured responses, and the tables of formats.

A file's format is recognised from its content. To add a format, write a module under `readers/`
and add a line to `_BINARY_FORMATS` or `_TOOL_FORMATS`.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from designer._errors import InputError
from designer._formats.coefficient_json import parse_integer_filter
from designer._formats.contents import Contents
from designer._formats.hints import Hints
from designer._formats.interpret.interpreter import interpret
from designer._formats.items import ParsedFile, numeric_item
from designer._formats.numbers import MAX_NUMBERS
from designer._formats.readers import (
    ad9361,
    camilladsp,
    coe,
    fcf,
    gnuradio,
    json_files,
    matfiles,
    mathworks_comments,
    mif,
    minidsp,
    numpy_files,
    octave,
    plain_text,
    rew,
    wav,
)
from designer._formats.source import foreign, languages
from designer._limits import MAX_IMPORTED_TAPS
from designer._structures.coefficients import as_coefficients
from designer._text import decode, read_bytes


@dataclass(frozen=True)
class _BinaryFormat:
    """A format that is recognised from the file's first bytes."""

    recognises: Callable[[bytes], bool]
    read: Callable[[bytes], ParsedFile]


@dataclass(frozen=True)
class _TextFormat:
    """A format that is recognised from the file's text."""

    recognises: Callable[[str, str], bool]
    """A test of the text, which is also given the text without anything that may be a comment."""
    read: Callable[[str, Hints], ParsedFile]


_BINARY_FORMATS = (
    _BinaryFormat(numpy_files.is_npy, numpy_files.read_npy),
    _BinaryFormat(numpy_files.is_npz, numpy_files.read_npz),
    _BinaryFormat(matfiles.is_mat, matfiles.read_mat),
    _BinaryFormat(wav.is_wav, wav.read_wav),
)
_TOOL_FORMATS = (
    _TextFormat(octave.is_octave, octave.read_octave),
    _TextFormat(rew.is_impulse_response, rew.read_impulse_response),
    _TextFormat(coe.is_coe, coe.read_coe),
    _TextFormat(mif.is_mif, mif.read_mif),
    _TextFormat(ad9361.is_ftr, ad9361.read_ftr),
    _TextFormat(gnuradio.is_gnuradio, gnuradio.read_gnuradio),
    _TextFormat(minidsp.is_minidsp, minidsp.read_minidsp),
    _TextFormat(camilladsp.is_camilladsp, camilladsp.read_camilladsp),
    _TextFormat(fcf.is_fcf, fcf.read_fcf),
)
"""The text formats of particular tools, in the order in which they are tried.

Text in none of them is read as source code or as a plain table.
"""

_SAVED_DESIGN_KEYS = {"format", "structure", "coefficients"}
_MARKDOWN_FENCE = re.compile(r"(?m)^```\w*$")
_EXPORTED_SCALE = re.compile(r"(?m)^[ \t]*[#;].*\bfraction_bits = (\d{1,3})\b")
"""The comment in which `designer export` states the scale, near the top of the file."""


def read_file(path: Path, hints: Hints) -> Contents:
    """Return the filter or the response in a file. Every `InputError` names the path."""
    data = read_bytes(path)
    try:
        return read_data(data, hints, path.suffix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_data(data: bytes, hints: Hints, suffix: str = "") -> Contents:
    """Return the filter or the response in a file's bytes.

    The file's suffix serves only to name a programming language that has no parser.
    """
    for binary_format in _BINARY_FORMATS:
        if binary_format.recognises(data):
            return interpret(binary_format.read(data), hints)

    text = _MARKDOWN_FENCE.sub("", decode(data))
    if not text.strip():
        raise InputError("the file is empty; check the path")
    _check_size(text)

    json_value = json_files.load_json(text) if text.lstrip()[0] in "[{" else None
    if isinstance(json_value, dict) and json_value.keys() >= _SAVED_DESIGN_KEYS:
        if json_value["structure"] == "chain":
            raise InputError(
                "this design is a chain of stages, and not one filter; use `designer export` to "
                "get each stage's coefficients"
            )
        return as_coefficients(parse_integer_filter(json_value))
    if json_value is not None:
        return interpret(json_files.read_json(json_value), hints)
    return _read_text(text, hints, suffix)


def read_named_coefficients(table: Mapping[str, Any]) -> Contents:
    """Return the filter that a specification or a Python caller gives as `{"b": ..., "a": ...}`."""
    items = json_files.items_of_object(dict(table))
    return interpret(ParsedFile(items, origin="caller"), Hints())


def _check_size(text: str) -> None:
    """Refuse a huge list before parsing it. Only a response, which has columns, may be long."""
    cell_count = len(text.replace(",", " ").replace(";", " ").split(maxsplit=MAX_NUMBERS))
    line_count = text.count("\n")
    has_columns = 1.5 * line_count <= cell_count <= 8 * line_count
    if cell_count > (MAX_NUMBERS if has_columns else 8 * MAX_IMPORTED_TAPS):
        raise InputError(
            f"holds too many numbers; the limits are {MAX_IMPORTED_TAPS} taps and "
            f"{MAX_NUMBERS} numbers of a response"
        )


def _read_text(text: str, hints: Hints, suffix: str) -> Contents:
    code = languages.without_comments(text)
    rew.refuse_equalizer_settings(code)
    tool_format = next((f for f in _TOOL_FORMATS if f.recognises(text, code)), None)
    if tool_format:
        parsed = tool_format.read(text, hints)
    elif language := foreign.language_of_suffix(suffix) or foreign.foreign_language(code):
        return _read_unparsed_language(language, text, code, hints)
    elif languages.is_source(text, code):
        stated_size = mathworks_comments.stated_size_of_source(text)
        parsed = replace(languages.read_source(text, hints), stated_size=stated_size)
    else:
        parsed = plain_text.read_plain_text(text, hints)
    return interpret(_with_comments(parsed, text), hints)


def _with_comments(parsed: ParsedFile, text: str) -> ParsedFile:
    """Add what the comments state, in the ways that are common to all text formats."""
    items = parsed.items
    if scale := _EXPORTED_SCALE.search(text[:2000]):
        line = text.count("\n", 0, scale.start()) + 1
        items = (numeric_item("fraction_bits", [[int(scale[1])]], line), *items)
    comments = mathworks_comments.read_hdl_coder_comments(text)
    return replace(parsed, items=items, hdl_coder_comments=comments)


def _read_unparsed_language(language: str, text: str, code: str, hints: Hints) -> Contents:
    """Read a plain list in a language that has no parser, or refuse it and name the language."""
    is_source = languages.is_source(text, code)
    read = languages.read_source if is_source else plain_text.read_plain_text
    try:
        parsed = read(text, hints)
    except InputError:
        raise foreign.refusal(language) from None
    try:
        return foreign.with_warning(interpret(parsed, hints), language)
    except InputError as error:
        # If the lists themselves were understood, the error may name a flag that helps.
        if is_source and foreign.has_only_plain_lists(parsed):
            raise InputError(f"{foreign.refusal(language)}. Read as plain lists: {error}") from None
        raise foreign.refusal(language) from None
