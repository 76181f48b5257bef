"""How many clocks a core gets, and in which simulator. Nothing is timed, so every run is alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from designer._choices import Simulator
from designer.sim.stimuli import Stimulus, clocks_of, more_noise, stimuli
from designer.sim.subject import Subject

_USUAL_SECONDS = {"icarus": 20, "ghdl": 20, "verilator": 8}
_MOST_SECONDS = 60
_FILLS = 10
"""A long response gets more than the usual time, to fill the core this often."""
_WORTH_COMPILING_SECONDS = 10
_LEAST_SECONDS = {"icarus": 0.5, "ghdl": 0.5, "verilator": 2.0}
_MOST_CLOCKS_IN_A_WAVEFORM = 50_000


@dataclass(frozen=True)
class Plan:
    simulator: Simulator
    stimuli: tuple[Stimulus, ...]
    clocks_a_second: float


def _clocks_a_second(subject: Subject, simulator: Simulator) -> float:
    """With the model's time. Fitted to cores of 1 to 330 adders: Icarus and GHDL work out every
    glitch of a deep sum."""
    adders, bits, in_series = subject.arithmetic.logic
    microseconds = {
        "icarus": 25 + adders * (3 + 0.7 * in_series) * max(1, bits / 70),
        "ghdl": 15 + adders * bits * (0.2 + 0.04 * in_series),
        "verilator": 0.7 + 3 / subject.pace + adders * 0.002,
    }
    samples = subject.contract.in_lanes / subject.pace
    return 1e6 / (microseconds[simulator] + samples * 1e5 / subject.arithmetic.quick_length)


def plan_run(
    subject: Subject,
    simulators: Sequence[Simulator],
    own: Sequence[Stimulus] = (),
    with_waveform: bool = False,
) -> Plan:
    """Of two simulators the first starts sooner, and the last is faster."""
    arithmetic = subject.arithmetic
    rates = {simulator: _clocks_a_second(subject, simulator) for simulator in simulators}
    fill = arithmetic.depth * arithmetic.channels / subject.contract.in_lanes * subject.pace
    fastest = rates[simulators[-1]]
    usual = _USUAL_SECONDS[simulators[-1]] * fastest
    most = min(max(_FILLS * fill, usual), _MOST_SECONDS * fastest)
    chosen = stimuli(subject, min(most, _MOST_CLOCKS_IN_A_WAVEFORM) if with_waveform else most)
    clocks = sum(clocks_of(stimulus, subject) for stimulus in (*chosen, *own))
    is_long = clocks > _WORTH_COMPILING_SECONDS * rates[simulators[0]]
    simulator = simulators[-1 if is_long else 0]
    spare = 0 if with_waveform else _LEAST_SECONDS[simulator] * rates[simulator] - clocks
    return Plan(simulator, (*chosen, *more_noise(subject, max(0, spare)), *own), rates[simulator])
