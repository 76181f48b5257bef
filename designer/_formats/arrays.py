"""A filter from arrays of numbers, by their names if they have any and else by their shape."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from designer._errors import InputError
from designer._formats.assemble import direct_form, lattice, measured, sections, taps
from designer._formats.contents import Coefficients, Contents, Hints, Rows, Value
from designer._structures.convert import cascade_from_roots
from designer._structures.filters import Filter, symmetry_of
from designer._structures.response import is_stable

_NAMES = {
    "sos": r"sos|sos_?matrix|.*_sos|sos_.*|.*biquads?.*",
    "b": r"b|num|numerator|(.*_)?b_?coef\w*|coef\w*_b|.*_num|.*_b",
    "a": r"a|den|denominator|(.*_)?a_?coef\w*|coef\w*_a|.*_den|.*_a",
    "taps": r"h|taps|coef\w*|value|fir",
    "gain": r"g|gain|scale_?values?|sv",
    "length": r"ntaps|num_?taps|n_?taps|bl|filter_?length",
    "frequency": r"f|freq.*|hz",
    "db": r"(.*[^a-z])?(db|spl)([^a-z].*)?|dbspl",
}


def flat(rows: Rows) -> list[Value]:
    return [value for row in rows for value in row]


def from_named(arrays: Mapping[str, Rows], hints: Hints) -> Contents:
    named = {name.strip().lower(): rows for name, rows in arrays.items() if flat(rows)}
    contents = _interpret(named, hints)
    if "fraction_bits" in named and isinstance(contents, Coefficients):
        return replace(contents, fraction_bits=int(flat(named["fraction_bits"])[0].real))
    return contents


def _find(named: Mapping[str, Rows], role: str) -> Rows:
    found = [name for name in named if re.fullmatch(_NAMES[role], name)]
    if len(found) > 1 and role in ("sos", "b", "a", "taps"):
        raise InputError(f"holds several filters ({', '.join(found[:6])}); keep one in the file")
    return named[found[0]] if found else []


def _vector(rows: Rows) -> list[Value]:
    if len(rows) > 1 and max(map(len, rows)) > 1:
        raise InputError("holds a matrix where one list of coefficients belongs; keep one row")
    return flat(rows)


def _interpret(named: Mapping[str, Rows], hints: Hints) -> Contents:
    gains = flat(_find(named, "gain"))
    if "parallel" in named:
        return replace(sections(_rows_of(6, flat(named["parallel"]))), structure="parallel")
    if rows := _find(named, "sos"):
        return _biquads(rows, hints, gains)
    if {"b0", "b1", "b2", "a1", "a2"} <= named.keys():
        columns = [flat(named[key]) for key in ("b0", "b1", "b2", "a0", "a1", "a2") if key in named]
        if len(set(map(len, columns))) > 1:
            raise InputError("a section lacks one of b0 to a2; fill it in")
        return _biquads([list(row) for row in zip(*columns, strict=True)], hints, gains)
    if "ba" in named:
        return from_shape(named["ba"], replace(hints, format="tf"))
    if {"k", "c"} <= named.keys():
        return lattice(flat(named["k"]), flat(named["c"]))
    if {"p", "k"} <= named.keys():
        return _from_roots(flat(named.get("z", [])), flat(named["p"]), flat(named["k"])[0].real)
    b, a = _find(named, "b") or _find(named, "taps"), _find(named, "a")
    if b and a:
        if len(b) == len(a) > 1 and {len(row) for row in b + a} == {3}:
            return sections([top + bottom for top, bottom in zip(b, a, strict=True)], gains)
        return direct_form(_vector(b), _vector(a))
    if "b_imag" in named and len(flat(b)) == len(imaginary := flat(named["b_imag"])):
        return taps([x + 1j * y for x, y in zip(flat(b), imaginary, strict=True)])
    frequency, db = flat(_find(named, "frequency")), flat(_find(named, "db"))
    if len(frequency) > 1 and db:
        return measured(frequency, db)
    return _only_array(named, b, hints)


def _only_array(named: Mapping[str, Rows], rows: Rows, hints: Hints) -> Contents:
    if not rows:
        lists = [name for name, values in named.items() if len(flat(values)) > 1]
        lists = [n for n in lists if n not in ("n", "i", "index") or len(lists) == 1]
        if len(lists) != 1 or _find(named, "a"):
            found = f"holds {', '.join(list(named)[:6])}" if named else "holds no coefficients"
            raise InputError(f"{found}; name the filter b, or b and a, or sos")
        rows = named[lists[0]]
    stated = flat(_find(named, "length"))
    if len(stated) == 1 and stated[0] != len(flat(rows)):
        raise InputError(
            f"states {stated[0]} taps but holds {len(flat(rows))}; it may be cut off, "
            "so export it again"
        )
    if len(rows) == 1 or max(map(len, rows)) == 1:
        return from_shape([flat(rows)], replace(hints, format=hints.format or "taps"))
    return from_shape(rows, hints)


def _from_roots(zeros: list[Value], poles: list[Value], gain: float) -> Coefficients:
    try:
        cascade = cascade_from_roots(zeros, poles, gain)
    except ValueError:
        raise InputError("complex poles and zeros must come in conjugate pairs; add them") from None
    return sections([[*(*s.b, 0, 0)[:3], 1, *(*s.a, 0, 0)[:2]] for s in cascade.sections])


def _rows_of(length: int, values: list[Value]) -> Rows:
    if len(values) % length:
        raise InputError(f"{len(values)} numbers do not make sections of {length}; check --format")
    return [values[i : i + length] for i in range(0, len(values), length)]


def _biquads(rows: Rows, hints: Hints, gains: list[Value]) -> Coefficients:
    values = flat(rows)
    six = len(values) % 6 == 0 and (len(rows[0]) == 6 or set(values[3::6]) == {1})
    if hints.format == "sos" or (six and hints.format not in ("sos5", "sos5-negated")):
        return sections(_rows_of(6, values), gains)
    readings = {
        name: sections([[*r[:3], 1, sign * r[3], sign * r[4]] for r in _rows_of(5, values)], gains)
        for name, sign in (("sos5", 1), ("sos5-negated", -1))
    }
    if hints.format in readings:
        return readings[hints.format]
    stable = [name for name, c in readings.items() if is_stable(Filter("cascade", c.sections))]
    if len(stable) != 1:
        raise InputError(
            "sections of five numbers do not say the sign of a1 and a2; give --format sos5 for "
            "SciPy's signs or --format sos5-negated for miniDSP's and CMSIS's"
        )
    return replace(readings[stable[0]], notes=(f"read as {stable[0]}, the only stable reading",))


def counts_up(values: list[Value]) -> bool:
    return any(values == list(range(first, first + len(values))) for first in (0, 1))


def _is_symmetric(values: list[Value]) -> bool:
    return bool(symmetry_of(np.real(np.array(values, complex)).tolist(), 1e-9))


def from_shape(rows: Rows, hints: Hints, may_count: bool = True) -> Contents:
    """Arrays with no names. A shape with two plausible readings is refused."""
    values, widths = flat(rows), {len(row) for row in rows}
    if not values:
        raise InputError("holds no coefficients; check the path")
    columns = [list(c) for c in zip(*rows, strict=True)] if len(widths) == 1 else []
    layout = hints.format if hints.format not in ("csv", "decimal-comma") else None
    match layout or _evident_layout(rows, columns, may_count):
        case "taps":
            return taps(values)
        case "counted":
            if values[0] != len(values) - 1:
                raise InputError(
                    f"starts with a count of {values[0]} but {len(values) - 1} numbers follow; "
                    "export it again, or give --format taps if that is a tap"
                )
            return replace(taps(values[1:]), notes=("the first number is the count of taps",))
        case "indexed":
            return replace(taps(columns[1]), notes=("the first column is the tap's number",))
        case "tf" if len(rows) == 2 and (len(columns) != 2 or rows[1][0] == 1):
            return direct_form(*rows)
        case "tf" if len(columns) == 2:
            return direct_form(*columns)
        case "response" if len(columns) >= 2:
            return measured(columns[0], columns[1])
        case "sos" | "sos5" | "sos5-negated":
            return _biquads(rows, hints, [])
    raise InputError(
        f"{len(rows)} rows of {max(widths)} numbers can be read in more than one way or in none; "
        "give --format taps, tf, sos, sos5 or response"
    )


def _evident_layout(rows: Rows, columns: Rows, may_count: bool) -> str | None:
    values = flat(rows)
    if len(columns) == 6 and set(columns[3]) == {1} and not _is_symmetric(values):
        return "sos" if len(rows) > 1 else None
    if may_count and _starts_with_count(rows):
        return "counted"
    if len(rows) == 1 or len(columns) == 1:
        return "taps"
    if len(columns) == 2 and counts_up(columns[0]) and len(rows) > 2:
        return "indexed"
    if len(rows) == 2 and rows[1][0] == 1 and not _is_symmetric(values):
        return None if len(columns) == 2 and rows[0][1] == 1 else "tf"
    if len(columns) in (2, 3) and len(rows) > 2:
        frequency = [value.real for value in columns[0]]
        if frequency[0] >= 0 and all(low < high for low, high in pairwise(frequency)):
            return None if len(columns) == 2 and rows[0][1] == 1 else "response"
    if len(columns) == 2 and rows[0][1] == 1 and not _is_symmetric(values):
        return "tf"
    # One list wrapped over lines, unless the lines are whole filters: a bank.
    wrapped = {len(row) for row in rows[:-1]} == {len(rows[0])} and len(rows[-1]) < len(rows[0])
    if (_is_symmetric(values) and not _is_symmetric(rows[0])) or (wrapped and len(rows) > 2):
        return "taps"
    return None


def _starts_with_count(rows: Rows) -> bool:
    first, *rest = flat(rows)
    if not isinstance(first, int) or len(rest) < 2 or _is_symmetric([first, *rest]):
        return False
    if not all(isinstance(value, int) for value in rest):
        return first == len(rest) or (len(rows[0]) == 1 and first > 4 * max(1, *map(abs, rest)))
    if first != len(rest):
        return False
    if _is_symmetric(rest) or len(rows[0]) == 1 < len(rows[1]):
        return True
    raise InputError(
        f"the first number, {first}, may be a tap or the count of taps; "
        "give --format taps or --format counted"
    )
