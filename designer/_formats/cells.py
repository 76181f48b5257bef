"""Text as rows of numbers: comments, titles, delimiters, decimal commas and the radix."""

import re
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

from designer._errors import InputError
from designer._formats.contents import Hints, Rows
from designer._formats.numbers import is_number, parse_numbers

_COMMENT = re.compile(r"(?:#|%|//|--\s|^\s*[*;!](?![-+\d.,;])).*")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+")
_CELL = re.compile(r'"[^"]*"|[^\s;]+')
_WORD = re.compile(r"[0-9a-fA-F_]+")
_SPREADSHEET_ERROR = re.compile(
    r"(?im)(?:^|[,;\t])[ \t\"]*(#(?:n/a|[a-z/0]{3,6}[!?])|n/?a)[ \t\"]*(?:[,;\t]|$)"
)
_SETTING = re.compile(
    r"(?i).*(order|len|tap|rate|gain|scale|bit|width|filter|channel|bank|fir|pass).*|fs|[a-z]\d*"
)

Line = tuple[int, str]


class Table(NamedTuple):
    header: list[str]
    """The last line of words before the numbers."""
    labelled: dict[str, Rows]
    rows: Rows
    """Those without a label."""
    is_words: bool
    """Hexadecimal or binary: a memory image, which never starts with a count."""


def without_block_comments(text: str) -> str:
    """Line numbers stay as they were."""
    return re.sub(r"/\*.*?(?:\*/|\Z)", lambda m: "\n" * m[0].count("\n") or " ", text, flags=re.S)


def split_up(text: str, hints: Hints) -> Table:
    if error := _SPREADSHEET_ERROR.search(text):
        line = str(text.count("\n", 0, error.start(1)) + 1)
        raise InputError(f"line {line}: {error[1]!r} is not a number; correct or remove it")
    numbered = enumerate(without_block_comments(text).split("\n"), 1)
    lines = [(n, line) for n, raw in numbered if (line := _COMMENT.sub("", raw).strip(" \t\f"))]
    lines = _without_addresses([(n, line) for n, line in lines if line.strip(',;\t "[]{}')])
    comma_is_decimal = _comma_is_decimal(lines, hints)
    cells = [(n, _cells(line, comma_is_decimal)) for n, line in lines]
    hints = replace(hints, radix=hints.radix or _evident_radix([row for _, row in cells]))

    _refuse_gaps(
        [line for line, (_, row) in zip(lines, cells, strict=True) if all(map(is_number, row))],
        comma_is_decimal,
    )
    header: list[str] = []
    kept: list[tuple[str, list[str]]] = []
    heading, doubtful = "", 0
    for (number, row), (_, line) in zip(cells, lines, strict=True):
        numeric = [_is_value(cell, hints) for cell in row]
        data_began = bool(kept) and not kept[-1][0]
        if all(numeric):
            kept.append((heading, row))
            if not heading and doubtful:
                raise InputError(
                    f"line {doubtful} has a word before its number; remove the word, "
                    "or put # before the line"
                )
        elif not numeric[0] and len(row) > 1 and all(numeric[1:]) and not data_began:
            kept.append((row[0].lower(), row[1:]))
            # Above a plain list this could be its first number, and not a setting.
            doubtful = doubtful if re.search("[:=]", line) or _SETTING.fullmatch(row[0]) else number
        elif re.fullmatch(r"\w+ ?[:=]", line.strip('",; \t')) and not data_began:
            heading = row[0].lower()
        elif data_began or (2 * sum(numeric) >= len(row) and numeric[0]) or _is_garbled(row):
            wrong = row[numeric.index(False)]
            raise InputError(f"line {number}: {wrong!r:.40} is not a number; correct or remove it")
        else:
            header = row if len(row) < 2 else _header_cells(line)
    values = iter(parse_numbers([cell for _, row in kept for cell in row], hints))
    labelled: dict[str, Rows] = {}
    for label, row in kept:
        labelled.setdefault(label, []).append([next(values) for _ in row])
    is_words = hints.radix != 10 or any(
        re.search("0[xX]|'", cell) for _, row in kept for cell in row
    )
    return Table(header, labelled, labelled.pop("", []), is_words)


def _refuse_gaps(lines: list[Line], comma_is_decimal: bool) -> None:
    """An empty cell would move the numbers after it into other columns, unless every row has it."""
    mark = ";" if comma_is_decimal else "[,;]"
    gap = re.compile(f"(?:^|{mark}) *(?={mark})")
    counts = [len(gap.findall(line.rstrip(",; "))) for _, line in lines]
    if len(set(counts)) > 1:
        raise InputError(
            f"line {lines[counts.index(max(counts))][0]} has an empty cell; put 0 in it"
        )


def _header_cells(line: str) -> list[str]:
    return [
        cell.strip(' "') for cell in re.split("[,;\t]" if re.search("[,;\t]", line) else " +", line)
    ]


def _is_garbled(row: list[str]) -> bool:
    """A damaged first line of data must not pass for a title."""
    numbers = sum(map(is_number, row))
    return bool(re.match(r"[-+.]*\d", row[0]) and len(row) == 1) or numbers > max(3, len(row) / 2)


def _is_value(cell: str, hints: Hints) -> bool:
    return is_number(cell) or (hints.radix in (2, 16) and bool(_WORD.fullmatch(cell)))


def _cells(line: str, comma_is_decimal: bool) -> list[str]:
    if comma_is_decimal:
        line = re.sub(r'"(\S*?),(\S*?)"', r"\1.\2", line) if '"' in line else line.replace(",", ".")
    line = re.sub(r"(?<=\w)[\[(] ?(\d+) ?[\])]", r"\1", line)
    line = re.sub(r"(?<=\d) ([-+]) (?=[\d.eE+-]+[ij]\b)", r"\1", line)
    cells = re.split(r'[\s,;:=\[\]{}"|]+', line.replace("...", " "))
    return [bare for cell in cells if (bare := cell.strip("'"))] or [line]


def _comma_is_decimal(lines: list[Line], hints: Hints) -> bool:
    if hints.format in ("csv", "decimal-comma"):
        return hints.format == "decimal-comma"
    data = [line for _, line in lines if not re.search(r"[a-df-z]{2}", line, re.I)]
    cells = [cell for line in data for cell in _CELL.findall(line)]
    quoted = [cell.strip('"') for cell in cells if cell.startswith('"') and "," in cell]
    commas = quoted or [cell.strip("[]") for cell in cells if "," in cell]
    if grouped := re.search(
        r"(?<![\d.,])\d{1,3}\.\d{3},\d+(?![\d.,])",
        " ".join(line for line in data if ";" in line.rstrip(";")),
    ):
        raise InputError(f"{grouped[0]!r} has a thousands separator; save it without")
    if not commas or any("." in line for line in data):
        return False
    if not all(map(_DECIMAL_COMMA.fullmatch, commas)):
        return False
    wholes = [cell.partition(",")[0] for cell in commas]
    if not all(map(_THOUSANDS.fullmatch, commas)):
        if quoted or len(cells) > len(data) or len(commas) < len(cells):
            return True
        if any(re.match(r"-0,|.*,0\d", cell) for cell in commas) or set(wholes) == {"0"}:
            return True
    if len(wholes) > 2 and wholes in ([str(i + j) for i in range(len(wholes))] for j in (0, 1)):
        return False
    raise InputError(
        f"the comma in {commas[0]!r:.30} may mark decimals, thousands or columns; give "
        "--format decimal-comma or --format csv, or save it without thousands separators"
    )


def _without_addresses(lines: list[Line]) -> list[Line]:
    """`@address` marks of a `$readmem` file may only confirm the order that the words are in."""
    kept, count = [], 0
    for number, line in lines:
        if match := re.match(r"@([0-9a-fA-F]{1,16})\b", line):
            if int(match[1], 16) != count:
                raise InputError(f"line {number}: {match[0]} skips words; list every word in order")
            line = line[match.end() :]
        if line.strip():
            kept.append((number, line))
            count += len(line.split())
    return kept


def _evident_radix(rows: list[list[str]]) -> int:
    rows = list(dropwhile(lambda row: not is_number(row[0]) and not _WORD.fullmatch(row[0]), rows))
    cells = [cell.replace("_", "") for row in rows for cell in row]
    if not cells or not all(map(_WORD.fullmatch, cells)):
        return 10
    one_width = len(set(map(len, cells))) == 1
    lettered = [cell for cell in cells if not re.fullmatch(r"\d+(e\d+)?", cell, re.I)]
    is_heading = len(lettered) == len(rows[0]) and lettered == rows[0] and not one_width
    if lettered and not is_heading:
        return 16
    if lettered and not set(map(str.lower, lettered)) <= {"a", "b", "b0"}:
        raise InputError(
            f"{lettered[0]!r:.30} may be a title or a word; remove it, or give --radix 16"
        )
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    binary = one_width and len(cells[0]) >= 4 and set("".join(cells)) <= set("01")
    if binary and len(cells[0]) >= 6:
        return 2
    if padded or binary:
        raise InputError(
            "the words may be decimal, hexadecimal or binary; give --radix 10, 16 or 2"
        )
    return 10
