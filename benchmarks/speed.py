"""Whole builds, timed in turn with this checkout and with another.

`python -m benchmarks.speed CHECKOUT [PATTERN ...]` prints the table for the rows that match.
"""

import sys
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.adders import count_of, other_masks, target_rows
from benchmarks.common import OUT, ROOT, SPECS, Timed, run, table

_REBUILDS = 3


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
        yield ["total, or geometric mean", was, total, "", "", f"{elapsed:.2f}", f"{cpu:.2f}"]
    if _is_chosen("rebuilding", patterns):
        yield _rebuilding_row(other, saved)


def _rebuilding_row(other: Path, saved: list[Path]) -> list[object]:
    pairs = [(_build(other, folder), _build(ROOT, folder)) for folder in saved * _REBUILDS]
    elapsed = median(now.seconds / before.seconds for before, now in pairs)
    cpu = median(now.cpu_seconds / before.cpu_seconds for before, now in pairs)
    times = [f"{median(timed.seconds for timed in side):.1f}" for side in zip(*pairs, strict=True)]
    return ["rebuilding a saved design", "", "", *times, f"{elapsed:.2f}", f"{cpu:.2f}"]


def paired(other: Path, patterns: Sequence[str]) -> str:
    if not (other / "designer" / "__main__.py").is_file():
        sys.exit(f"{other} is no checkout of this project; make one with `git worktree add`")
    header = ["filter", "cost before", "now", "seconds before", "now", "ratio", "ratio of CPU time"]
    return table(header, _paired_rows(other.resolve(), patterns))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    paired(Path(sys.argv[1]), sys.argv[2:] or ["*"])
