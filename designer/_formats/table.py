"""Plain text: columns, rows, CSV, labelled rows, `$readmem` words and measured responses."""

import re
from dataclasses import replace

from designer._errors import InputError
from designer._formats.arrays import counts_up, flat, from_named, from_shape
from designer._formats.cells import split_up
from designer._formats.contents import Coefficients, Contents, Hints, Rows

_INDEXED_LABEL = re.compile(r"([a-z_]+)[\[(]? ?(\d{1,6}) ?[\])]?")

_FILTER_COLUMNS = ("b a", "num den", "numerator denominator", "b0 a1")
_INDEX_COLUMNS = {"n", "i", "k", "index", "idx"}


def read_table(text: str, hints: Hints) -> Contents:
    header, labelled, rows, is_words = split_up(text, hints)
    if labelled and not rows:
        return from_named(_gather_indexed(labelled), hints)
    if any(len(flat(values)) > 1 for values in labelled.values()):
        raise InputError("mixes named and unnamed lists of numbers; name them all b, a or sos")
    if rows and hints.format in (None, "csv", "decimal-comma"):
        if columns := _named_columns(header, rows):
            return from_named(labelled | columns, hints)
        if re.search(r"\b(freq|hz)", header[0] if header else "", re.I) and len(rows[0]) > 1:
            hints = replace(hints, format="response")
    if "imag" in " ".join(header).lower() and rows and len(rows[0]) > 1:
        return from_named({"b": [[row[-2] + 1j * row[-1] for row in rows if row[1:]]]}, hints)
    contents = from_shape(rows, hints, may_count=not is_words)
    if isinstance(contents, Coefficients) and contents.structure == "cascade":
        return from_named(labelled | {"sos": rows}, hints)  # a gain may stand above the rows
    return contents


def _named_columns(header: list[str], rows: Rows) -> dict[str, Rows]:
    """The columns by their headings, if those say what they hold; in any order."""
    names, words = [name.lower() for name in header], " ".join(header)
    if len(names) < 2 or any(len(row) > len(names) for row in rows):
        return {}
    columns = {name: [[row[i] for row in rows if i < len(row)]] for i, name in enumerate(names)}
    if any(set(pair.split()) <= set(names) for pair in _FILTER_COLUMNS):
        return columns
    is_response = any(name.startswith("freq") for name in names) and len(rows[0]) == len(names)
    if is_response and re.search(r"\blin|khz", words, re.I):
        raise InputError(f"the columns are {words!r:.60}; save the response in Hz and dB")
    is_indexed = len(names) == 2 and bool(_INDEX_COLUMNS & set(names))
    if not (is_indexed or (is_response and re.search(r"db|spl", words, re.I))):
        return {}
    if any(len(row) < 2 for row in rows):
        raise InputError(f"a row under {words!r:.60} lacks a value; fill it in")
    if is_response:
        return columns
    index, values = sorted(names, key=lambda name: name not in _INDEX_COLUMNS)
    if not counts_up(columns[index][0]):
        raise InputError(f"the column {index} does not count up one by one; sort the rows")
    return {"b": columns[values]}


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
