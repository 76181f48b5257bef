"""The time and memory of large and hard builds, and what the first one costs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.adders import figure, write_mask
from benchmarks.common import OUT, SPECS, Timed, marked, run, table

_MOST_MEGABYTES = 1024
_MOST_COMPILING_S = 30
_PASS, _STOP = "ripple_db = 0.1", "attenuation_db = 80"
_CASCADE = '[filter]\nstructure = "cascade"\n'
_DELAYED = "ripple_db = 0.5\nmin_group_delay_samples = {}\nmax_group_delay_samples = {}"
# By name: the bands, the rest of the specification, and the target in seconds.
_MASKS = {
    "80 dB lowpass of about 150 taps": ([(0, 0.2, _PASS), (0.247, 1, _STOP)], "", 180),
    "80 dB lowpass of about 600 taps": ([(0, 0.2, _PASS), (0.2117, 1, _STOP)], "", 180),
    "FIR with bounds on its group delay": (
        [(0, 0.2, _DELAYED.format(11, 13)), (0.32, 1, "attenuation_db = 55")],
        '[filter]\nphase = "any"\n',
        15,
    ),
    "cascade with bounds on its group delay": (
        [(0, 0.2, _DELAYED.format(7, 10)), (0.35, 1, "attenuation_db = 45")],
        _CASCADE,
        15,
    ),
    "2 Hz bandpass of order 10 at 44 kHz": (
        [(0, 45, "max_db = -60"), (49, 51, "ripple_db = 1"), (55, 22_000, "max_db = -60")],
        f"sample_rate = 44000\n{_CASCADE}order = 10\n",
        15,
    ),
    "30 Hz recursive highpass at 48 kHz": (
        [(0, 10, "attenuation_db = 30"), (30, 24_000, "ripple_db = 1")],
        f"sample_rate = 48000\n{_CASCADE}",
        15,
    ),
    "minimum phase with 963 taps": (
        [(0, 0.268, "ripple_db = 0.1"), (0.278, 1, "attenuation_db = 60")],
        '[filter]\ntaps = 963\nphase = "minimum"\n',
        120,
    ),
}


def _random_taps(count: int) -> Path:
    path = OUT / f"random_{count}.txt"
    np.savetxt(path, np.random.default_rng(0).integers(-(2**17), 2**17, count), "%d")
    return path


def _row(name: str, timed: Timed, limit_s: float, mask: Path | None = None) -> list[object]:
    return [
        name,
        figure(timed.design, mask) if mask else timed.design.complexity["adders"],
        marked(f"{timed.seconds:.1f} / {limit_s:.0f}", timed.seconds <= limit_s),
        marked(f"{timed.megabytes:.0f}", timed.megabytes <= _MOST_MEGABYTES),
    ]


def _rows() -> Iterator[list[object]]:
    for name, (bands, head, limit_s) in _MASKS.items():
        mask = write_mask(name, bands, head)
        yield _row(name, run("build", mask, "scaling"), limit_s, mask)
    for count in (256, 4096):
        timed = run("build", _random_taps(count), "scaling")
        yield _row(f"{count} random 18-bit taps, imported", timed, 60)
    for name in ("skaf_fir_adders", "biquad_lp1x5"):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                run("build", SPECS / f"{name}.toml", "cold", NUMBA_CACHE_DIR=cache)
                for _ in range(2)
            )
        limit_s = warm.seconds + _MOST_COMPILING_S
        yield _row(f"{name}, as the first build after installing", cold, limit_s)


def times() -> str:
    return table(["build", "adders", "seconds / target", "MiB"], _rows())
