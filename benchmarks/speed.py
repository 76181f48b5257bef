"""Whole builds, timed in turn with this checkout and with another.

`python -m benchmarks.speed CHECKOUT [PATTERN ...]` prints the table for the rows that match.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.adders import count_of, other_masks, target_rows, write_mask
from benchmarks.common import OUT, ROOT, SPECS, Timed, marked, run, table

_MOST_RATIO = 0.5
_REBUILDS = 3
_CASCADE = '[filter]\nstructure = "cascade"\n'
_DELAYED = "ripple_db = 0.5\nmin_group_delay_samples = {}\nmax_group_delay_samples = {}"
_HARD_MASKS = {
    "group delay FIR": (
        [(0, 0.2, _DELAYED.format(11, 13)), (0.32, 1, "attenuation_db = 55")],
        '[filter]\nphase = "any"\n',
        15,
    ),
    "group delay cascade": (
        [(0, 0.2, _DELAYED.format(7, 10)), (0.35, 1, "attenuation_db = 45")],
        _CASCADE,
        15,
    ),
    "narrow bandpass": (
        [(0, 45, "max_db = -60"), (49, 51, "ripple_db = 1"), (55, 22_000, "max_db = -60")],
        f"sample_rate = 44000\n{_CASCADE}order = 10\n",
        15,
    ),
    "narrow highpass": (
        [(0, 10, "attenuation_db = 30"), (30, 24_000, "ripple_db = 1")],
        f"sample_rate = 48000\n{_CASCADE}",
        15,
    ),
    "minimum phase 963": (
        [(0, 0.268, "ripple_db = 0.1"), (0.278, 1, "attenuation_db = 60")],
        '[filter]\ntaps = 963\nphase = "minimum"\n',
        120,
    ),
}


def _build(checkout: Path, source: Path, *flags: str) -> Timed:
    """With byte code and kernels cached, as in an installed copy, but not in the checkout."""
    side = "now" if checkout == ROOT else "before"
    return run(
        "build",
        source,
        side,
        *flags,
        PYTHONPATH=str(checkout),
        PYTHONSAFEPATH="1",
        PYTHONDONTWRITEBYTECODE="",
        PYTHONPYCACHEPREFIX=str(OUT / "byte-code"),
        NUMBA_CACHE_DIR=str(OUT / f"kernels-{side}"),
    )


def _is_chosen(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatch(name.replace(" ", "_"), pattern) for pattern in patterns)


def _paired_rows(other: Path, patterns: Sequence[str]) -> Iterator[list[object]]:
    saved = []
    for name in ("skaf_fir_adders", "biquad_lp1x5"):  # compiles the kernels
        saved.append(_build(other, SPECS / f"{name}.toml", "--effort", "low").folder)
        _build(ROOT, SPECS / f"{name}.toml", "--effort", "low")
    cases = [(SPECS / f"{row['spec']}.toml", row["figure"]) for row in target_rows()]
    cases += [(path, "adders") for path in other_masks()]
    costs, ratios = [], []
    for path, figure in cases:
        if _is_chosen(path.stem, patterns):
            before, now = _build(other, path), _build(ROOT, path)
            costs.append([count_of(timed.design, figure) for timed in (before, now)])
            ratios.append((now.seconds / before.seconds, now.cpu_seconds / before.cpu_seconds))
            times = [f"{timed.seconds:.1f}" for timed in (before, now)]
            yield [path.stem, *costs[-1], *times, *(f"{ratio:.2f}" for ratio in ratios[-1])]
    if costs:
        was, total = map(sum, zip(*costs, strict=True))
        elapsed, cpu = map(geometric_mean, zip(*ratios, strict=True))
        mean = marked(f"{elapsed:.2f}", elapsed <= _MOST_RATIO)
        yield [
            "total, or geometric mean",
            was,
            marked(total, total <= was),
            "",
            "",
            mean,
            f"{cpu:.2f}",
        ]
    if _is_chosen("rebuilding", patterns):
        yield _rebuilding_row(other, saved)


def _rebuilding_row(other: Path, saved: list[Path]) -> list[object]:
    pairs = [(_build(other, folder), _build(ROOT, folder)) for folder in saved * _REBUILDS]
    elapsed = median(now.seconds / before.seconds for before, now in pairs)
    cpu = median(now.cpu_seconds / before.cpu_seconds for before, now in pairs)
    times = [f"{median(timed.seconds for timed in side):.1f}" for side in zip(*pairs, strict=True)]
    ratio = marked(f"{elapsed:.2f}", elapsed <= _MOST_RATIO)
    return ["rebuilding a saved design", "", "", *times, ratio, f"{cpu:.2f}"]


def paired(checkout: str | None = None, patterns: Sequence[str] = ("*",)) -> str:
    """The other checkout is named by the variable BASELINE unless it is given."""
    other = Path(checkout or os.environ.get("BASELINE") or "")
    if other == Path() or not (other / "designer" / "__main__.py").is_file():
        sys.exit(
            "the paired timing needs another checkout of this project; set BASELINE to its path"
        )
    header = ["filter", "cost before", "now", "seconds before", "now", "ratio", "ratio of CPU time"]
    return table(header, _paired_rows(other.resolve(), patterns))


def hard_masks(patterns: Sequence[str] = ("*",)) -> str:
    def rows() -> Iterator[list[object]]:
        for name, (bands, head, limit_s) in _HARD_MASKS.items():
            if _is_chosen(name, patterns):
                timed = _build(ROOT, write_mask(name, bands, head))
                seconds = marked(f"{timed.seconds:.1f}", timed.seconds <= limit_s)
                yield [name, timed.design.complexity["adders"], seconds, f"{timed.cpu_seconds:.1f}"]

    return table(["filter", "adders", "seconds", "CPU seconds"], rows())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    paired(sys.argv[1], sys.argv[2:] or ["*"])
    hard_masks(sys.argv[2:] or ["*"])
