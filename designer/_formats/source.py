"""Array literals in source code: C, MATLAB's C headers, and MATLAB or Python assignments."""

import re
from dataclasses import replace

from designer._errors import InputError
from designer._formats.arrays import flat, from_named
from designer._formats.assemble import sections
from designer._formats.cells import without_block_comments
from designer._formats.contents import Coefficients, Contents, Hints, Rows, Value
from designer._formats.exports import check_stated_size, stated_fraction_bits
from designer._formats.numbers import is_number, parse_numbers

_ASSIGNMENT = re.compile(
    r"\b([A-Za-z_]\w{0,80})[ \t]*((?:\[\w{0,40}\][ \t]*){0,3})=\s*(?:[\w.]{1,20}\(\s*)?'?([{\[])"
)
_SCALAR = re.compile(
    r"(?:#define[ \t]+(\w+)[ \t]+\(?|\b(\w{1,80})[ \t]*=[ \t]*)([-+.\w]+)(?=\)?[ \t]*[;\n])"
)
_INTEGER_TYPE = re.compile(r"\b(?:u?int|q)(8|16|32|64|7|15|31)(?:_t)?\b|\b(char|short)\b", re.I)


def _code(text: str) -> str:
    return re.sub(r"(?://|%|#(?!define)).*", "", without_block_comments(text)) + "\n"


def is_source(text: str) -> bool:
    return bool(_ASSIGNMENT.search(_code(text)))


def read_source(text: str, hints: Hints) -> Contents:
    code = _code(text)
    scalars = {
        name or variable: parse_numbers([value], Hints(word_bits=64 if "x" in value else None))[0]
        for name, variable, value in _SCALAR.findall(code)
        if is_number(value)
    }
    arrays: dict[str, Rows] = {}
    position = 0
    while match := _ASSIGNMENT.search(code, position):
        name, declaration = match[1], code[code.rfind("\n", 0, match.start()) + 1 : match.start()]
        if name in arrays:
            raise InputError(f"{name} is given twice; keep one")
        body, position = _literal(code, match.end() - 1, name)
        arrays[name] = _numbers(
            body, replace(hints, word_bits=hints.word_bits or _bits(declaration, body))
        )
        _check_declared_size(name, match[2], scalars, len(flat(arrays[name])))
    if "MWSPT_NSEC" in scalars:
        contents: Contents = _matlab_sections(arrays)
    else:
        contents = from_named(_without_prefix(arrays, scalars), hints)
    check_stated_size(text, contents)
    stated = stated_fraction_bits(text)
    if isinstance(contents, Coefficients) and stated is not None and contents.is_integer:
        # MATLAB rescales taps to the C type without updating this comment.
        doubt = f"a comment states {stated} fraction bits, which may predate the export's scaling"
        return replace(contents, notes=(doubt,))
    return contents


def _without_prefix(arrays: dict[str, Rows], scalars: dict[str, Value]) -> dict[str, Rows]:
    """C has one name space, so `lowpass_b` and `LOWPASS_FRACTION_BITS` share a prefix."""
    prefixes = {name.lower()[: name.rfind("_") + 1] for name in arrays}
    prefix = prefixes.pop() if len(prefixes) == 1 else ""
    if re.search("sos|biquad", prefix) and not re.search("_(b|a|k|c|sos|parallel)$", min(arrays)):
        prefix = ""
    named = {name: [[value]] for name, value in scalars.items()} | arrays
    return {name.lower().removeprefix(prefix): rows for name, rows in named.items()}


def _literal(code: str, start: int, name: str) -> tuple[str, int]:
    depth = 0
    for bracket in re.compile(r"[{}\[\]]").finditer(code, start):
        depth += 1 if bracket[0] in "{[" else -1
        if not depth:
            rest = code[bracket.end() : code.find("\n", bracket.end())]
            if re.match(r"[ \t)'.]*[*/]", rest):
                raise InputError(
                    f"{name} is scaled by an expression, which is not evaluated; apply it"
                )
            return code[start + 1 : bracket.start()], bracket.end()
    raise InputError(f"the list {name} never closes, so the file is cut off; export it again")


def _bits(declaration: str, body: str) -> int | None:
    """The width that gives hexadecimal entries their sign."""
    match = _INTEGER_TYPE.search(declaration)
    if not match or "0x" not in body.lower():
        return None
    return (int(match[1]) + 1) // 8 * 8 if match[1] else {"char": 8, "short": 16}[match[2].lower()]


def _numbers(body: str, hints: Hints) -> Rows:
    body = re.sub(r"\((?:float|double|\w+_t)\)|\.\.\..*\n", " ", body)
    nested = re.findall(r"[{\[]([^{}\[\]]*)[}\]]", body)
    if nested and re.sub(r"[{\[][^{}\[\]]*[}\]]", "", body).strip(", \t\n"):
        raise InputError(
            "an array mixes rows and single numbers, or has three dimensions; flatten it"
        )
    lines = nested or body.split(";")
    rows = [tokens for line in lines if (tokens := line.replace(",", " ").split())]
    values = iter(parse_numbers([token for row in rows for token in row], hints))
    return [[next(values) for _ in row] for row in rows]


def _check_declared_size(name: str, dimensions: str, scalars: dict[str, Value], count: int) -> None:
    sizes = re.findall(r"\[(\w*)\]", dimensions)
    if len(sizes) == 1:
        size = int(sizes[0]) if sizes[0].isdecimal() else scalars.get(sizes[0], count)
        if size != count:
            raise InputError(f"{name} is declared with {size} entries but has {count}; correct it")


def _matlab_sections(arrays: dict[str, Rows]) -> Coefficients:
    """Sections alternate with rows that hold only a gain."""
    top, bottom = arrays.get("NUM", []), arrays.get("DEN", [])
    if not top or len(top) != len(bottom) or {len(row) for row in top + bottom} != {3}:
        raise InputError("NUM and DEN need the same number of rows of three; export it again")
    pairs = list(zip(top, bottom, strict=True))
    if not all(a[0] for _, a in pairs):
        raise InputError("a row of DEN starts with zero; export it in floating point")
    gains = [b[0] / a[0] for b, a in pairs if not any(b[1:] + a[1:])]
    return sections([b + a for b, a in pairs if any(b[1:] + a[1:])], gains)
