"""How many clocks a core gets, and in which simulator. Nothing is timed, so every run is alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from designer._choices import Simulator
from designer.hdl.core import Core
from designer.sim.arithmetic import Arithmetic
from designer.sim.ports import Ports
from designer.sim.stimuli import Stimulus, clocks_of, more_noise, stimuli

_MOST_SECONDS = 15.0
_WORTH_COMPILING_SECONDS = 8.0
_LEAST_SECONDS = {"icarus": 0.2, "ghdl": 0.2, "verilator": 2.0}
_MOST_CLOCKS_IN_A_WAVEFORM = 50_000
_MICROSECONDS = {"icarus": (15, 1.0), "ghdl": (15, 5.0), "verilator": (2, 0.005)}
"""For a clock of the harness, and for each adder in it, on the machine of the benchmarks."""


@dataclass(frozen=True)
class Plan:
    simulator: Simulator
    stimuli: tuple[Stimulus, ...]
    clocks_a_second: float


def _clocks_a_second(core: Core, simulator: Simulator) -> float:
    harness, adder = _MICROSECONDS[simulator]
    return 1e6 / (harness + adder * core.netlist.adders)


def plan_run(
    core: Core,
    arithmetic: Arithmetic,
    ports: Ports,
    simulators: Sequence[Simulator],
    own: Sequence[Stimulus] = (),
    with_waveform: bool = False,
) -> Plan:
    """Of two simulators the first starts sooner, and the last is faster."""
    rates = {simulator: _clocks_a_second(core, simulator) for simulator in simulators}
    most = _MOST_SECONDS * rates[simulators[-1]]
    most = min(most, _MOST_CLOCKS_IN_A_WAVEFORM) if with_waveform else most
    chosen = stimuli(arithmetic, ports, most)
    clocks = sum(clocks_of(stimulus, ports) for stimulus in (*chosen, *own))
    simulator = simulators[-(clocks > _WORTH_COMPILING_SECONDS * rates[simulators[0]])]
    spare = 0 if with_waveform else _LEAST_SECONDS[simulator] * rates[simulator] - clocks
    noise = more_noise(arithmetic, ports, max(0, spare))
    return Plan(simulator, (*chosen, *noise, *own), rates[simulator])
