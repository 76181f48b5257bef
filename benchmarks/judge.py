"""Measurements of a design by SciPy and Yosys, which share no code with the search or its check."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from designer import Design
from designer.hdl.backends.synthesis import run_yosys

Mask = list[tuple[float, float, float, float]]
"""From, to, min and max, in fractions of Nyquist and linear levels."""


def _sections(design: Design) -> list[tuple[NDArray[Any], NDArray[Any]]]:
    stored, unit = design.coefficients, 2.0**-design.fraction_bits
    return [
        (np.array(s["b"], float) * unit, np.r_[1, np.array(s.get("a", []), float) * unit])
        for s in stored.get("sections", [stored])
    ]


def exact_output(design: Design, samples: ArrayLike) -> NDArray[Any]:
    """The filter in floating point, in LSBs of the input."""
    x = np.array(samples, float)
    if design.structure == "lattice":
        k, c = (np.array(design.coefficients[key]) * 2.0**-design.fraction_bits for key in "kc")
        g, y = np.zeros(len(c)), []
        for f in x:
            for m in reversed(range(len(k))):
                f -= k[m] * g[m]
                g[m + 1] = k[m] * f + g[m]
            g[0] = f
            y.append(c @ g)
        return np.array(y)
    if design.structure == "parallel":
        return np.sum([signal.lfilter(b, a, x) for b, a in _sections(design)], 0)
    for b, a in _sections(design):
        x = signal.lfilter(b, a, x)
    return x


def measured_response(design: Design, frequencies: ArrayLike) -> NDArray[Any]:
    """At fractions of Nyquist."""
    omega = np.pi * np.asarray(frequencies, float)
    if design.structure == "lattice":
        return signal.freqz(exact_output(design, [1] + [0] * 3000), worN=omega)[1]
    parts = [signal.freqz(b, a, omega)[1] for b, a in _sections(design)]
    return np.sum(parts, 0) if design.structure == "parallel" else np.prod(parts, 0)


def read_mask(path: Path) -> Mask:
    """The bands, then the bound on the transitions if there is one."""
    spec, mask = tomllib.loads(path.read_text()), []
    nyquist = spec.get("sample_rate", 2) / 2
    for band in spec["band"]:
        half = band.get("ripple_db", np.inf) / 2
        low = 10 ** (band.get("min_db", -half) / 20)
        high = 10 ** (band.get("max_db", -band.get("attenuation_db", -half)) / 20)
        mask.append(
            (
                band["from"] / nyquist,
                band["to"] / nyquist,
                band.get("min", low),
                band.get("max", high),
            )
        )
    is_free = spec.get("filter", {}).get("transition") == "free"
    return mask if is_free else [*mask, (0, 1, 0, max(high for *_, high in mask))]


def meets(design: Design, mask: Mask) -> bool:
    for start, stop, low, high in mask:
        level = abs(measured_response(design, np.linspace(start, stop, 20_001))) / design.gain
        if level.min() < low * (1 - 1e-9) or level.max() > high * (1 + 1e-9) + 1e-13:
            return False
    return True


def yosys_adders(verilog: str, module: str) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        script = f"hierarchy -top {module}; proc; flatten; opt_clean"
        cells = run_yosys(verilog, script, Path(scratch), 600, lambda _: None)
    if {"$mul", "$div", "$mod", "$pow"} & set(cells):
        raise AssertionError(f"{module} holds a multiplier")
    return sum(cells.get(kind, 0) for kind in ("$add", "$sub", "$neg"))
