"""The first step in reading a text table: the lines that have content, with their numbers."""

import re
from typing import NamedTuple

from designer._errors import InputError
from designer._formats.numbers import is_numeral

_LINE_COMMENT = re.compile(r"(?:#|%|//|--\s|^\s*[*;!](?![-+\d.,;])).*")
_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.S)
_SPREADSHEET_ERROR = re.compile(
    r"(?im)(?:^|[,;\t])[ \t\"]*(#(?:n/a|[a-z/0]{3,6}[!?])|n/?a)[ \t\"]*(?:[,;\t]|$)"
)
"""A cell such as `#N/A` or `#DIV/0!`, which must not pass for a comment."""
_HEADER_ABOVE_INDEX = re.compile(r"(?m)^;(?=\S.*\n[01];)")
"""The semicolon that starts a data frame's header, which must not pass for a comment either."""
_POLYNOMIAL_COMMENT = re.compile(
    r"(?im)^[ \t]*(?:[#%]{1,9}|//)[ \t]*([ab]|num|den|numerator|denominator)(?: coef\w*)?[ \t:=]*$"
    r"(?=\n[ \t]*[-+.\d])"
)
"""A comment such as `# numerator`, directly above numbers."""
_YAML_LIST = re.compile(r"(?m)^[ \t]*\w+:[ \t]*\n[ \t]*- ")
_YAML_DASHES = re.compile(r"(?m)^[ \t]*(?:- ){1,2}(?=[-+.\d\[])")
_INTEL_HEX_RECORD = re.compile(r"\s*:[0-9A-Fa-f]{10}")
_ADDRESS = re.compile(r"@[0-9a-fA-F]{1,16}")
_COLUMNS_HEADING = re.compile(r"(?i)columns? (\d+)(?: (?:through|to|and) \d+)?:?")


class Line(NamedTuple):
    """A line of text, and its number in the file from 1."""

    number: int
    text: str


def not_a_number(line_number: int, text: str) -> InputError:
    """Return the error for text in a place where a number belongs."""
    return InputError(f"line {line_number}: {text!r:.40} is not a number; correct or remove it")


def empty_cell(line_number: int) -> InputError:
    """Return the error for a missing number, whose absence would shift those after it."""
    return InputError(f"line {line_number} has an empty cell; put 0 in it")


def content_lines(text: str) -> list[Line]:
    """Return the lines that hold data, with comments and any YAML list markers removed.

    Raise `InputError` for a spreadsheet's error cell, and for Intel HEX records.
    """
    if error_cell := _SPREADSHEET_ERROR.search(text):
        raise not_a_number(text.count("\n", 0, error_cell.start(1)) + 1, error_cell[1])
    # A block comment leaves its line breaks behind, so that the line numbers stay right.
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text)
    text = _HEADER_ABOVE_INDEX.sub('"";', text)
    text = _with_polynomial_comments_as_headings(text)
    if _YAML_LIST.search(text):
        text = _YAML_DASHES.sub("", text)
    if _INTEL_HEX_RECORD.match(text):
        raise InputError("holds Intel HEX records, which are not read; save it as .mif or text")

    lines = []
    for number, raw_line in enumerate(text.split("\n"), 1):
        content = _LINE_COMMENT.sub("", raw_line).strip(" \f")  # a tab may delimit an empty cell
        if content.strip():
            lines.append(Line(number, content))
    _refuse_gap_in_single_column(lines)
    return [line for line in lines if line.text.strip(',;\t "[]{}')]


def _with_polynomial_comments_as_headings(text: str) -> str:
    """Turn comments such as `# b` and `# a` into headings, if the text has both."""
    initials = {comment[1][0].lower() for comment in _POLYNOMIAL_COMMENT.finditer(text)}
    if initials in ({"b", "a"}, {"n", "d"}):
        return _POLYNOMIAL_COMMENT.sub(r"\1:", text)
    return text


def _refuse_gap_in_single_column(lines: list[Line]) -> None:
    """Refuse a line of `""` between numbers, which is how a CSV of one column has an empty cell."""
    numeric = [index for index, line in enumerate(lines) if is_numeral(line.text.strip('" '))]
    if not numeric:
        return
    for line in lines[numeric[0] : numeric[-1]]:
        if line.text == '""':
            raise empty_cell(line.number)


def has_addresses(lines: list[Line]) -> bool:
    """Tell whether a line starts with the `@address` of a `$readmem` file."""
    return any(re.match(r"\s*@[0-9a-fA-F]", line.text) for line in lines)


def without_addresses(lines: list[Line]) -> list[Line]:
    """Remove each `@address`, which must equal the number of words before it."""
    if not any("@" in line.text for line in lines):
        return lines
    result = []
    word_count = 0
    for line in lines:
        words = []
        for token in line.text.split():
            if not _ADDRESS.fullmatch(token):
                words.append(token)
            elif int(token[1:], 16) != word_count + len(words):
                raise InputError(
                    f"line {line.number}: {token} skips words; list every word in order"
                )
        word_count += len(words)
        if words:
            result.append(Line(line.number, " ".join(words)) if "@" in line.text else line)
    return result


def with_matrix_rows_rejoined(lines: list[Line]) -> list[Line]:
    """Rejoin the rows of a matrix that MATLAB printed in parts, as in `Columns 1 through 3`."""
    result: list[Line] = []
    top_row = 0  # the index in `result` of the matrix's first row
    row = None  # the index of the row that the next line continues, if any
    for line in lines:
        if heading := _COLUMNS_HEADING.fullmatch(line.text):
            if heading[1] == "1":
                top_row, row = len(result), None
            else:
                row = top_row
        elif row is not None and row < len(result) and is_numeral(line.text.split()[0]):
            result[row] = Line(result[row].number, f"{result[row].text} {line.text}")
            row += 1
        else:
            result.append(line)
            row = None
    return result
