"""The least squared error at a fixed word length."""

from dataclasses import replace

from designer._convex.result import Nominal
from designer._search.least_squares import solvers
from designer._search.region import Unknowns
from designer._search.session import Session
from designer._spec.criteria.approximation import SquaredError
from designer._spec.criteria.basis import Basis, Space
from designer._spec.criteria.terms import euclidean_ball
from designer._spec.model import Specification

_NODES = 2e8


def is_least_squares(spec: Specification) -> bool:
    objective = spec.objective
    is_squares = isinstance(objective, SquaredError) and objective.of == "response"
    return (
        is_squares
        and spec.search.fraction_bits is not None
        and spec.search.method in ("auto", "exact", "qp", "sdp")
    )


def search_least_error(session: Session, spec: Specification, nominal: Nominal) -> None:
    """`spec` still has its objective. If the best integers meet all else, they set its bound."""
    objective, bits, method = spec.objective, spec.search.fraction_bits, spec.search.method
    assert isinstance(objective, SquaredError) and bits is not None
    unknowns = Unknowns.of(nominal)
    space: Space = "amplitude" if unknowns.symmetry else "taps"
    basis = Basis(space, nominal.filter.order + 1, spec.axis, unknowns.symmetry or 1)
    ball = euclidean_ball(*objective.weighted_residual(basis), 1.0)
    matrix, target, is_proved = ball.rows, ball.centre * 2.0**bits, False
    if method == "qp":
        integers = solvers.quadratic_relaxation(matrix, target)
    elif method == "sdp":
        integers = solvers.semidefinite_relaxation(matrix, target, session.random(4))
    else:
        nodes = int(_NODES * session.work * min(1.0, 40 / unknowns.size))
        integers, is_proved = solvers.closest_vector(matrix, target, nodes, session.stop)
    filter = unknowns.filter_of(integers, bits)
    error = objective.size(replace(basis, reference=filter.real().taps))
    bound = objective.bounded_at(error * (1 + 1e-6))
    relaxed = session.spec
    session.spec = relaxed.with_criteria(*(bound if c is objective else c for c in spec.criteria))
    session.offer(
        [session.verified(filter, "closest vector" if method in ("auto", "exact") else method)]
    )
    if not session.best:
        session.spec = relaxed
    elif is_proved:
        session.status = f"proved the least squared error at {bits} fraction bits"
