"""A stimulus: the input samples of one test case, and how they are handed to the DUT."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from designer._fixedpoint.integers import Samples
from designer.sim.dut import Dut

_RESET_CLOCKS = 5
"""About how many clocks a test case spends on its reset, and after its last output."""
_DRAINS_WITH_GAPS = 3
_DRAINS_WITH_BACK_PRESSURE = 8
"""The long pauses of a source with gaps, and of a sink with back-pressure, last about as long as
it takes to drain the core this many times."""


@dataclass(frozen=True)
class Stimulus:
    """What the DUT is given from one reset to the next."""

    name: str
    """What the message of a fault calls it."""
    samples: Samples
    """The input port's codes, with the channels interleaved."""
    source: Literal["eager", "paced", "gaps"] = "eager"
    """The source offers words on every clock, at the specified rate, or at random times."""
    has_back_pressure: bool = False
    """The sink refuses words at random. This has no effect unless the ports are AXI."""
    ending: Literal["drained", "cut", "blocked"] = "drained"
    """The next reset comes once every output has left, at a random moment, or while the sink
    refuses everything and the core backs up."""
    has_one_clock_reset: bool = False
    """The reset before it lasts exactly one clock. Otherwise its kind and length are random."""
    clocks_before_cut: int | None = None
    """The idle clocks between the last word and a reset that cuts it off. None draws a number."""


class PlannedCase(NamedTuple):
    """A stimulus, and the DUT that gets it."""

    stimulus: Stimulus
    dut: Dut


def estimated_clocks(stimulus: Stimulus, dut: Dut) -> float:
    """Return about how many clocks a stimulus takes."""
    contract = dut.contract
    if stimulus.source == "paced":
        clocks_per_word = float(contract.clocks_per_word)
    else:
        clocks_per_word = dut.min_clocks_per_word
    slowdown = drains = 1
    if stimulus.source == "gaps":
        slowdown += 1
        drains += _DRAINS_WITH_GAPS
    if stimulus.has_back_pressure and dut.ports.is_axi:
        slowdown += 1
        drains += _DRAINS_WITH_BACK_PRESSURE
    words = len(stimulus.samples) / contract.in_lanes
    return drains * (contract.last_latency + _RESET_CLOCKS) + words * clocks_per_word * slowdown
