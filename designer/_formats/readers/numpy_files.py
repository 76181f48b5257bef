"""The readers of NumPy's `.npy` and `.npz` files. Nothing in them is ever unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from designer._errors import InputError
from designer._formats.items import UNTYPED, Item, ParsedFile, numeric_item
from designer._formats.numbers import MAX_NUMBERS
from designer._formats.readers.mat_to_npz import OBJECT_STORE
from designer._formats.rows import Rows
from designer._limits import MAX_FILE_BYTES

_DAMAGED_FILE_ERRORS = (
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    OverflowError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)
"""The exceptions that NumPy and `zipfile` raise for a damaged file."""


def is_npy(data: bytes) -> bool:
    """Tell whether the bytes start as an `.npy` file does."""
    return data.startswith(b"\x93NUMPY")


def read_npy(data: bytes) -> ParsedFile:
    """Return the file's array as one item without a name."""
    array = load_npy(data)
    if array is None:
        raise InputError("holds text or pickled objects, which are never loaded; save numbers")
    return ParsedFile((replace(numeric_item("", array_rows(array)), type=UNTYPED),))


def is_npz(data: bytes) -> bool:
    """Tell whether the bytes start as a zip archive does."""
    return data.startswith(b"PK\3\4")


def read_npz(data: bytes) -> ParsedFile:
    """Return an item for each array in the archive."""
    arrays = _load_npz(data)
    if not arrays:
        raise InputError("an archive or workbook with no arrays; save the numbers as CSV")
    if any(name in arrays and arrays[name] is None for name in ("a", "b", "sos")):
        raise InputError("holds pickled objects, which are never loaded; save plain arrays")
    arrays.pop(OBJECT_STORE, None)  # present if a MAT-file was loaded and saved again
    items = tuple(array_item(name, array) for name, array in arrays.items())
    return ParsedFile(items, origin="workspace")


def load_npy(data: bytes) -> NDArray[Any] | None:
    """Return the array in an `.npy` file, or None unless it holds numbers or Booleans.

    Booleans become 0 and 1.
    """
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            if npy.read_magic(stream) == (1, 0):
                shape, _, dtype = npy.read_array_header_1_0(stream)
            else:
                shape, _, dtype = npy.read_array_header_2_0(stream)
            if dtype.kind not in "biufc":
                return None
            # NumPy would allocate whatever size the header claims.
            if math.prod(shape) * dtype.itemsize > len(data):
                raise EOFError("it is shorter than its header says")
            array = np.load(io.BytesIO(data), allow_pickle=False)
            return np.asarray(array.astype(np.uint8) if dtype.kind == "b" else array)
    except _DAMAGED_FILE_ERRORS as error:
        raise InputError(f"a damaged .npy file ({error!s:.80}); save it again") from None


def _load_npz(data: bytes) -> dict[str, NDArray[Any] | None]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > MAX_FILE_BYTES:
                raise InputError(
                    f"unpacks to more than {MAX_FILE_BYTES >> 20} MiB; save the filter alone"
                )
            return {
                member.filename.removesuffix(".npy"): load_npy(archive.read(member))
                for member in members
            }
    except _DAMAGED_FILE_ERRORS as error:
        raise InputError(f"a damaged .npz file ({error!s:.80}); save it again") from None


def array_item(name: str, array: NDArray[Any] | None) -> Item:
    """Return a named array as an item. None stands for a variable that is not numeric."""
    if array is None or np.squeeze(array).ndim > 2:
        problem = (
            f"{name!s:.60} is not a list or matrix of numbers; save b and a, or SOS and G, alone"
        )
        return Item(name, shape="storage", problem=problem)
    return numeric_item(name, array_rows(array))


def array_rows(array: NDArray[Any]) -> Rows:
    """Return an array as rows of Python numbers. A scalar or a vector becomes one row."""
    if array.size > MAX_NUMBERS:
        raise InputError(f"an array of {array.size} numbers is above the limit of {MAX_NUMBERS}")
    matrix = np.atleast_2d(np.squeeze(array))
    if matrix.ndim > 2:
        raise InputError(f"an array has {matrix.ndim} dimensions; save one filter in 1 or 2")
    if not matrix.size:
        return []
    # Without the conversion, `tolist` would leave extended-precision numbers as NumPy's.
    dtype = {"f": float, "c": complex}.get(matrix.dtype.kind, matrix.dtype)
    return matrix.astype(dtype).tolist()
