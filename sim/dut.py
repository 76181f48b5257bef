"""The device under test (DUT): all that the test benches know of a core."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from designer._arrays import Floats, Integers
from designer._errors import VerificationError
from designer._fixedpoint.integers import Samples, full_range
from designer.hdl.contract import Contract
from designer.hdl.core import Core
from designer.hdl.datapath.graph import Datapath
from designer.hdl.variable_rate.assembly import VariableCore
from designer.sim.hex_text import Text, to_bits, to_hex
from designer.sim.inner_sums import datapath_with_inner_sums, responses_of_sums
from designer.sim.model_view import ModelView
from designer.sim.ports import Ports
from designer.sim.rate_choice import RateChoice, choose_rates


class LogicSize(NamedTuple):
    """The figures of a core from which a simulator's speed is estimated."""

    adders: int
    widest_bits: int
    adders_in_series: int


@dataclass(frozen=True)
class Dut:
    """A core as the test benches see it. A core with a `rate` port is one DUT for each rate."""

    model: ModelView
    ports: Ports
    logic: LogicSize
    datapath: Datapath | None
    """The datapath whose inner sums get directed stimuli, if there is one."""
    rate_choice: RateChoice | None = None
    """The rate that `model` and `contract` describe, or None if the core's rate is fixed."""

    @property
    def has_unlisted_value(self) -> bool:
        """Whether the `rate` port is given a value that is not in the list of rates."""
        return self.rate_choice is not None and self.rate_choice.value != self.rate_choice.rate

    @property
    def at_rate_phrase(self) -> str:
        """The words that name the rate in a message, such as " at rate 8". They may be none."""
        return f" at {self.rate_choice.description}" if self.rate_choice else ""

    @property
    def contract(self) -> Contract:
        """The timing that the core promises at its ports."""
        return self.ports.contract

    @property
    def min_clocks_per_word(self) -> float:
        """The mean clocks per input word, for a source that offers one on every clock."""
        return min(float(self.contract.clocks_per_word), self.contract.longest_wait + 1)

    def inner_responses(self) -> list[Floats]:
        """Return the impulse responses of the sums inside the core. There may be none."""
        if self.datapath is None:
            return []
        return responses_of_sums(self.datapath, self.model.response_samples)

    def inputs_needed(self, output_words: int) -> Integers:
        """Return the index of the input word that makes each of the first output words due.

        Outputs leave in order, so that is the last input word that it or an earlier output needs.
        """
        channels, lanes = self.model.channels, self.contract.out_lanes
        output_frame, channel = np.divmod(np.arange(output_words * lanes), channels)
        input_frame = self.model.fixed_chain.chain.newest_input(output_frame)
        input_sample = np.maximum.accumulate(input_frame * channels + channel)
        return np.asarray(input_sample[lanes - 1 :: lanes] // self.contract.in_lanes)

    def padded(self, samples: Samples, extra_words: int = 0) -> Samples:
        """Return the input with its last sample repeated, so that the core holds no output back.

        It grows by `extra_words`, and then to whole frames and to whole `input_words_awaited`.
        """
        lanes = self.contract.in_lanes
        count = len(samples) + extra_words * lanes
        count += -count % math.lcm(self.model.channels, lanes * self.contract.input_words_awaited)
        return np.concatenate([samples, np.repeat(samples[-1:], count - len(samples))])

    def expected_words(self, samples: Samples) -> Text:
        """Return the whole output words that the model gives for an input, in hexadecimal.

        The model's integers are unbounded. One that the port cannot carry is a failure, since
        cutting it to the port's width would make it agree with a core that overflows.
        """
        outputs, bits = self.model.outputs(samples), self.model.output_bits
        low, high = (end + self.model.fixed_chain.output_offset for end in full_range(bits))
        outside = np.flatnonzero((outputs < low) | (outputs > high))
        if len(outside):
            raise VerificationError(
                f"output sample {outside[0]}{self.at_rate_phrase} must be {outputs[outside[0]]}, "
                f"which the port's {bits} bits do not hold; please report this"
            )
        return to_hex(to_bits(outputs, self.ports.widths["out_data"], self.contract.out_lanes))


def duts_of(core: Core, user_rate: int | None = None) -> list[Dut]:
    """Return the DUTs of a run: one for a fixed rate, or else one for each of `choose_rates`.

    The first is the core as it powers up.
    """
    if not isinstance(core, VariableCore):
        return [dut_of(core)]
    choices = choose_rates(core, user_rate)
    return [replace(dut_of(core.at_rate(each.rate)), rate_choice=each) for each in choices]


def dut_of(core: Core) -> Dut:
    """Return a core as the device under test, with no regard to any other rate that it has."""
    logic = LogicSize(
        adders=core.netlist.adders + core.netlist.counters,
        widest_bits=core.fixed_chain.widest_bits,
        adders_in_series=max((schedule.adder_depth for _, schedule in core.datapaths), default=1),
    )
    return Dut(ModelView(core.fixed_chain), _ports_of(core), logic, datapath_with_inner_sums(core))


def _ports_of(core: Core) -> Ports:
    netlist = core.netlist
    by_role = netlist.ports_by_role
    return Ports(
        module=netlist.module,
        reset=netlist.reset,
        reset_is_low=netlist.reset_is_low,
        reset_is_asynchronous=netlist.reset_is_asynchronous,
        names={role: port.name for role, port in by_role.items()},
        widths={role: port.width for role, port in by_role.items()},
        contract=core.contract,
        output_is_signed=by_role["out_data"].is_signed,
    )
