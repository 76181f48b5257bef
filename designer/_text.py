"""The one place where users' files become bytes and text."""

from pathlib import Path

from designer._errors import InputError
from designer._limits import MAX_FILE_BYTES


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB; check the path")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with plain line ends and minus signs."""
    return read_bytes(path, limit).decode("utf-8-sig").replace("\r\n", "\n").replace("\u2212", "-")
