"""What the bench is told, and how it reaches a verdict."""

from dataclasses import dataclass, replace
from pathlib import Path

from designer.sim.checks import Episode, delivered_words, first_fault
from designer.sim.ports import Ports
from designer.sim.trace import DamagedTraceError, TraceReader

JOB, STEPS, TRACE, WAVEFORM = "job.pickle", "steps.txt", "trace.txt", "dump.vcd"
MARK = "designer status: "
"""Starts each line in which the bench reports."""
CLOCK_NS = 10


@dataclass(frozen=True)
class Job:
    ports: Ports
    episodes: tuple[Episode, ...]
    clocks_a_look: int

    @property
    def clocks(self) -> int:
        return sum(episode.clocks for episode in self.episodes)


@dataclass(frozen=True)
class Status:
    clocks: int = 0
    episodes: int = 0
    samples: int = 0
    """How many outputs have matched."""
    fault: str | None = None
    is_over: bool = False


class Referee:
    """Checks each episode as soon as its trace is whole."""

    def __init__(self, job: Job, folder: Path) -> None:
        self._job, self._reader = job, TraceReader(folder / TRACE, job.ports)
        self.status = Status()

    def look(self, has_ended: bool) -> None:
        job, status = self._job, self.status
        try:
            for trace in self._reader.finished_episodes():
                episode = job.episodes[status.episodes]
                if fault := first_fault(episode, trace, job.ports, not status.episodes):
                    status, has_ended = replace(status, fault=fault), True
                    break
                samples = delivered_words(trace, job.ports) * job.ports.contract.out_lanes
                status = Status(0, status.episodes + 1, status.samples + samples)
        except DamagedTraceError:
            has_ended = True
        self.status = replace(status, clocks=self._reader.clock, is_over=has_ended)
