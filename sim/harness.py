"""Laying out a run in a folder: the harness round the core, its steps, and the bench's job."""

import pickle
from pathlib import Path

from designer.sim.budget import Plan
from designer.sim.episodes import episodes
from designer.sim.job import JOB, STEPS, TRACE, WAVEFORM, Job
from designer.sim.subject import Subject
from designer.sim.trace import FLAGS, OUTPUTS
from designer.templates import render_template

_LOOKS_A_SECOND = 10


def write_job(
    folder: Path, plan: Plan, subject: Subject, with_waveform: bool = False
) -> tuple[Job, str]:
    """The job, and the name of the harness's file."""
    ports, expectations = subject.ports, []
    with (folder / STEPS).open("wb") as file:
        for episode, steps in episodes(plan.stimuli, subject):
            expectations.append(episode)
            file.write(steps)
    job = Job(ports, tuple(expectations), 1 + int(plan.clocks_a_second / _LOOKS_A_SECOND))
    (folder / JOB).write_bytes(pickle.dumps(job))
    (folder / TRACE).write_bytes(b"")
    top = f"{ports.module}_harness".lower()  # as GHDL reports it
    suffix = "vhd" if plan.simulator == "ghdl" else "v"
    text = render_template(
        f"harness.{suffix}.j2",
        top=top,
        ports=ports,
        outputs=OUTPUTS,
        steps=STEPS,
        trace=TRACE,
        waveform=WAVEFORM,
        dumps=with_waveform and plan.simulator == "icarus",
        # It begins an episode, which ends the last one.
        last_row="1".ljust(len(FLAGS) + ports.digits("out_user") + ports.digits("out_data"), "0"),
    )
    name = f"{top}.{suffix}"
    (folder / name).write_text(text)
    return job, name
