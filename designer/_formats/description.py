"""What `designer inspect` says of a file."""

from typing import Any

import numpy as np

from designer._errors import InputError
from designer._formats.contents import COMPLEX_REFUSAL, SYMMETRY_ROUND_OFF, Contents, Response
from designer._formats.writing import named_arrays
from designer._structures.filters import Filter, symmetry_of
from designer._structures.polynomials import polynomials
from designer._structures.response import poles

_SHOWN = 8
_SYMMETRIES = {1: "symmetric", -1: "antisymmetric", 0: "not symmetric"}


def contents_table(contents: Contents) -> dict[str, Any]:
    table: dict[str, Any]
    if isinstance(contents, Response):
        return {"kind": "response", "frequency": contents.frequency, "db": contents.db}
    if contents.is_complex:
        raise InputError(COMPLEX_REFUSAL)
    arrays = named_arrays(contents)
    if contents.structure == "fir":
        table = {"kind": "fir", "b": arrays["b"][0]}
    elif contents.structure == "cascade":
        table = {"kind": "sos", "sos": arrays["sos"], "gain": contents.gain}
    else:
        b, a = polynomials(Filter(contents.structure, contents.sections))
        own = {key: rows if key == "parallel" else rows[0] for key, rows in arrays.items()}
        table = {"kind": "tf", **own, "b": b.astype(float).tolist(), "a": a.astype(float).tolist()}
    return table | {"fraction_bits": contents.fraction_bits, "notes": contents.notes}


def _listed(values: list[Any]) -> str:
    shown = " ".join(str(v) if isinstance(v, int) else f"{v:.9g}" for v in values[:_SHOWN])
    return shown + " ..." * (len(values) > _SHOWN)


def describe(contents: Contents) -> str:
    table = contents_table(contents)
    if isinstance(contents, Response):
        return (
            f"a measured response of {len(contents.db)} points, {contents.frequency[0]:g} to "
            f"{contents.frequency[-1]:g} Hz, {min(contents.db):g} to {max(contents.db):g} dB"
        )
    if contents.structure == "fir":
        b, kind = table["b"], "integer" if contents.is_integer else "real"
        symmetry = _SYMMETRIES[symmetry_of(b, 0 if contents.is_integer else SYMMETRY_ROUND_OFF)]
        lines = [f"an FIR of {len(b)} {kind} taps, {symmetry}, with a sum of {sum(b):.12g}"]
    else:
        filter = Filter(contents.structure, contents.sections)
        radius = np.abs(poles(filter)).max(initial=0)
        lines = [
            f"a {contents.structure} of order {filter.order}, "
            f"pole radius {radius:.9g}{' (unstable)' * bool(radius >= 1)}"
        ]
    lines += [f"{key}: {_listed(table[key])}" for key in ("b", "a") if key in table]
    lines += [f"section: {_listed(row)}" for row in table.get("sos", ())]
    lines += [
        f"{key}: {table[key]:.12g}"
        for key in ("gain", "fraction_bits")
        if table.get(key) is not None
    ]
    return "\n  ".join([*lines, *(f"note: {note}" for note in contents.notes)])
