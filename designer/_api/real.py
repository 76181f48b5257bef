"""Designing floating-point coefficients, with no quantisation and no hardware."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer._compiler import one_blas_thread
from designer._errors import InputError
from designer._formats.export.arrays import named_arrays
from designer._notes import Note
from designer._report.text import aligned
from designer._spec.check import Verdict, check
from designer._spec.criteria.basis import Basis
from designer._spec.model import Specification
from designer._structures.coefficients import Coefficients
from designer._structures.convert import convert
from designer._structures.filters import Filter, with_numerator_times
from designer._structures.polynomials import polynomials


@dataclass(frozen=True, eq=False)
class RealDesign:
    """The floating-point coefficients that `design` returns, in SciPy's conventions.

    They minimise the specification's objective. If it has none, they meet it with the widest
    margin. `str()` of this object lists what was asked and what was achieved.
    """

    b: NDArray[Any]
    """The numerator, or an FIR's taps. It is complex for complex taps and for antenna weights."""
    a: NDArray[np.float64]
    """The denominator, starting with 1. An FIR's is `[1]`."""
    sos: NDArray[np.float64] | None
    """A recursive filter's second-order sections, or None for an FIR.

    Prefer them to `b` and `a`, in which round-off can ruin a narrow filter.
    """
    objective: float | None
    """The value that the criterion with `minimize = true` reached, or None if there is none."""
    _summary: str

    def __str__(self) -> str:
        return self._summary


def real_design(spec: Specification) -> RealDesign:
    """Return the nominal design for a specification."""
    if spec.rates:
        raise InputError(
            "a list of rates needs shared stages, and design finds the coefficients of only one "
            "filter; give one rate, or use build and then export"
        )
    # These are slow to import, and opening a saved design never needs them.
    from designer._convex.nominal import design_nominal
    from designer._planning.stages.restate import restated

    with one_blas_thread():
        # The design methods solve a restated specification, and their result must still be
        # multiplied by a factor. If the bands were restated, the product is checked against the
        # user's specification. If not, the result is checked as it is, against the nominal
        # design's own specification, in which any objective has become a bound.
        restatement = restated(spec)
        nominal = design_nominal(restatement.spec)
        if restatement.spec.bands is not spec.bands:
            filter = with_numerator_times(nominal.filter, restatement.factor)
            spec_to_check, remaining_factor = restatement.original, 1
        else:
            filter = nominal.filter
            spec_to_check, remaining_factor = nominal.spec, restatement.factor
        verdict = check(spec_to_check, filter, restatement.gain)
    summary = _summary(spec.name, filter, verdict, nominal.notes)
    if filter.structure != "fir":
        return _recursive_design(filter, summary)
    objective = nominal.edge
    if nominal.spec.objective:
        basis = Basis.for_taps(filter.taps, spec.axis, nominal.spec.filter.linear_phase)
        objective = nominal.spec.objective.objective_value(basis)
    taps = filter.taps * remaining_factor
    return RealDesign(b=taps, a=np.ones(1), sos=None, objective=objective, _summary=summary)


def _recursive_design(filter: Filter, summary: str) -> RealDesign:
    b, a = (polynomial.astype(float) for polynomial in polynomials(filter))
    cascade = Coefficients("cascade", convert(filter, "cascade").sections)
    sos = np.array(named_arrays(cascade)["sos"])
    return RealDesign(b=b, a=a, sos=sos, objective=None, _summary=summary)


def _summary(name: str, filter: Filter, verdict: Verdict, notes: Iterable[Note]) -> str:
    size = f"{filter.order + 1} taps" if filter.structure == "fir" else f"order {filter.order}"
    rows = [
        (finding.label, f"asked {finding.asked}; achieved {finding.achieved}")
        for finding in verdict.findings
    ]
    rows += [("note", str(note)) for note in notes]
    return "\n".join([f"{name}: real coefficients, {size}", "", *aligned(rows)])


def nominal_table(design: RealDesign) -> dict[str, Any]:
    """Return the contents of `nominal.json`."""
    table: dict[str, Any] = {"b": design.b.real.tolist()}
    if np.iscomplexobj(design.b):
        table["b_imag"] = design.b.imag.tolist()
    if design.sos is not None:
        table["a"] = design.a.tolist()
        table["sos"] = design.sos.tolist()
    if design.objective is not None:
        table["objective"] = float(design.objective)
    return table
