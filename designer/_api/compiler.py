"""The stages in order: specification, integers, word lengths, core."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from designer._built import Built, History
from designer._choices import Progress
from designer._errors import InfeasibleError
from designer._fixedpoint.plan import plan_word_lengths
from designer._fixedpoint.section_order import narrowest_order
from designer._fixedpoint.words import WordLengths
from designer._spec.check import check
from designer._spec.model import Specification
from designer._structures.cost import Measure
from designer._structures.filters import Filter, IntegerFilter
from designer.hdl.core import build_core
from designer.hdl.datapath.lowering import lower
from designer.hdl.netlist.names import legal_name


@contextmanager
def repeatable() -> Iterator[None]:
    """BLAS sums in an order that depends on its threads, and results must not."""
    with threadpool_limits(1):
        yield


def compile_specification(spec: Specification, progress: Progress) -> Built:
    from designer._search.driver import search  # slow to import, and a saved design needs none

    with repeatable():
        outcome = search(spec, progress)
    progress("building the datapath", outcome.best.cost)
    spec, plain, shared = outcome.spec, None, None
    if outcome.rounded:
        plain, shared = (_adders(spec, outcome.rounded, measure) for measure in ("csd", "adders"))
    history = History(
        outcome.best.method, outcome.status, plain, shared, outcome.comparison, outcome.notes
    )
    filter = outcome.best.filter
    if spec.search.method in ("auto", "exact") and not spec.filter.coefficients:
        filter = narrowest_order(filter, spec.hardware)
    return assemble(spec, filter, outcome.best.gain, history, outcome.nominal)


def _words(
    spec: Specification, filter: IntegerFilter, guard_bits: tuple[int, ...] | None = None
) -> WordLengths:
    return plan_word_lengths(
        filter, spec.hardware, spec.filter.decimate, spec.filter.interpolate, guard_bits
    )


def _adders(spec: Specification, filter: IntegerFilter, measure: Measure) -> int:
    return lower(_words(spec, filter), measure).adders


def assemble(
    spec: Specification,
    filter: IntegerFilter,
    gain: float,
    history: History,
    nominal: Filter | None,
    guard_bits: tuple[int, ...] | None = None,
) -> Built:
    """The one way to a `Built`, so that no design that misses its specification becomes one."""
    with repeatable():
        verdict = check(spec, filter.real(), gain)
    if not verdict.holds:
        raise InfeasibleError(
            f"the coefficients miss {verdict.failures[0]}; build again from the specification"
        )
    core = build_core(legal_name(spec.name), _words(spec, filter, guard_bits), spec.search.measure)
    return Built(spec, core, verdict, history, nominal)
