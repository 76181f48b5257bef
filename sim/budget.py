"""Choosing as many of the catalogue's stimuli for one DUT as fit in a budget of clocks."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace

from designer.sim.catalogue import Scenario, catalogue_for
from designer.sim.dut import Dut
from designer.sim.stimulus import Stimulus, estimated_clocks


def choose_stimuli(dut: Dut, budget: float, max_fill_clocks: float = math.inf) -> list[Stimulus]:
    """Return stimuli from the catalogue that take about `budget` clocks, or all if that is fewer.

    The families share the budget evenly: the one that has spent least gives the next scenario.
    The first stimulus is the catalogue's `fill`, which only `max_fill_clocks` can shorten.
    """
    fill, families = catalogue_for(dut)
    (fill,) = shortened((fill,), max_fill_clocks, dut)
    # However long the fill takes, the families keep half of the budget.
    clocks_left = max(budget - estimated_clocks(fill, dut), budget / 2)
    chosen: list[list[Stimulus]] = [[] for _ in families]
    queue = [(0.0, index) for index in range(len(families))]
    while queue:
        spent, index = heapq.heappop(queue)
        if clocks_left <= 0 and spent > 0:  # every family gets at least one scenario
            break
        scenario = next(families[index], None)
        if scenario is None:
            continue
        twice_an_even_share = min(1, 2 / (len(queue) + 1))
        scenario = shortened(scenario, clocks_left * twice_an_even_share, dut)
        clocks = total_clocks(scenario, dut)
        chosen[index] += scenario
        clocks_left -= clocks
        heapq.heappush(queue, (spent + clocks, index))
    return [fill, *(stimulus for family in chosen for stimulus in family)]


def shortened(scenario: Scenario, max_clocks: float, dut: Dut) -> Scenario:
    """Return a scenario that is cut to about `max_clocks`. Each stimulus keeps two samples."""
    share = min(1, max_clocks / total_clocks(scenario, dut))
    cut = []
    for stimulus in scenario:
        count = max(2, math.ceil(len(stimulus.samples) * share))
        cut.append(replace(stimulus, samples=stimulus.samples[:count]))
    return tuple(cut)


def total_clocks(stimuli: Sequence[Stimulus], dut: Dut) -> float:
    """Return about how many clocks some stimuli take."""
    return sum(estimated_clocks(stimulus, dut) for stimulus in stimuli)
