"""Real-valued starts for a recursive specification: order, family, pairing and scaling."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from designer._convex.result import Nominal
from designer._limits import MAX_ORDER
from designer._structures.convert import spread_gain
from designer._structures.filters import Filter, Section
from designer._structures.polynomials import polynomials


def realisations(nominal: Nominal, random: np.random.Generator, count: int) -> Iterator[Nominal]:
    """The nominal design first. A higher order has more room, which may pay for itself."""
    from designer._convex.iir import cascades, in_structure  # scipy.signal is slow to import

    spec, structure = nominal.spec, nominal.filter.structure
    designs = [nominal]
    if not spec.filter.coefficients:
        least = nominal.filter.order
        orders = [least] if spec.filter.order else range(least, min(least + 2, MAX_ORDER) + 1)
        by_order = [cascades(spec, order) for order in orders]
        ranked = [found[rank] for rank in range(5) for found in by_order if rank < len(found)]
        designs += filter(None, (in_structure(design, structure) for design in ranked))
        designs = list({(d.filter.order, round(d.margin, 2)): d for d in designs}.values())
    designs = designs[: max(1, 2 * count // 3)]
    yield from designs
    if structure in ("cascade", "parallel") and len(nominal.filter.sections) > 1:
        vary = _paired_anew if structure == "cascade" else _constant_moved
        for i in range(count - len(designs)):
            design = designs[i % min(len(designs), 3)]
            yield replace(design, filter=vary(design.filter, random))


def _paired_anew(cascade: Filter, random: np.random.Generator) -> Filter:
    """Another section carries the gain, and two may swap numerators to share other adders."""
    sections = list(cascade.sections)
    i, j = random.integers(len(sections), size=2)
    sections[i], sections[j] = (
        Section(sections[j].b, sections[i].a),
        Section(sections[i].b, sections[j].a),
    )
    return spread_gain(
        Filter("cascade", tuple(sections)), carrier=int(random.integers(len(sections)))
    )


def _constant_moved(parallel: Filter, random: np.random.Generator) -> Filter:
    """The direct term joins a section, which changes all of that section's numerator."""
    *sections, constant = parallel.sections
    if constant.a or len(constant.b) != 1:
        return parallel
    i = random.integers(len(sections))
    numerator = polynomials(Filter("parallel", (sections[i], constant)))[0]
    sections[i] = Section(tuple(map(float, numerator)), sections[i].a)
    return Filter("parallel", tuple(sections))
