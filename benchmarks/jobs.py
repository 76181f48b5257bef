"""Whole jobs: a mask, the rates and a clock in; cells and MHz out."""

import csv
from collections.abc import Iterator

import designer
from benchmarks.common import ROOT, marked, run, table

_JOBS = ROOT / "benchmarks" / "jobs"
_FASTEST_ASKED_MHZ = 100
"""A faster clock is for another family; the iCE40 is held to this."""


def _rows() -> Iterator[list[object]]:
    with (_JOBS / "targets.csv").open() as file:
        targets = list(csv.DictReader(file))
    for target in targets:
        timed = run("build", _JOBS / f"{target['job']}.toml", "job")
        design, found = timed.design, designer.synthesize(timed.folder)
        figures = {
            "cells": found.logic_cells,
            "ram_blocks": found.ram_blocks,
            "adders": design.complexity["adders"],
        }
        clock_mhz = (design._built.spec.hardware.clock_rate or 0) / 1e6
        yield [
            target["job"],
            len(design.stages),
            *(
                marked(f"{value} / {target[key]}", value <= int(target[key]))
                if target[key]
                else value
                for key, value in figures.items()
            ),
            (design.estimate or {}).get("logic_cells", ""),
            marked(
                f"{found.fmax_mhz:.0f}" + f" / {clock_mhz:.4g}" * bool(clock_mhz),
                found.fmax_mhz >= min(clock_mhz, _FASTEST_ASKED_MHZ),
            ),
            marked(
                f"{timed.seconds:.0f} s, {timed.megabytes:.0f} MiB",
                timed.seconds < int(target["seconds"]) and timed.megabytes < 1000,
            ),
            target["deployed"],
        ]


def jobs_table() -> str:
    header = [
        "job",
        "stages",
        "logic cells",
        "RAM blocks",
        "adders",
        "estimate",
        "MHz / clock",
        "build",
    ]
    return table([*header, "deployed"], _rows())
