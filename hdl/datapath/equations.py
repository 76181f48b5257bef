"""What a stage's coefficients say that each of its signals is, before any bits are dropped."""

from fractions import Fraction

from designer._fixedpoint.words import WordLengths
from designer._structures.cost import live_backward_signals

Equation = dict[tuple[str, int], Fraction]
"""A weight for each signal and lag."""


def equations_of(words: WordLengths) -> dict[str, Equation]:
    """The input is x and the output y. An FIR's lags count samples at its higher rate."""
    filter = words.filter
    one = 1 << filter.fraction_bits
    sums: dict[str, list[tuple[str, int, int]]] = {}
    if filter.structure == "fir":
        sums["y"] = [("x", i * words.stage.stretch, tap) for i, tap in enumerate(filter.values)]
    elif filter.structure == "lattice":
        c, k = filter.sections[0].b, filter.sections[0].a
        f = [*(f"f{m}" for m in range(len(k))), "x"]
        g = [f[0], *(f"g{m + 1}" for m in range(len(k)))]
        sums |= {f[m]: [(f[m + 1], 0, one), (g[m], 1, -k[m])] for m in range(len(k))}
        sums |= {
            g[m + 1]: [(f[m], 0, k[m]), (g[m], 1, one)]
            for m in range(live_backward_signals(filter))
        }
        sums["y"] = [(name, 0, tap) for name, tap in zip(g, c, strict=True)]
    else:
        u = [("x", 0, one)]
        y: list[tuple[str, int, int]] = []
        for number, section in enumerate(filter.sections, 1):
            v = f"v{number}"
            sums[v] = u + [(v, i, -a) for i, a in enumerate(section.a, 1)]
            w = [(v, i, b) for i, b in enumerate(section.b)]
            u, y = (u, y + w) if filter.structure == "parallel" else (w, w)
        sums["y"] = y
    return {
        name: {(s, lag): Fraction(w, one) for s, lag, w in terms if w}
        for name, terms in sums.items()
    }


def units_of(words: WordLengths) -> dict[str, int]:
    """The LSB of x and of each inner signal, as a power of two."""
    names = [name for name in equations_of(words) if name != "y"]
    is_lattice = words.stage.filter.structure == "lattice"
    guards = words.guard_bits * len(names) if is_lattice else words.guard_bits
    return {"x": 0} | {name: -guard for name, guard in zip(names, guards, strict=False)}
