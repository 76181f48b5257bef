"""The schedulability analysis: whether the machine keeps up with its input, and with what latency.

The sequencer is a fixed-priority scheduler with no preemption, in which the last routine that is
due goes first. The order of the tasks is therefore the same whenever the input comes. Later input
can only make tasks later, and no queue longer, so the worst case is input that comes as fast as it
may. The analysis simulates that case, one task at a time, until its pattern has repeated.

In this timeline a frame comes every 9 clocks. Routine A has 3 instructions. Routine B has 4, and
decimates by 2. A dash is one of the two clocks in which a task's first instruction is fetched.

    clock     0  1  2  3  4  5  6  7  8  9  10 11 12 13 14 15 16 17 18 19 20 21
    frame     0                          1                          2
    issued       -  -  A  A  A  -  -  B  B  B  B  -  -  A  A  A        -  -  A
    output                                     |<- pipeline ->y

With a pipeline depth of 4, frame 0 gives its output after 16 clocks. Frame 1 has to wait for B, but
A has finished with it by the time that frame 2 comes, so no frame needs to be queued.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import ceil, prod
from typing import NamedTuple

from designer.hdl.architectures.microcoded import pipeline
from designer.hdl.architectures.microcoded.instructions import Program

_REPETITIONS = 3
"""The repetitions of the pattern that are simulated. The last must lag no more than the second."""


@dataclass(frozen=True)
class Conditions:
    """All that decides when a program's tasks run, besides the program."""

    channels: int
    period: Fraction
    """The clocks per input frame."""
    pipeline_depth: int
    is_queued: bool
    """A frame may come before the first routine has finished with the one before."""
    output_spacing: Fraction
    """The least clocks from one output word to the next, or 0 if each leaves when it is ready."""


@dataclass(frozen=True)
class ResponseTimes:
    """The result of the analysis. Times are in clocks from the last word of an input frame."""

    backlog: int
    """The most frames that wait in the queue."""
    earliest: int
    """The least time to the first output that a frame causes."""
    latest: int
    """The most time to that output."""
    tail: int
    """The most by which a frame's last output comes after `latest`."""
    is_evenly_spaced: bool
    """With an output spacing, each output after a frame's first is ready before its turn."""


class _Run(NamedTuple):
    """One output of a routine, which takes a task for each channel."""

    routine: int
    instructions: int


def busy_clocks_per_frame(program: Program, channels: int) -> Fraction:
    """Return the mean number of clocks for which the machine works on each input frame."""
    clocks = Fraction(0)
    for tasks, runs in zip(program.tasks, program.workload.runs_per_input, strict=True):
        all_phases = sum(pipeline.FETCH_CLOCKS + len(task) for task in tasks)
        clocks += runs * Fraction(all_phases, len(tasks))
    return clocks * channels


@lru_cache(maxsize=1024)
def response_times(program: Program, conditions: Conditions) -> ResponseTimes | None:
    """Return the worst-case times of a program, or None if it cannot keep up."""
    period = conditions.period
    if busy_clocks_per_frame(program, conditions.channels) > period:
        return None
    pattern = _runs_by_frame(program)
    pattern = pattern * (len(pattern) * period).denominator  # to last a whole number of clocks
    jitter = _arrival_jitter(program, period)
    machine = _Simulation(conditions, last_routine=len(program.tasks) - 1)
    first_outputs, last_outputs, overruns, longest_wait = [], [], [], 0
    for frame, runs in enumerate(pattern * _REPETITIONS):
        arrival = frame * period.numerator // period.denominator
        if not conditions.is_queued and arrival - jitter < machine.first_routine_done:
            return None
        accepted = machine.accept_frame(arrival)
        longest_wait = max(longest_wait, accepted - arrival + jitter)
        outputs = machine.run(runs)
        if outputs:
            first_outputs.append(outputs[0] - arrival)
            last_outputs.append(outputs[-1] - arrival)
        if (frame + 1) % len(pattern) == 0:
            overruns.append(machine.overrun(arrival))
    before, after = overruns[-2:]
    if after.sequencer > before.sequencer or after.output > before.output:
        return None
    return ResponseTimes(
        backlog=ceil(longest_wait / period) if conditions.is_queued else 0,
        earliest=min(first_outputs),
        latest=max(first_outputs) + jitter,
        tail=max(last_outputs) - max(first_outputs),
        is_evenly_spaced=machine.is_evenly_spaced,
    )


def _arrival_jitter(program: Program, period: Fraction) -> int:
    """Return the most clocks by which a frame's writing can differ from the simulated time."""
    jitter = 0
    if program.stores_results:
        jitter += pipeline.WRITE_COLLISION_CLOCKS
    if period.denominator > 1:  # the source may round its times the other way
        jitter += 1
    return jitter


@lru_cache(maxsize=64)
def _runs_by_frame(program: Program) -> list[list[_Run]]:
    """Return the runs that each input frame causes, in order, until their pattern repeats."""
    ratios = [routine.ratio for routine in program.workload.routines]
    inputs, outputs = [0] * len(ratios), [0] * len(ratios)

    def runs_after_input(routine: int) -> Iterator[_Run]:
        inputs[routine] += 1
        ratio, tasks = ratios[routine], program.tasks[routine]
        while outputs[routine] * ratio.denominator < inputs[routine] * ratio.numerator:
            yield _Run(routine, len(tasks[outputs[routine] % len(tasks)]))
            outputs[routine] += 1
            if routine + 1 < len(ratios):
                yield from runs_after_input(routine + 1)

    frames = prod(ratio.denominator for ratio in ratios)
    return [list(runs_after_input(0)) for _ in range(frames)]


class _Overrun(NamedTuple):
    """The clocks after a frame's arrival until the sequencer and the output are free again."""

    sequencer: int
    output: Fraction


@dataclass
class _Simulation:
    """The state of the machine, as the clocks on which things last happened or may next happen."""

    conditions: Conditions
    last_routine: int
    frame_accepted: int = -1
    """When the newest frame was handed to the first routine."""
    first_routine_done: int = -1
    """When the first routine last issued the last instruction of a task."""
    sequencer_free: int = -1
    """When the next task can start."""
    output_turn: int = 0
    """When the next output may leave, times the denominator of the output spacing."""
    is_evenly_spaced: bool = True

    def accept_frame(self, arrival: int) -> int:
        """Hand a frame to the first routine, and return the clock on which that happens."""
        if self.conditions.is_queued:
            self.frame_accepted = max(
                arrival + pipeline.QUEUE_CLOCKS,
                max(self.frame_accepted, self.first_routine_done) + pipeline.DUE_CLOCKS,
            )
        else:
            self.frame_accepted = arrival
        return self.frame_accepted

    def run(self, runs: list[_Run]) -> list[int]:
        """Run all the tasks that the accepted frame causes, and return when its outputs appear."""
        conditions = self.conditions
        due = self.frame_accepted + pipeline.DUE_CLOCKS
        outputs: list[int] = []
        for routine, instructions in runs:
            for _ in range(conditions.channels):
                start = max(self.sequencer_free, due)
                self.sequencer_free = start + pipeline.FETCH_CLOCKS + instructions
                last_issue = self.sequencer_free - 1
                if routine == 0:
                    self.first_routine_done = last_issue
                if routine == self.last_routine:
                    leaves = last_issue + conditions.pipeline_depth
                    if conditions.output_spacing:
                        leaves = self._wait_for_turn(leaves, is_first_of_frame=not outputs)
                    outputs.append(leaves + pipeline.OUTPUT_CLOCKS)
        return outputs

    def _wait_for_turn(self, ready: int, *, is_first_of_frame: bool) -> int:
        """Return the clock on which a result leaves the accumulator. No task starts until then."""
        spacing = self.conditions.output_spacing
        scale = spacing.denominator  # integers are much faster here than fractions
        if ready * scale < self.output_turn:
            turn = self.output_turn
        else:
            turn = (ready + pipeline.PACING_CLOCKS) * scale
            if not is_first_of_frame:
                self.is_evenly_spaced = False
        leaves = (turn + scale - 1) // scale
        self.output_turn = turn + spacing.numerator
        self.sequencer_free = leaves + 1
        return leaves

    def overrun(self, arrival: int) -> _Overrun:
        """Return how far the work reaches beyond the arrival of the newest frame."""
        turn = Fraction(self.output_turn, self.conditions.output_spacing.denominator)
        return _Overrun(max(self.sequencer_free - arrival, 0), max(turn - arrival, Fraction(0)))
