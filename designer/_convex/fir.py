"""The nominal design of an FIR: which method applies, and at which length."""

from dataclasses import replace

from designer._convex.fir_infeasible import explain_infeasible_fir
from designer._convex.fixed_length import design_fixed_length
from designer._convex.half_band import design_half_band
from designer._convex.length_search import shortest_length
from designer._convex.objective import design_for_objective
from designer._convex.result import NominalDesign
from designer._convex.variables import choose_space
from designer._notes import Note
from designer._spec.model import Specification

_EXCESSIVE_MARGIN = 0.99
"""A margin above this suggests that the user asked for far more taps than the mask needs."""
_FAR_FEWER_TAPS = 0.8
"""The user is told if less than this fraction of the taps would be enough."""


def design_fir(spec: Specification, slack: bool) -> NominalDesign:
    """Return real taps that meet the specification, with linear phase unless it rules that out.

    `slack` says that the taps will be quantised, so that the design should leave a margin.
    """
    if choose_space(spec) != "amplitude" and spec.filter.linear_phase:
        # Linear phase was only the default, and some requirement is not convex with it.
        spec = spec.with_filter(phase="any")
    if spec.objective:
        return design_for_objective(spec, slack)
    half_band = design_half_band(spec, quick=slack)
    if half_band:
        return half_band
    length = spec.filter.length
    if length:
        nominal = design_fixed_length(spec, length, quick=slack)
    else:
        nominal = _design_shortest(spec, quick=slack)
    if nominal is None or nominal.margin <= 0:
        raise explain_infeasible_fir(spec, nominal)
    if length and nominal.margin > _EXCESSIVE_MARGIN and not spec.criteria:
        enough = shortest_length(spec, length, roughly=True)
        if enough and enough < _FAR_FEWER_TAPS * length:
            return replace(nominal, notes=(fewer_taps_note(enough, length),))
    return nominal


def fewer_taps_note(enough: int, length: int) -> Note:
    """Return the note that `enough` taps would do, although the user asked for `length`."""
    return Note(
        f"far fewer taps do: {enough} meet this specification, where {length} were asked for"
    )


def _design_shortest(spec: Specification, quick: bool) -> NominalDesign | None:
    length = shortest_length(spec, roughly=quick)
    if not length:
        return None
    nominal = design_fixed_length(spec, length, quick=quick)
    if nominal and nominal.margin > 0:
        return nominal
    # At the very limit two solvers may disagree, so use the one that found this length.
    return design_fixed_length(spec, length, quick=True)
