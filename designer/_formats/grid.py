"""What spreadsheets and data frames put beside the numbers: `sep=`, an index, columns of text."""

import csv
import re

from designer._errors import InputError
from designer._formats.items import Item
from designer._formats.names import role_of
from designer._formats.numbers import is_number

Line = tuple[int, str]

_SEPARATOR = re.compile(r'\A\s*"?sep=([^\w\n])"?[,;\t ]*$', re.I | re.M)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d.*|\d\d?:\d\d.*")
_NEARLY_A_NUMBER = re.compile(r"(?i)[\W_]*\d.*|.*[:=\[({] ?[-+.]*\d.*|[\da-f_]+|db|#.*")


def stated_separator(text: str) -> tuple[str, str | None]:
    """The text without Excel's `sep=` line, and the mark that the line names."""
    match = _SEPARATOR.match(text)
    if not match:
        return text, None
    return "\n" * match[0].count("\n") + text[match.end() :], match[1]


def _is_numeric(cell: str) -> bool:
    return is_number(cell.replace(",", "."))


def _fields(lines: list[Line], mark: str) -> list[list[str]]:
    try:
        return [
            [cell.strip() for cell in next(csv.reader([line], delimiter=mark))] for _, line in lines
        ]
    except csv.Error:
        return []


def without_side_columns(lines: list[Line]) -> tuple[list[Line], list[Item]]:
    """The lines without a data frame's index and without columns of words, and what was taken."""
    mark = next((m for m in "\t;," if lines and m in lines[-1][1].rstrip(" ,;\t")), None)
    mark = mark or next((m for m in "\t;," if lines and lines[-1][1].endswith(m)), None)
    has_words = any(
        re.search(r"[^\W\de]", line) or line[0] in ',;\t"' for _, line in lines[:64] + lines[-1:]
    )
    rows = _fields(lines, mark) if mark and has_words else []
    if not mark or not rows:
        return lines, []
    width = len(rows[-1])
    start = len(rows)
    while start and len(rows[start - 1]) == width:
        start -= 1
    block = rows[start:]
    has_header = _is_header(block)
    data = block[has_header:]
    if len(data) < 2 or any(all(map(_is_numeric, row)) for row in rows[:start] if len(row) > 1):
        return lines, []
    names = block[0] if has_header else [""] * width
    columns = list(zip(*data, strict=True))
    is_frame = has_header and not names[0] and _counts_from_the_start(columns[0])
    words = [i for i, column in enumerate(columns) if _is_words(column, i, has_header)]
    dropped = {0} | set(words) if is_frame else set(words)
    if not dropped or not any(
        all(map(_is_numeric, c)) for i, c in enumerate(columns) if i not in dropped
    ):
        return lines, []
    left = [
        Item(
            names[i] or f"column {i + 1}",
            line=lines[start][0],
            shape="scalar",
            role="unrelated" if i in words else "index",
        )
        for i in sorted(dropped)
    ]
    kept = lines[:start]
    for position, ((number, _), row) in enumerate(zip(lines[start:], block, strict=True)):
        cells = [cell for i, cell in enumerate(row) if i not in dropped]
        if has_header and not position:
            # A data frame's columns are named 0, 1, 2 unless they have names.
            if all(not cell or _is_numeric(cell) for cell in cells):
                continue
        elif not any(cells):
            raise InputError(f"line {number} has an empty cell; put 0 in it")
        kept.append((number, ";".join(cells)))
    return kept, left


def _is_header(block: list[list[str]]) -> bool:
    """It has a word where the rows below have numbers, or nothing above an index."""
    if len(block) < 3:
        return False
    first, columns = block[0], list(zip(*block[1:], strict=True))
    if not first[0] and _counts_from_the_start(columns[0]):
        return True
    return any(
        name and not _is_numeric(name) and any(map(_is_numeric, column))
        for name, column in zip(first, columns, strict=True)
    )


def _counts_from_the_start(column: tuple[str, ...]) -> bool:
    return any(list(column) == [str(n + first) for n in range(len(column))] for first in (0, 1))


def _is_words(column: tuple[str, ...], position: int, has_header: bool) -> bool:
    """A number with a unit, a bracket or a name on it is no word, and must not be dropped."""
    for cell in column:
        is_doubtful = _NEARLY_A_NUMBER.fullmatch(cell) and re.search(r"(?i)\d|^db$|#", cell)
        if _is_numeric(cell) or (is_doubtful and not _DATE_OR_TIME.fullmatch(cell)):
            return False
    if position:
        return any(column) and (has_header or all(column))
    # Words in the first column may be the names of the rows: b, a and gain, or h0, h1 and h2.
    are_names = any(
        role_of(Item(cell)) not in ("unknown", "unrelated") or re.fullmatch(r"\D+\d+[\])]?", cell)
        for cell in set(column)
    )
    return has_header and all(column) and not are_names
