"""The scoreboard, which checks each test case as soon as its trace is complete."""

import json
from dataclasses import asdict, dataclass, replace
from itertools import chain
from pathlib import Path

from designer.sim import check_latency, check_protocol, check_values
from designer.sim.fault import Fault
from designer.sim.job import TRACE_FILE, Job, TestCase
from designer.sim.ports import Ports
from designer.sim.trace import DamagedTraceError, Trace, TraceReader

_STATUS_PREFIX = "designer status: "


@dataclass(frozen=True)
class Status:
    """How far a run has come. The simulator's process prints it for its parent to read."""

    clocks: int = 0
    passed_cases: int = 0
    samples: int = 0
    """The number of output samples in the test cases that have passed."""
    fault: str | None = None
    """The message of the first fault, which ends the run."""
    is_over: bool = False

    def to_line(self) -> str:
        """Return the status as a line that stands out among the simulator's other output."""
        return _STATUS_PREFIX + json.dumps(asdict(self))

    @staticmethod
    def from_line(line: str) -> "Status | None":
        """Return the status in a line of the simulator's output, or None if it holds none."""
        if not line.startswith(_STATUS_PREFIX):
            return None
        return Status(**json.loads(line.removeprefix(_STATUS_PREFIX)))


class Scoreboard:
    """The checker of the run in one folder."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.status = Status()
        self._job = job
        self._reader = TraceReader(folder / TRACE_FILE, job.ports)

    def poll(self, *, has_ended: bool) -> None:
        """Check what is new in the trace, and update `status`.

        `has_ended` says that the simulation has finished.
        """
        try:
            for trace in self._reader.finished_cases():
                self._check(trace)
                if self.status.fault:
                    break
            is_over = has_ended or self.status.fault is not None
        except DamagedTraceError:
            # This is no pass: `verification` fails a run in which some test cases went unchecked.
            is_over = True
        self.status = replace(self.status, clocks=self._reader.clock, is_over=is_over)

    def _check(self, trace: Trace) -> None:
        status = self.status
        case = self._job.cases[status.passed_cases]
        ports = case.ports
        if status.passed_cases == 0 and not ports.contract.powers_up_reset:
            trace = trace.from_row(1)  # nothing is promised before the first edge of a reset
        fault = first_fault(case, trace, ports)
        if fault:
            self.status = replace(status, fault=fault.message(case.name))
            return
        words = int((trace.is_high("out_taken") & ~trace.is_in_reset(ports)).sum())
        self.status = replace(
            status,
            passed_cases=status.passed_cases + 1,
            samples=status.samples + words * ports.contract.out_lanes,
        )


def first_fault(case: TestCase, trace: Trace, ports: Ports) -> Fault | None:
    """Return the fault that the earliest check finds in a test case, or None if it passes.

    The checks are generators, so each runs only if those before it have found nothing.
    """
    running = trace.after_reset(ports)
    faults = chain(
        check_protocol.check_registered_outputs(trace, ports),
        check_protocol.check_quiet_in_reset(trace, ports),
        check_protocol.check_known_handshakes(running, ports),
        check_protocol.check_held_output(running, ports),
        check_values.check_values(case, running, ports),
        check_latency.check_input_waits(case, running, ports),
        check_latency.check_all_input_taken(case, running, ports),
        check_latency.check_output_times(case, running, ports),
        check_latency.check_jitter(case, running, ports),
    )
    return next(faults, None)
