"""The one place where users' files become bytes and text."""

import codecs
import re
from pathlib import Path

from designer._errors import InputError
from designer._limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What word processors and East Asian keyboards put in place of ASCII.
_PLAIN = {
    "\u2212": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\u3000": " ",
    "\u200b": "",
    "\ufeff": "",
    "\r\n": "\n",
    "\r": "\n",
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DASH_AS_MINUS = re.compile("[\u2010-\u2014](?=[\\d.])")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}; check the path") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB; check the path")
    return data


def decode(data: bytes) -> str:
    """The text, with plain line ends, spaces and minus signs."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        if _encoding(data) != "utf-8":
            raise InputError("the text is cut off within a character; save it again") from None
        # Numbers and keys are ASCII in every legacy code page, so a wrong guess mars only prose.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0")
    if _CONTROL.search(text):
        raise InputError("this is a binary file of no known format; save it as text or .npy")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return _DASH_AS_MINUS.sub("-", text.translate(_FULL_WIDTH))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head) and 0 not in head[1 - offset :: 2]:
            return encoding
    return "utf-8"


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    data = read_bytes(path, limit)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
