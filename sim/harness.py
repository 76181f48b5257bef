"""Setting up a run in a folder: the HDL harness round the DUT, its steps, and the job."""

import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from designer._choices import Simulator
from designer._fixedpoint.model import run_last_flags
from designer.sim.dut import Dut
from designer.sim.job import JOB_FILE, STEPS_FILE, TRACE_FILE, WAVEFORM_FILE, Job, TestCase
from designer.sim.ports import Ports
from designer.sim.run_plan import RunPlan
from designer.sim.steps import Script, script_for
from designer.sim.stimulus import Stimulus, estimated_clocks
from designer.sim.trace import OUTPUT_ROLES, closing_row
from designer.templates import render_template

_POLLS_PER_SECOND = 10
_HANDSHAKE_SEED = 3


def write_job(folder: Path, plan: RunPlan) -> Job:
    """Write the steps, the job and an empty trace, and return the job."""
    rng = np.random.default_rng(_HANDSHAKE_SEED)
    cases: list[TestCase] = []
    with (folder / STEPS_FILE).open("wb") as steps_file:
        previous = None
        for stimulus, dut in plan.cases:
            if not dut.ports.is_axi:
                stimulus = replace(stimulus, has_back_pressure=False)
            script = script_for(stimulus, dut, rng, previous)
            cases.append(_test_case(stimulus, script, dut))
            steps_file.write(script.text)
            previous = dut
    job = Job(tuple(cases), 1 + int(plan.clocks_per_second / _POLLS_PER_SECOND))
    (folder / JOB_FILE).write_bytes(pickle.dumps(job))
    (folder / TRACE_FILE).write_bytes(b"")
    return job


def write_harness(
    folder: Path, ports: Ports, simulator: Simulator, *, with_waveform: bool = False
) -> str:
    """Write the harness in the simulator's language, and return the name of its file."""
    top = f"{ports.module}_harness".lower()  # GHDL reports names in lower case
    suffix = "vhd" if simulator == "ghdl" else "v"
    text = render_template(
        f"harness.{suffix}.j2",
        top=top,
        ports=ports,
        output_roles=OUTPUT_ROLES,
        steps_file=STEPS_FILE,
        trace_file=TRACE_FILE,
        # The other simulators are asked for a waveform on their command lines.
        waveform_file=WAVEFORM_FILE if with_waveform and simulator == "icarus" else None,
        closing_row=closing_row(ports),
    )
    name = f"{top}.{suffix}"
    (folder / name).write_text(text)
    return name


def _test_case(stimulus: Stimulus, script: Script, dut: Dut) -> TestCase:
    """Return what the reference model and the contract predict for a script."""
    data = dut.expected_words(script.samples)
    return TestCase(
        name=stimulus.name + dut.at_rate_phrase,
        ports=dut.ports,
        data=data,
        last=_expected_last_flags(script, len(data), dut),
        channel=np.arange(len(data)) * dut.contract.out_lanes % dut.model.channels,
        input_needed=dut.inputs_needed(len(data)),
        required_words=script.required_words,
        is_paced=stimulus.source == "paced",
        is_sink_ready=not stimulus.has_back_pressure and stimulus.ending != "blocked",
        is_drained=stimulus.ending == "drained",
        estimated_clocks=math.ceil(estimated_clocks(stimulus, dut)),
    )


def _expected_last_flags(script: Script, output_words: int, dut: Dut) -> NDArray[np.bool_]:
    if "out_last" not in dut.ports.names:
        return np.zeros(output_words, bool)
    contract = dut.contract
    flags = run_last_flags(
        dut.model.fixed_chain, script.last_flags.tolist(), contract.in_lanes, contract.out_lanes
    )
    return np.array(flags[:output_words], bool)
