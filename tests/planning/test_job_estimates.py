"""The planner's estimates for a few quick benchmark jobs do not grow.

The benchmarks measure the jobs by synthesis, which is slow. Here each estimate is held to a ceiling
about 3% above its present value, so that a worse plan fails the tests.
"""

import pytest

import designer
from designer.hdl.architectures.block_fir import BlockFir
from designer.hdl.architectures.microcoded.architecture import Microcoded
from support import ROOT

JOBS = ROOT / "benchmarks" / "jobs"


@pytest.mark.parametrize(
    ("job", "cells", "ram_blocks", "last_architecture", "is_chain"),
    [
        ("speech", 137, 2, Microcoded, False),
        ("hackrf_by_2", 520, 0, BlockFir, False),
        ("pdm_microphone", 405, 3, Microcoded, True),
        ("hackrf_by_32", 1295, 0, BlockFir, True),
    ],
)
def test_a_job_with_a_clock_stays_within_its_cells_and_ram_blocks(
    job, cells, ram_blocks, last_architecture, is_chain
):
    design = designer.build(JOBS / f"{job}.toml")
    assert design.estimate["logic_cells"] <= cells
    assert design.estimate["ram_blocks"] <= ram_blocks
    # If either of these changes, the jobs no longer cover every kind of plan.
    assert isinstance(design._built.core.plan.architectures[-1], last_architecture)
    assert (len(design.stages) > 1) == is_chain


@pytest.mark.parametrize(
    ("job", "cells"), [("sinc3_rates", 355), ("hackrf_rx_rates", 1600), ("hackrf_tx_rates", 1335)]
)
def test_a_job_with_a_list_of_rates_stays_within_its_cells(job, cells):
    estimate = designer.build(JOBS / f"{job}.toml").estimate
    assert estimate["logic_cells"] <= cells
    assert estimate["ram_blocks"] == 0


def test_a_job_with_no_clock_stays_within_its_adders():
    design = designer.build(JOBS / "narrow.toml")
    assert design.complexity["adders"] <= 39
