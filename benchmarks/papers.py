"""The papers' examples of convex design."""

import json

import numpy as np

from benchmarks.common import ROOT, marked, run, table

# What the objective is, how to print it, the paper's figure, and the most that will do.
_EXAMPLES = {
    "lowpass30": ("stopband, dB", lambda v: 20 * np.log10(v), "-56", -56.8),
    "pink50": ("error, dB", float, "0.5", 0.505),
    "antenna12": ("sidelobes, dB", lambda v: 20 * np.log10(v), "-19", -30.7),
    "filterbank48": ("stopband energy", float, "", 5.20e-4 * 1.02),
}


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
