"""The table of criteria, by the name that `kind` gives."""

import difflib
import threading
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny, ValidationInfo

from designer._spec.criteria import approximation, decibels, levels, shape, time
from designer._spec.criteria.base import Criterion
from designer._spec.fields import spellings

KINDS: dict[str, type[Criterion]] = {
    "level": levels.Level,
    "energy": levels.Energy,
    "relative_mask": levels.RelativeMask,
    "band_edge": levels.BandEdge,
    "peak_error": approximation.PeakError,
    "squared_error": approximation.SquaredError,
    "l1_error": approximation.L1Error,
    "phase_error": approximation.PhaseError,
    "hilbert": approximation.Hilbert,
    "differentiator": approximation.Differentiator,
    "db_error": decibels.DecibelError,
    "equalizer": decibels.Equalizer,
    "monotonic": shape.Monotonic,
    "concavity": shape.Concavity,
    "slope": shape.Slope,
    "slope_db": shape.SlopeDb,
    "flatness": shape.Flatness,
    "zero": shape.Zero,
    "dc_gain": time.DcGain,
    "envelope": time.Envelope,
    "nyquist": time.Nyquist,
    "tap_error": time.TapError,
    "sparsity": time.TapError,
    "self_orthogonality": time.SelfOrthogonality,
}
_BUILDING = threading.Lock()
"""Before pydantic 2.14, threads that first use a deferred model together race."""


def kind_of(table: Any) -> type[Criterion]:
    keys = spellings(table)
    kind = str(table[keys["kind"]]).strip().lower() if "kind" in keys else ""
    if kind not in KINDS:
        near = difflib.get_close_matches(kind, KINDS, n=1)
        remedy = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(KINDS)}"
        raise ValueError(f"kind = {kind!r:.40} is not known; {remedy}")
    return KINDS[kind]


def parse_criterion(table: Any, context: Any = None) -> Criterion:
    kind = kind_of(table)
    with _BUILDING:
        kind.model_rebuild()
    return kind.model_validate(table, context=context)


def _parse(table: Any, info: ValidationInfo) -> Criterion:
    return parse_criterion(table, info.context)


AnyCriterion = Annotated[SerializeAsAny[Criterion], BeforeValidator(_parse)]
