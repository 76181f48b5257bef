"""Plain text: columns, rows, CSV, labelled rows, `$readmem` words and measured responses."""

import re
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

from designer._errors import InputError
from designer._formats.arrays import flat, from_named, from_shape
from designer._formats.contents import Contents, Hints, Rows
from designer._formats.numbers import is_number, parse_numbers

_COMMENT = re.compile(r"(?:#|%|//|--\s|^\s*[*;!](?![-+\d.,;])).*")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+")
_CELL = re.compile(r'"[^"]*"|[^\s;]+')
_WORD = re.compile(r"[0-9a-fA-F_]+")
_INDEXED_LABEL = re.compile(r"([a-z_]+)[\[(]? ?(\d{1,6}) ?[\])]?")

Line = tuple[int, str]


class _Table(NamedTuple):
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


def read_table(text: str, hints: Hints) -> Contents:
    header, labelled, rows, is_words = _split_up(text, hints)
    if labelled and not rows:
        return from_named(_gather_indexed(labelled), hints)
    if any(len(flat(values)) > 1 for values in labelled.values()):
        raise InputError("mixes named and unnamed lists of numbers; name them all b, a or sos")
    if hints.format in (None, "csv", "decimal-comma") and rows:
        if len(header) > 1 and all(len(row) <= len(header) for row in rows):
            columns = {
                name: [[row[i] for row in rows if i < len(row)]] for i, name in enumerate(header)
            }
            if _names_a_filter(header):
                return from_named(columns, hints)
        if re.search(r"\b(freq|hz)", " ".join(header), re.I) and len(rows[0]) > 1:
            _require_decibels(header)
            hints = replace(hints, format="response")
    if "imag" in " ".join(header).lower() and rows and len(rows[0]) > 1:
        return from_named({"b": [[row[-2] + 1j * row[-1] for row in rows if row[1:]]]}, hints)
    return from_shape(rows, hints, may_count=not is_words)


def read_rows(text: str) -> Rows:
    """The numbers of a table, whatever they stand for."""
    return _split_up(text, Hints(radix=10)).rows


def _names_a_filter(header: list[str]) -> bool:
    names = {name.lower() for name in header}
    return any(
        set(k.split()) <= names for k in ("b a", "num den", "numerator denominator", "b0 a1")
    )


def _require_decibels(header: list[str]) -> None:
    words = " ".join(header)
    if re.search(r"\blin|khz", words, re.I):
        raise InputError(f"the columns are {words!r:.60}; save the response in Hz and dB")


def _split_up(text: str, hints: Hints) -> _Table:
    numbered = enumerate(without_block_comments(text).split("\n"), 1)
    lines = [(n, line) for n, raw in numbered if (line := _COMMENT.sub("", raw).strip(" \t\f"))]
    lines = _without_addresses([(n, line) for n, line in lines if line.strip(',;\t "[]{}')])
    comma_is_decimal = _comma_is_decimal(lines, hints)
    cells = [(n, _cells(line, comma_is_decimal)) for n, line in lines]
    hints = replace(hints, radix=hints.radix or _evident_radix([row for _, row in cells]))

    header: list[str] = []
    kept: list[tuple[str, list[str]]] = []
    heading = ""
    for (number, row), (_, line) in zip(cells, lines, strict=True):
        numeric = [_is_value(cell, hints) for cell in row]
        data_began = bool(kept) and not kept[-1][0]
        if all(numeric):
            kept.append((heading, row))
        elif not numeric[0] and len(row) > 1 and all(numeric[1:]) and not data_began:
            kept.append((row[0].lower(), row[1:]))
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
    return _Table(header, labelled, labelled.pop("", []), is_words)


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
    if lettered and not (is_heading and set(map(str.lower, lettered)) <= {"a", "b", "b0"}):
        return 16
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    binary = one_width and len(cells[0]) >= 4 and set("".join(cells)) <= set("01")
    if binary and len(cells[0]) >= 6:
        return 2
    if padded or binary:
        raise InputError(
            "the words may be decimal, hexadecimal or binary; give --radix 10, 16 or 2"
        )
    return 10


def _gather_indexed(labelled: dict[str, Rows]) -> dict[str, Rows]:
    """`h[0] = ...`, `h[1] = ...` make one list. A biquad's b0 to a2 keep their names."""
    gathered: dict[str, Rows] = {}
    lists: dict[str, dict[int, Rows]] = {}
    for label, rows in labelled.items():
        if match := _INDEXED_LABEL.fullmatch(label):
            lists.setdefault(match[1], {})[int(match[2])] = rows
        else:
            gathered[label] = rows
    if lists.keys() == {"a", "b"} and 0 in lists["b"] and 0 not in lists["a"]:
        return labelled
    for name, entries in lists.items():
        first = min(entries)
        values = [flat(entries.get(first + i, [])) for i in range(len(entries))]
        if first > 1 or any(len(value) != 1 for value in values):
            raise InputError(f"the entries of {name} are not numbered one by one; list each once")
        gathered[name] = values
    return gathered
