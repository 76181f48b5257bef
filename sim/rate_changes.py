"""The test cases of a core with a `rate` port, in an order that changes the rate often.

The rates share the budget of clocks that a fixed rate has to itself. A run has four parts:

1. Each rate fills the core with noise, and a reset of one clock changes the rate in mid-stream.
2. The same is done with the values that are not listed.
3. A reset catches the first output on its way through the core, a clock later each time.
4. The rates take turns at their other stimuli, a few at a time.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from designer.sim.budget import choose_stimuli, shortened, total_clocks
from designer.sim.catalogue import catalogue_for
from designer.sim.dut import Dut
from designer.sim.stimulus import PlannedCase, Stimulus

_MOST_SLOWDOWN = 1.7
"""All rates together get at most this many times the clocks that the highest would take alone."""
_UNLISTED_SHARE = 0.1
"""The unlisted values get this share of the budget, on top of it."""
_SWEEP_SHARE = 0.1
"""The resets of part 3 get this further share. They skip some clocks if they would need more."""
_MOST_CASES_PER_TURN = 4
_SEED = 6


def cases_across_rates(duts: Sequence[Dut], budget: float) -> list[PlannedCase]:
    """Return test cases for all the DUTs of a core, which take about `budget` clocks together."""
    listed = [dut for dut in duts if not dut.has_unlisted_value]
    unlisted = [dut for dut in duts if dut.has_unlisted_value]
    highest = max(listed, key=_rate_of)
    # A small core runs out of stimuli well within the budget, and should stay about as quick.
    clocks_of_highest = total_clocks(choose_stimuli(highest, budget), highest)
    budget = min(budget, _MOST_SLOWDOWN * clocks_of_highest)
    stimuli = _stimuli_by_rate(listed, budget)

    fills = [PlannedCase(stimuli[_rate_of(dut)][0], dut) for dut in listed]
    for dut in unlisted:
        if _rate_of(fills[-1].dut) == _rate_of(dut):
            # Coming from the same rate, a core that ignored the value would pass.
            another = next((each for each in listed if _rate_of(each) != _rate_of(dut)), dut)
            fills.append(_short_fill(another, max_clocks=0))
        fills.append(_short_fill(dut, _UNLISTED_SHARE * budget / len(unlisted)))
    others = [[PlannedCase(each, dut) for each in stimuli[_rate_of(dut)][1:]] for dut in listed]
    on_each_path = [
        dut for dut in listed if dut.rate_choice and dut.rate_choice.is_lowest_on_its_path
    ]
    sweep_clocks = _SWEEP_SHARE * budget / len(on_each_path)
    sweeps = [case for dut in on_each_path for case in _swept_resets(dut, sweep_clocks)]
    return [*_interrupted(fills), *sweeps, *_in_turns(others)]


def _rate_of(dut: Dut) -> int:
    assert dut.rate_choice
    return dut.rate_choice.rate


def _short_fill(dut: Dut, max_clocks: float) -> PlannedCase:
    (fill,) = shortened((catalogue_for(dut).fill,), max_clocks, dut)
    return PlannedCase(fill, dut)


def _stimuli_by_rate(duts: Sequence[Dut], budget: float) -> dict[int, list[Stimulus]]:
    """Share out the budget evenly. What a low rate leaves over goes to the higher ones."""
    stimuli: dict[int, list[Stimulus]] = {}
    clocks_left = budget
    for dut in sorted(duts, key=_rate_of):
        assert dut.rate_choice
        share = max(clocks_left / (len(duts) - len(stimuli)), budget / len(duts) / 2)
        # Every register must be filled once, but not at every rate.
        max_fill_clocks = math.inf if dut.rate_choice.is_lowest_on_its_path else share
        chosen = choose_stimuli(dut, share, max_fill_clocks)
        stimuli[dut.rate_choice.rate] = chosen
        clocks_left -= total_clocks(chosen, dut)
    return stimuli


def _interrupted(cases: Sequence[PlannedCase]) -> Iterator[PlannedCase]:
    """Yield the cases with a reset of one clock between them, which finds the core at work."""
    for number, (stimulus, dut) in enumerate(cases):
        is_blocked = dut.ports.is_axi and number % 2 == 1
        stimulus = replace(
            stimulus, ending="blocked" if is_blocked else "cut", has_one_clock_reset=True
        )
        yield PlannedCase(stimulus, dut)


def _swept_resets(dut: Dut, max_clocks: float) -> Iterator[PlannedCase]:
    """Yield cases of one frame, which a reset follows after ever more clocks.

    A register at the low rate is busy for few clocks, so a reset at a random time seldom tests it.
    """
    frame = dut.padded(catalogue_for(dut).fill.samples[: dut.model.channels])
    stimulus = Stimulus("one frame between resets", frame, ending="cut", has_one_clock_reset=True)
    latency = dut.contract.latency
    affordable = int(max_clocks / total_clocks([stimulus], dut))
    for clocks in np.linspace(1, latency, min(latency, affordable), dtype=int).tolist():
        yield PlannedCase(replace(stimulus, clocks_before_cut=clocks), dut)


def _in_turns(cases_by_rate: Sequence[Sequence[PlannedCase]]) -> Iterator[PlannedCase]:
    """Yield the cases with the rates in a random order. Those of one rate keep their order."""
    rng = np.random.default_rng(_SEED)
    queues = [deque(cases) for cases in cases_by_rate]
    while queues := [queue for queue in queues if queue]:
        queue = queues[rng.integers(len(queues))]
        for _ in range(min(len(queue), int(rng.integers(1, _MOST_CASES_PER_TURN + 1)))):
            yield queue.popleft()
