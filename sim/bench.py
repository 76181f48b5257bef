"""The cocotb bench. The harness plays and records each clock; Python wakes now and then, compares
what is new, and ends the run at the first fault."""

import json
import pickle
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from designer._collector import collect_seldom
from designer.sim.job import CLOCK_NS, JOB, MARK, Job, Referee


@cocotb.test()
async def play(dut: Any) -> None:
    collect_seldom()
    job: Job = pickle.loads(Path(JOB).read_bytes())
    referee = Referee(job, Path())
    while not referee.status.is_over:
        await Timer(job.clocks_a_look * CLOCK_NS, "ns")
        referee.look(has_ended=dut.has_ended.value == 1)
        print(f"\n{MARK}{json.dumps(asdict(referee.status))}", flush=True)
