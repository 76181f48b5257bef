"""The run plan: which stimuli a core gets, and in which simulator.

The plan aims at a duration in seconds. It estimates the simulator's speed from the size of the
core and measures nothing, so the plan is the same on every machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from designer._choices import Simulator
from designer.sim.budget import choose_stimuli
from designer.sim.catalogue import extra_noise
from designer.sim.dut import Dut
from designer.sim.rate_changes import cases_across_rates
from designer.sim.stimulus import PlannedCase, estimated_clocks

_USUAL_SECONDS = {"icarus": 20, "ghdl": 20, "verilator": 8}
"""The time that the catalogue's stimuli may take, apart from compiling."""
_FILLS = 10
"""A core with a long response gets more than the usual time, enough to fill it this often."""
_MAX_SECONDS = 60
"""The limit on that longer time."""
_MIN_SECONDS = {"icarus": 0.5, "ghdl": 0.5, "verilator": 2.0}
"""A shorter run is made up to this time with noise."""
_SECONDS_WORTH_COMPILING = 10
"""A run that would take longer in the simulator that starts soonest goes to the fastest one."""
_MAX_WAVEFORM_CLOCKS = 50_000
"""The budget for the catalogue's stimuli when a waveform is recorded."""


@dataclass(frozen=True)
class RunPlan:
    """The test cases of a run in order, and the simulator that plays them."""

    simulator: Simulator
    cases: tuple[PlannedCase, ...]
    clocks_per_second: float
    """The estimated speed of the simulation."""


def plan_run(
    duts: Sequence[Dut],
    simulators: Sequence[Simulator],
    user_cases: Sequence[PlannedCase] = (),
    *,
    with_waveform: bool = False,
) -> RunPlan:
    """Return the plan for a run on the `duts_of` a core, which ends with the user's cases in full.

    The first of the `simulators` starts soonest, and the last runs fastest. They may be the same.
    """
    soonest, fastest = simulators[0], simulators[-1]
    budget = _clock_budget(duts, fastest)
    if with_waveform:
        budget = min(budget, _MAX_WAVEFORM_CLOCKS)
    if len(duts) == 1:
        cases = [PlannedCase(stimulus, duts[0]) for stimulus in choose_stimuli(duts[0], budget)]
    else:
        cases = cases_across_rates(duts, budget)

    clocks = sum(estimated_clocks(stimulus, dut) for stimulus, dut in [*cases, *user_cases])
    is_long = clocks > _SECONDS_WORTH_COMPILING * _lowest_speed(duts, soonest)
    simulator = fastest if is_long else soonest
    speed = _lowest_speed(duts, simulator)
    if not with_waveform:
        spare_clocks = max(0, _MIN_SECONDS[simulator] * speed - clocks)
        for dut in duts:
            cases += [PlannedCase(each, dut) for each in extra_noise(dut, spare_clocks / len(duts))]
    return RunPlan(simulator, (*cases, *user_cases), speed)


def _clock_budget(duts: Sequence[Dut], simulator: Simulator) -> float:
    """Return the clocks that the catalogue's stimuli may take in a simulator."""
    speed = _lowest_speed(duts, simulator)
    wanted = max(_FILLS * max(map(_clocks_to_fill, duts)), _USUAL_SECONDS[simulator] * speed)
    return min(wanted, _MAX_SECONDS * speed)


def _clocks_to_fill(dut: Dut) -> float:
    words_to_fill = dut.model.fill_length * dut.model.channels / dut.contract.in_lanes
    return words_to_fill * dut.min_clocks_per_word


def _lowest_speed(duts: Sequence[Dut], simulator: Simulator) -> float:
    return min(_clocks_per_second(dut, simulator) for dut in duts)


def _clocks_per_second(dut: Dut, simulator: Simulator) -> float:
    """Return the estimated speed of a simulation, with the reference model's time included."""
    adders, bits, in_series = dut.logic
    # These were fitted to cores of 1 to 330 adders. Icarus and GHDL evaluate every glitch of a
    # deep sum, so their time grows with the adders in series.
    microseconds_per_clock = {
        "icarus": 25 + adders * (3 + 0.7 * in_series) * max(1, bits / 70),
        "ghdl": 15 + adders * bits * (0.2 + 0.04 * in_series),
        "verilator": 0.7 + 3 / dut.min_clocks_per_word + adders * 0.002,
    }
    samples_per_clock = dut.contract.in_lanes / dut.min_clocks_per_word
    model_microseconds = samples_per_clock * 1e5 / dut.model.quick_length
    return 1e6 / (microseconds_per_clock[simulator] + model_microseconds)
