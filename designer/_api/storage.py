"""`design.json`, format 1. Whatever is read back is checked again in full."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from designer._api.compiler import assemble
from designer._built import Built, History
from designer._errors import DesignerError, InputError
from designer._formats.containers import load_json
from designer._formats.stored import (
    as_coefficients,
    coefficient_table,
    parse_integer_filter,
    parse_sections,
)
from designer._limits import MAX_DESIGN_BYTES
from designer._spec.check import check, has_free_gain
from designer._spec.mask import criteria_bound_transitions
from designer._spec.model import Specification
from designer._spec.reader import merged, parse_specification, specification_table
from designer._structures.filters import Filter, IntegerFilter, symmetry_of
from designer._text import read_text
from designer.hdl.timing.parallel import ring_counters

FORMAT = 1
_PORT_KEYS = ("input_bits", "output_bits", "output_fraction_bits")


def design_table(built: Built) -> dict[str, Any]:
    core, words = built.core, built.core.words
    return {
        "format": FORMAT,
        "structure": built.filter.structure,
        "coefficients": coefficient_table(built.filter),
        "fraction_bits": built.filter.fraction_bits,
        "gain": built.verdict.gain if has_free_gain(built.spec) else 1,
        "complexity": built.complexity,
        "ledger": asdict(core.ledger),
        "hardware": {
            "module": core.module,
            "input_bits": words.options.input_bits,
            "output_bits": words.output_bits,
            "output_fraction_bits": words.output_fraction_bits,
            "latency": core.latency,
            "guard_bits": list(words.guard_bits),
            "error_bound_lsb": round(words.error_bound_lsb, 4),
            "form": core.datapath.form,
            "adders_between_registers": core.schedule.depth,
            "loop_depth": core.schedule.loop_depth if words.guard_bits else 0,
            "register_bits": core.register_bits,
            "counters": ring_counters(words),
        },
        "achieved": [
            {"label": f.label, "asked": f.asked, "achieved": f.achieved}
            for f in built.verdict.findings
        ],
        "search": asdict(built.history),
        "specification": specification_table(built.spec),
        "nominal": built.nominal and coefficient_table(built.nominal),
    }


def read_design_table(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_DESIGN_BYTES)
    try:
        table = load_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(table, dict) or type(table.get("format")) is not int or table["format"] < 1:
        raise InputError(f"{path}: not a saved design; give the design.json that a build wrote")
    if table["format"] > FORMAT:
        raise InputError(
            f"{path}: format {table['format']} is newer than this program's {FORMAT}; upgrade it"
        )
    return table


def load_design(path: Path, changes: Mapping[str, Any]) -> Built:
    """`changes` may rename the design and set its hardware; the coefficients stay."""
    table = read_design_table(path)
    try:
        return _restore(table, changes)
    except DesignerError as error:
        raise type(error)(f"{path}: {error}") from None


def _restore(table: dict[str, Any], changes: Mapping[str, Any]) -> Built:
    filter, hardware, gain = (
        parse_integer_filter(table),
        table.get("hardware", {}),
        table.get("gain", 1),
    )
    stored = table.get("specification") or _implied_specification(filter, hardware)
    if not isinstance(hardware, dict) or not isinstance(stored, dict):
        raise InputError("hardware and specification must be objects; restore the file")
    guard_bits = hardware.get("guard_bits")
    if guard_bits is not None and not (
        isinstance(guard_bits, list) and all(type(g) is int and abs(g) < 4096 for g in guard_bits)
    ):
        raise InputError("guard_bits must be a list of bit counts; restore the file")
    spec = parse_specification(stored)
    if (
        type(gain) not in (int, float)
        or not 0 < gain < math.inf
        or (gain != 1 and not has_free_gain(spec))
    ):
        raise InputError(
            f"gain = {gain!r:.30} is not one that the specification allows; restore the file"
        )
    # Designs were once stored with nothing to bound the response outside their criteria's ranges.
    if criteria_bound_transitions(spec) and not check(spec, filter.real(), gain).holds:
        stored = merged(stored, {"filter": {"transition": "free"}})
        spec = parse_specification(stored)
    built = assemble(
        _fitting(spec, filter),
        filter,
        gain,
        _history(table),
        _nominal(table),
        None if guard_bits is None else tuple(guard_bits),
    )
    derived = design_table(built)["hardware"]
    for key in _PORT_KEYS:
        if hardware.get(key, derived[key]) != derived[key]:
            raise InputError(
                f"hardware.{key} = {hardware[key]!r:.30}, but the design gives {derived[key]}; "
                f"remove that key, or restore it and build with --{key.replace('_', '-')}"
            )
    if not changes:
        return built
    spec = _fitting(parse_specification(merged(stored, changes)), filter)
    changed = assemble(spec, filter, gain, built.history, built.nominal)
    keeps_guard_bits = (
        changed.core.words.output_fraction_bits == built.core.words.output_fraction_bits
    )
    if keeps_guard_bits and changed.core.words.guard_bits != built.core.words.guard_bits:
        return assemble(
            spec, filter, gain, built.history, built.nominal, built.core.words.guard_bits
        )
    return changed


def _implied_specification(filter: IntegerFilter, hardware: Any) -> dict[str, Any]:
    """For a file with only the required keys: its own coefficients and ports."""
    ports = (
        {key: hardware[key] for key in _PORT_KEYS if key in hardware}
        if isinstance(hardware, dict)
        else {}
    )
    name = hardware.get("module", "filter") if isinstance(hardware, dict) else "filter"
    return {"name": name, "filter": {"coefficients": as_coefficients(filter)}, "hardware": ports}


def _fitting(spec: Specification, filter: IntegerFilter) -> Specification:
    """What the check of the response does not see."""
    options, is_fir = spec.filter, filter.structure == "fir"
    if options.structure != filter.structure:
        raise InputError(
            f"the coefficients are a {filter.structure}, not a {options.structure}; "
            "build from the specification to change that"
        )
    if is_fir and options.length not in (None, len(filter.values)):
        raise InputError(
            f"there are {len(filter.values)} taps, not {options.length}; "
            "build from the specification to change that"
        )
    if spec.search.fraction_bits not in (None, filter.fraction_bits):
        raise InputError(
            f"the coefficients have {filter.fraction_bits} fraction bits; "
            "build from the specification to change that"
        )
    if is_fir and options.linear_phase and not symmetry_of(filter.values):
        raise InputError('the taps are not symmetric; restore them, or set phase = "any"')
    return spec


def _history(table: dict[str, Any]) -> History:
    try:
        return TypeAdapter(History).validate_python(table.get("search", {}))
    except ValidationError:
        raise InputError("the search table is damaged; restore it or remove it") from None


def _nominal(table: dict[str, Any]) -> Filter | None:
    nominal = table.get("nominal")
    return (
        Filter(table["structure"], parse_sections(table["structure"], nominal, float))
        if nominal
        else None
    )
