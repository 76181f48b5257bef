"""The papers' examples of convex and least-squares design."""

import json
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.common import ROOT, marked, run, table
from designer._search.least_squares import solvers

# Taps: Lu's word length, his QPR column, and the true optimum.
_TABLE_I = {
    7: (8, 0.0311, 0.0310816),
    15: (8, 0.0060, 0.00603443),
    23: (8, 0.0012, 0.00121086),
    31: (8, 2.291e-4, 2.29080e-4),
    39: (8, 7.35e-5, 7.35494e-5),
    47: (12, 1.122e-5, 1.11463e-5),
    55: (12, 3.456e-6, 3.45581e-6),
    63: (12, 1.039e-6, 9.54586e-7),
    71: (12, 4.30e-7, 3.28907e-7),
    79: (12, 2.375e-7, 1.81022e-7),
}
# What the objective is, how to print it, the paper's figure, and the most that will do.
_EXAMPLES = {
    "lowpass30": ("stopband, dB", lambda v: 20 * np.log10(v), "-56", -56.8),
    "pink50": ("error, dB", float, "0.5", 0.505),
    "antenna12": ("sidelobes, dB", lambda v: 20 * np.log10(v), "-19", -30.7),
    "filterbank48": ("stopband energy", float, "", 5.20e-4 * 1.02),
}


def _lu_rows() -> Iterator[list[object]]:
    """The word length is that of the cosine coefficients, and the edges are 0.4 pi and 0.5 pi."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    omega = np.pi * np.r_[0.2 + 0.2 * nodes, 0.75 + 0.25 * nodes]
    root, stop = np.sqrt(np.pi * np.r_[0.2 * weights, 0.25 * weights]), np.zeros(1, np.int64)
    methods = (
        solvers.quadratic_relaxation,
        lambda *problem: solvers.semidefinite_relaxation(*problem, np.random.default_rng(0)),
        lambda *problem: solvers.closest_vector(*problem, 200_000_000, stop)[0],
    )
    for method in methods:  # loads the kernel and the solver
        method(np.eye(2), np.full(2, 0.3))
    for taps, (bits, relaxed, optimum) in _TABLE_I.items():
        matrix, target = (
            root[:, None] * np.cos(np.outer(omega, np.arange(taps // 2 + 1))) / 2**bits,
            root * (omega < 1.5),
        )
        cells = []
        for method, most in zip(methods, (1.05 * relaxed, np.inf, optimum * 1.00001), strict=True):
            started = time.perf_counter()
            error = np.sum((matrix @ method(matrix, target) - target) ** 2)
            seconds = time.perf_counter() - started
            cells.append(
                marked(
                    f"{error:.5e} ({seconds:.2f} s)",
                    error <= most and (seconds < 1 or most == np.inf),
                )
            )
        yield [taps, bits, f"{relaxed:.3e}", *cells]


def least_squares_table() -> str:
    return table(["taps", "bits", "paper's QP", "QP", "SDP", "closest vector"], _lu_rows())


def convex_examples() -> str:
    rows = []
    for name, (what, shown, paper, most) in _EXAMPLES.items():
        timed = run("design", ROOT / "examples" / "papers" / f"{name}.toml", "design")
        value = shown(json.loads((timed.folder / "nominal.json").read_text())["objective"])
        rows.append(
            [
                name,
                what,
                paper,
                marked(
                    f"{value:.4g} ({timed.seconds:.1f} s)", value <= most and timed.seconds < 10
                ),
            ]
        )
    return table(["example", "objective", "paper", "`designer design`"], rows)
