"""How time and memory grow, and what the first run costs."""

import tempfile
import time
from collections.abc import Iterator

import numpy as np

import designer
from benchmarks.adders import figure, write_mask
from benchmarks.common import OUT, SPECS, marked, run, table

_MOST_COMPILING_S = 30


def _rows() -> Iterator[list[object]]:
    for taps, stop in ((150, 0.247), (600, 0.2117)):
        path = write_mask(
            f"lowpass {taps}", [(0, 0.2, "ripple_db = 0.1"), (stop, 1, "attenuation_db = 80")]
        )
        timed = run("build", path, "scaling")
        within = marked(f"{timed.seconds:.0f}", timed.seconds < 180 and timed.megabytes < 2048)
        yield [
            f"80 dB lowpass, designed, {len(timed.design.coefficients['b'])} taps",
            figure(timed.design, path),
            within,
            f"{timed.megabytes:.0f}",
        ]
    for taps in (256, 1024, 4096, 8192):
        path = OUT / f"random_{taps}.txt"
        np.savetxt(path, np.random.default_rng(0).integers(-(2**17), 2**17, taps), "%d")
        timed = run("build", path, "scaling")
        within = marked(
            f"{timed.seconds:.0f}", taps > 4096 or (timed.seconds < 60 and timed.megabytes < 1024)
        )
        yield [
            f"{taps} random 18-bit taps, imported",
            timed.design.complexity["adders"],
            within,
            f"{timed.megabytes:.0f}",
        ]


def sizes() -> str:
    return table(["filter", "adders", "seconds", "MiB"], _rows())


def _delays() -> Iterator[list[object]]:
    audio = np.random.default_rng(0).integers(-(2**15), 2**15, 60 * 48_000)
    for name in ("skaf_fir_adders", "biquad_lp1x5"):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                run("build", SPECS / f"{name}.toml", "cold", NUMBA_CACHE_DIR=cache)
                for _ in range(2)
            )
        extra = cold.seconds - warm.seconds
        yield [
            f"compiling, on the first build of {name}",
            marked(f"{extra:.1f}", extra < _MOST_COMPILING_S),
        ]
        design, started = designer.build(warm.folder), time.perf_counter()
        design.simulate(audio)
        yield [
            f"a minute at 48 kHz through the model of {name}",
            f"{time.perf_counter() - started:.1f}",
        ]


def delays() -> str:
    return table(["what", "seconds"], _delays())
