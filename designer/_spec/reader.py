"""Specifications from TOML files and dictionaries, with errors in the user's terms."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from designer._errors import InputError
from designer._limits import MAX_SPECIFICATION_BYTES
from designer._spec.model import Specification
from designer._text import read_text

# `from = 3.4 kHz`, `ripple_db = 0,1` and `to = .5` are not TOML, but their meaning is plain.
_BARE_QUANTITY = re.compile(
    r"^(\s*\w+\s*=\s*)([-+]?(?:[\d.,]*\d ?[kKmMgGhHdD][a-zA-Z]{0,2}|\d+,\d+|\.\d+|\d+\.))"
    r"(?=[ \t]*(?:#|$))",
    re.MULTILINE,
)
_LIMITS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "is below the limit of {ge}; raise it",
    "less_than": "must be below {lt}; lower it",
    "less_than_equal": "is above the limit of {le}; lower it",
    "too_long": "has more entries than the limit of {max_length}; merge some",
    "literal_error": "is not known; choose {expected}",
    "string_type": "is not text; put it in quotes",
}


def read_table(path: Path) -> dict[str, Any]:
    """A specification file's keys and values, not yet checked."""
    text = read_text(path, MAX_SPECIFICATION_BYTES)
    try:
        table = tomllib.loads(_BARE_QUANTITY.sub(r'\1"\2"', text))
    except (ValueError, RecursionError) as error:
        remedy = "write `key = value` lines, with text in quotes and # before comments"
        raise InputError(f"{path}: not valid TOML: {error}; {remedy}") from None
    if not table:
        raise InputError(f"{path}: the file is empty; `designer init` writes one to start from")
    return table


def read_specification(path: Path) -> Specification:
    """File names in a specification are relative to its own folder."""
    table = read_table(path)
    if "name" not in map(str.lower, table):
        table["name"] = path.stem
    return parse_specification(table, str(path), path.parent)


def parse_specification(
    table: Mapping[str, Any], source: str = "specification", folder: Path = Path()
) -> Specification:
    try:
        spec = Specification.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        # An unknown key is usually a misspelling, and then the cause of a missing one.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(first)}") from None
    if spec.filter.coefficients:
        return spec.with_filter(coefficients=str(folder / spec.filter.coefficients))
    return spec


def specification_table(spec: Specification) -> dict[str, Any]:
    """Plain data that `parse_specification` reads back to an equal specification."""
    return spec.model_dump(mode="json", exclude_none=True)


def _explain(error: ErrorDetails) -> str:
    path, kind = list(error["loc"]), error["type"]
    if kind == "extra_forbidden":
        return f"{_place(path[:-1])}unknown key '{path[-1]}'; {_suggest(path)}"
    if kind == "missing":
        return f"{_place(path[:-1])}'{path[-1]}' is missing; add it"
    if kind == "tuple_type" and len(path) == 1:
        return f"{path[0]} must be a list of tables; start each with [[{path[0]}]]"
    if kind == "model_type":
        return f"{_place(path)}must be a table of keys, such as [filter] or [[band]] starts"
    message = error["msg"].removeprefix("Value error, ")
    if kind in _LIMITS:
        message = _LIMITS[kind].format(**error.get("ctx", {}))
    if not path or (isinstance(error["input"], Mapping) and kind == "value_error"):
        return f"{_place(path)}{message}"
    if kind == "too_long":
        return f"{_place(path[:-1])}{path[-1]} {message}"
    return f"{_place(path[:-1])}{path[-1]} = {error['input']!r:.60} {message}"


def _place(path: list[str | int]) -> str:
    if len(path) == 1:
        return f"[{path[0]}]: "
    words = [str(step + 1) if isinstance(step, int) else step for step in path]
    return f"{' '.join(words)}: " if words else ""


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument)


def _keys(table: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}


def _suggest(path: list[str | int]) -> str:
    key = str(path[-1])
    sections = {
        name: [known for table in _tables_in(annotation) for known in _keys(table)]
        for name, annotation in _keys(Specification).items()
    }
    here = sections[str(path[0])] if len(path) > 1 else list(sections)
    homes = [f"under [{name}]" for name, keys in sections.items() if key in keys]
    homes += ["at the top, before the first table"] if key in sections else []
    if homes:
        return f"it belongs {homes[0].replace('[band]', '[[band]]')}"
    if near := difflib.get_close_matches(key, here, n=1):
        return f"did you mean '{near[0]}'?"
    return f"the keys here are {', '.join(dict.fromkeys(here))}"
