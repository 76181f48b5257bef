"""Assembling a core whose rate is chosen at run time, one segment after another.

The throughput that a segment must take is known only once those before it are built. So the
architectures are not planned beforehand: the caller passes a function that chooses them on the way.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import prod

from designer._errors import InfeasibleError
from designer._fixedpoint.integers import full_range
from designer._fixedpoint.variable_rate.plan import FixedVariableChain, SampleFormat, common_format
from designer._structures.cost import Measure
from designer.hdl.architectures.base import Architecture, StagePart
from designer.hdl.architectures.plan import ArchitecturePlan
from designer.hdl.contract import Contract
from designer.hdl.core import Block, Core, ledger_of, with_legal_name
from designer.hdl.modules import (
    add_instance,
    block_description,
    block_name,
    finished_module,
    open_module,
    stream_ports,
)
from designer.hdl.netlist.parts import ONE, Bit
from designer.hdl.streams.context import BuildContext, new_context
from designer.hdl.streams.input_port import InputPort, input_port
from designer.hdl.streams.latency import Latency
from designer.hdl.streams.output_port import STALLED, core_ports, output_registers
from designer.hdl.streams.stream import Stream, held
from designer.hdl.streams.tlast import GroupPattern, most_groups_in_flight
from designer.hdl.variable_rate.blocks import OutputGearbox, VariableBlock, gearbox_to
from designer.hdl.variable_rate.counters import variable_counter, variable_pause
from designer.hdl.variable_rate.proof import prove_every_rate
from designer.hdl.variable_rate.rate_table import RateTable, rate_table_for
from designer.hdl.variable_rate.routing import add_bypass, add_offer, add_tick, converted, widened
from designer.hdl.variable_rate.segments import Segment, fastest, segments_of
from designer.hdl.variable_rate.settings import Settings
from designer.hdl.variable_rate.shared_stages import StageHardware, hardware_of
from designer.hdl.variable_rate.timing import Arrival, InputTiming, contract_at

Chooser = Callable[[tuple[StagePart, ...], Stream], Sequence[Architecture]]
"""A function that returns architectures which build all the parts, and keep up with the stream."""

_RATE_TABLE_DESCRIPTION = (
    "Reads the rate port on each clock edge of a reset, and gives the blocks their settings. Only "
    "the bits that tell the rates apart are read, so any value runs as one of the listed rates. A "
    "register whose name ends in _change holds the bits that differ from the first rate's, so that "
    "the core powers up at that rate."
)


@dataclass(frozen=True)
class VariableCore(Core):
    """A core with a `rate` port. Its `fixed_chain` and `contract` are those of one rate.

    That is the first rate, unless the core comes from `at_rate`. `plan` has only the architectures
    that were chosen, and `blocks` has the others too, with no parts.
    """

    variable: FixedVariableChain
    contracts: Mapping[int, Contract]
    rate_table: RateTable

    @property
    def rates(self) -> tuple[int, ...]:
        return self.variable.chain.rates

    @property
    def least_clocks(self) -> Fraction:
        """The fewest clocks per input word that the port allows at this rate."""
        return Fraction(self.contract.longest_wait + 1)

    def at_rate(self, rate: int) -> "VariableCore":
        return replace(self, fixed_chain=self.variable.by_rate[rate], contract=self.contracts[rate])


def build_variable_core(
    name: str,
    chain: FixedVariableChain,
    measure: Measure,
    clocks_per_frame: Fraction,
    choose: Chooser,
) -> VariableCore:
    """Return the proved core, with a module name that is as close to `name` as is legal.

    `clocks_per_frame` are those at the higher rate, and must be at least 1. `choose` may be called
    twice with the same parts.
    """
    hardware = [hardware_of(chain, index) for index in range(len(chain.stages))]
    table = rate_table_for(chain.chain.rates)
    prove_every_rate(chain, hardware, table)
    timing = InputTiming(chain.chain, chain.options.channels, clocks_per_frame)

    def assemble(module: str) -> VariableCore:
        return _Assembly(module, chain, hardware, table, timing, measure, choose).core()

    return with_legal_name(name, assemble)


class _Assembly:
    """A core under construction, from its input port on."""

    def __init__(
        self,
        module: str,
        chain: FixedVariableChain,
        hardware: Sequence[StageHardware],
        table: RateTable,
        timing: InputTiming,
        measure: Measure,
        choose: Chooser,
    ) -> None:
        self.module, self.chain, self.hardware, self.table = module, chain, hardware, table
        self.timing, self.measure, self.choose = timing, measure, choose
        self.rates, self.is_interpolator = chain.chain.rates, chain.chain.is_interpolator
        can_stall = chain.options.interface == "axi-stream"
        self.context = new_context(chain.options, ~STALLED if can_stall else ONE)
        self.circuit, self.settings = self.context.circuit, Settings()
        self.table_section = self.circuit.start_section("Rate table", _RATE_TABLE_DESCRIPTION)
        self.settings_ready = table.add_ready_flag(self.circuit)
        self.blocks: list[Block] = []
        self.variable_blocks: dict[str, VariableBlock] = {}
        self.architectures: list[Architecture] = []
        self.arrivals: dict[int, Arrival] = {}
        """The timing at each rate, after the last segment that has been added."""
        self.fraction_bits = 0
        """The fraction bits of the samples at that place."""

    def core(self) -> VariableCore:
        """Add everything between the ports, and return the finished core."""
        source = self._add_input_port()
        stream = source.stream
        if self.settings_ready != ONE:  # the first word must not overtake the settings
            stream = self._passed(partial(held, self.context, "input_word"), stream)
        for segment in segments_of(self.chain.chain):
            stream = self._add_segment(segment, stream)
        stream = self._passed(partial(output_registers, self.context, is_even=False), stream)

        lanes = stream.throughput.lanes
        contracts = {
            rate: contract_at(self.timing, rate, arrival, lanes)
            for rate, arrival in self.arrivals.items()
        }
        # `tlast` must not count on a fixed latency, so the earliest is left at 0.
        stream = replace(stream, latency=Latency(latest=1))
        pattern = partial(self._group_pattern, source.stream, stream, contracts)
        ports = [self.table.port, *core_ports(self.context, source, stream, pattern)]
        self.circuit.section = self.table_section
        self.table.add_settings(self.context, self.settings.wanted)
        row = " -> ".join(["input", *(block.name for block in self.blocks), "output"])
        description = (
            "The top module, which is the one to instantiate. It joins the blocks above, and "
            f"bypasses those that a rate does not use:\n{row}"
        )
        netlist = finished_module(self.context, self.module, ports, description)
        first, given = self.rates[0], source.stream.throughput
        return VariableCore(
            self.chain.by_rate[first],
            ArchitecturePlan(given.lanes, Fraction(given.min_interval), tuple(self.architectures)),
            tuple(self.blocks),
            netlist,
            ledger_of(self.blocks, netlist),
            contracts[first],
            self.chain,
            contracts,
            self.table,
        )

    def _add_input_port(self) -> InputPort:
        for rate in self.rates:
            throughput = self.timing.throughput(rate)
            period = self.timing.specified_clocks_per_word(rate) * throughput.words_per_frame
            self.arrivals[rate] = Arrival(throughput, period)
        pauses = {rate: each.throughput.min_interval - 1 for rate, each in self.arrivals.items()}
        pause = partial(variable_pause, self.circuit, self.settings, "input_pause", pauses)
        clocks = Fraction(min(pauses.values()) + 1)
        return input_port(
            self.context, self.timing.lanes, clocks, pause if self.is_interpolator else None
        )

    def _passed(self, add: Callable[[Stream], Stream], stream: Stream) -> Stream:
        """Return the output of some logic in the top module, which every rate passes."""
        given = fastest(arrival.throughput for arrival in self.arrivals.values())
        out = add(replace(stream, throughput=given, latency=Latency()))
        self.arrivals = {rate: each.after(out.latency) for rate, each in self.arrivals.items()}
        return out

    def _add_segment(self, segment: Segment, stream: Stream) -> Stream:
        """Add a segment with its clock enable and its bypass, and return what leaves them."""
        circuit, chain = self.circuit, self.chain
        title = segment.name.replace("_", " ").capitalize()
        bypassing = [rate for rate in self.rates if rate not in segment.duties]
        circuit.start_section(title, "Some rates bypass this." if bypassing else "")
        if segment.is_slowed:  # a word must stay until the next tick
            stream = self._passed(partial(held, self.context, f"{segment.name}_input"), stream)
        is_active = self.settings.flag(
            f"{segment.name}_is_used",
            {rate: rate in segment.duties for rate in self.rates},
            "the rate does not bypass it",
        )
        tick = add_tick(circuit, self.settings, segment, self.settings_ready)
        offered = replace(
            converted(stream, self.fraction_bits, chain.input_format(segment.indices[0])),
            valid=add_offer(circuit, segment, stream.valid, is_active, tick),
            throughput=fastest(
                segment.in_ticks(rate, self.arrivals[rate].throughput) for rate in segment.duties
            ),
            latency=Latency(),
            source="logic" if stream.source == "logic" else "registers",
        )
        if not offered.throughput.min_interval:
            raise InfeasibleError(
                f"{title.lower()} cannot keep up at every rate; use a faster clock"
            )
        first_block = len(self.blocks)
        out = self._add_blocks(segment, offered, tick, has_bypass=bool(bypassing))
        self._time_segment(segment, out, self.blocks[first_block:])
        if tick != ONE:
            valid = circuit.sum_of_products(f"{segment.name}_delivers", (out.valid, tick))
            out = replace(out, valid=valid, source="registers")

        given_bits = self.fraction_bits
        self.fraction_bits = chain.output_format(segment.indices[-1]).fraction_bits
        if not bypassing:
            return out
        common = self._format_after(segment)
        around = replace(
            converted(stream, given_bits, common),
            throughput=fastest(self.arrivals[rate].throughput for rate in bypassing),
            latency=Latency(),
        )
        around = widened(self.context, segment, around, out.throughput.lanes)
        for rate in bypassing:
            arrival = self.arrivals[rate].after(around.latency)
            throughput = gearbox_to(
                out.throughput.lanes, arrival.throughput, spreads=False
            ).throughput(arrival.throughput)
            assert throughput
            self.arrivals[rate] = replace(arrival, throughput=throughput)
        out = converted(out, self.fraction_bits, common)
        self.fraction_bits = common.fraction_bits
        return self._passed(
            lambda filtered: add_bypass(self.context, segment, is_active, filtered, around), out
        )

    def _format_after(self, segment: Segment) -> SampleFormat:
        """Return the format that holds a segment's output, and the samples that bypass it."""
        position = segment.indices[-1] + 1
        if position < len(self.chain.stages):
            return common_format(self.chain.formats[position].values())
        fixed_chain = self.chain.by_rate[self.rates[0]]
        return SampleFormat(full_range(fixed_chain.output_bits), fixed_chain.output_fraction_bits)

    def _time_segment(self, segment: Segment, out: Stream, blocks: Sequence[Block]) -> None:
        """Move the arrivals of the rates that use a segment to its output."""
        stages = [self.chain.chain.stages[index] for index in segment.indices]
        for rate, duty in segment.duties.items():
            saved = sum(
                self.variable_blocks[block.name].clocks_saved(rate, block.built)
                for block in blocks
                if block.name in self.variable_blocks
            )
            latency = out.latency
            latency = replace(latency, tail=latency.tail - saved, burst=latency.burst - saved)
            ratio = Fraction(prod(shared.ratios[rate] for shared in stages))
            arrival = self.arrivals[rate].after(
                latency, ratio if self.is_interpolator else 1 / ratio, duty
            )
            self.arrivals[rate] = replace(
                arrival, throughput=segment.in_clocks(rate, out.throughput)
            )

    def _add_blocks(
        self, segment: Segment, stream: Stream, tick: Bit, *, has_bypass: bool
    ) -> Stream:
        """Add a segment's blocks, and return their output in the lanes that follow the segment."""
        advance = self.circuit.sum_of_products(
            f"{segment.name}_advances", (self.circuit.advance, tick)
        )
        given = stream.throughput
        parts: list[StagePart] = []
        for index in segment.indices:
            if self.hardware[index].blocks:
                stream = self._add_parts(parts, stream, advance)
                parts = []
            for block in self.hardware[index].blocks:
                stream = self._add_variable_block(block, stream, advance)
            parts += self._parts_of(index)
        stream = self._add_parts(parts, stream, advance)

        lanes = stream.throughput.fewest_lanes()
        if has_bypass:
            lanes = given.lanes if lanes <= given.lanes else given.channels
        elif not self.is_interpolator:
            return stream
        gearbox = gearbox_to(lanes, stream.throughput, spreads=self.is_interpolator)
        if gearbox.is_bypassed(stream.throughput):
            return stream
        return self._add_variable_block(
            OutputGearbox(segment.indices[-1] + 1, gearbox), stream, advance
        )

    def _parts_of(self, index: int) -> list[StagePart]:
        """Return what an ordinary architecture builds of the stage at this index."""
        blocks, fixed = self.hardware[index]
        if fixed is None:
            return []
        # An interpolator's last block spaces its outputs by whole clocks, as if another followed.
        is_last = index + 1 == len(self.hardware) and not self.is_interpolator
        part = StagePart(index + 1, fixed, self.measure, None, is_last, self.is_interpolator)
        if not (part.is_cic and fixed.decimate > 1):
            return [part]
        combs = replace(part, half="combs")
        return [combs] if blocks else [replace(part, half="integrators", is_last=False), combs]

    def _add_parts(self, parts: Sequence[StagePart], stream: Stream, advance: Bit) -> Stream:
        """Choose architectures for some parts in a row, and add their blocks."""
        for architecture in self.choose(tuple(parts), stream) if parts else ():
            own, parts = tuple(parts[: architecture.part_count]), parts[architecture.part_count :]
            inner, at_ports = open_module(self.context, stream, can_stall=advance != ONE)
            built = architecture.build(inner, own, at_ports)
            block = Block(block_name(own), own, built)
            description = block_description(own, built)
            stream = self._instantiate(block, description, inner, Settings(), stream, advance)
            self.architectures.append(architecture)
        return stream

    def _add_variable_block(self, variable: VariableBlock, stream: Stream, advance: Bit) -> Stream:
        inner, at_ports = open_module(self.context, stream, can_stall=advance != ONE)
        settings = Settings()
        built = variable.build(inner, settings, at_ports)
        description = f"Builds {variable.purpose}.\nArchitecture: {built.description}."
        self.variable_blocks[variable.name] = variable
        block = Block(variable.name, (), built, variable.purpose)
        return self._instantiate(block, description, inner, settings, stream, advance)

    def _instantiate(
        self,
        block: Block,
        description: str,
        inner: BuildContext,
        settings: Settings,
        given: Stream,
        advance: Bit,
    ) -> Stream:
        """Finish a block's module, add an instance of it, and return the instance's output."""
        name, out = block.name, block.built.stream
        ports = [*settings.ports(), *stream_ports(inner, given, out)]
        netlist = finished_module(inner, f"{self.module}_{name}", ports, description)
        inputs = {"advance": (advance,)} | {
            each.name: self.settings.number(
                f"{name}_{each.name}", each.width, each.by_rate, each.description
            )
            for each in settings.wanted
        }
        self.blocks.append(block)
        return add_instance(self.circuit, name, netlist, given, out, inputs)

    def _group_pattern(
        self, taken: Stream, out: Stream, contracts: Mapping[int, Contract]
    ) -> GroupPattern:
        """Return how input frames and output frames correspond, for `tlast`."""
        lengths = {rate: rate for rate in self.rates}

        def has_output(step: Bit) -> Bit:
            if self.is_interpolator:
                return ONE
            return variable_counter(self.circuit, self.settings, "input_phase", lengths, step).first

        def is_final(step: Bit) -> Bit:
            if not self.is_interpolator:
                return ONE
            return variable_counter(self.circuit, self.settings, "output_phase", lengths, step).last

        in_flight = (
            most_groups_in_flight(
                self.chain.by_rate[rate],
                replace(taken, throughput=self.timing.throughput(rate)),
                replace(out, latency=Latency(latest=contract.last_latency)),
            )
            for rate, contract in contracts.items()
        )
        most_outputs = max(self.rates) if self.is_interpolator else 1
        return GroupPattern(has_output, is_final, most_outputs, max(in_flight))
