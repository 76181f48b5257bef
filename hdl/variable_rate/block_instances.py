"""Adding the blocks of a core with a `rate` port, each as a module with one instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from designer._structures.cost import Measure
from designer.hdl.architectures.base import Architecture, StagePart
from designer.hdl.core import Block
from designer.hdl.modules import (
    add_instance,
    block_description,
    block_name,
    finished_module,
    open_module,
    stream_ports,
)
from designer.hdl.netlist.parts import ONE, Bit
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.stream import Stream
from designer.hdl.variable_rate.blocks import VariableBlock
from designer.hdl.variable_rate.settings import Settings
from designer.hdl.variable_rate.shared_stages import StageHardware

Chooser = Callable[[tuple[StagePart, ...], Stream], Sequence[Architecture]]
"""A function that returns architectures which build all the parts, and keep up with the stream."""


@dataclass
class BlockInstances:
    """The blocks of a top module so far. Each method's `advance` is its blocks' clock enable."""

    context: BuildContext
    module: str
    """The name of the top module."""
    settings: Settings
    """The top module's settings, which come to include those of its blocks."""
    hardware: Sequence[StageHardware]
    measure: Measure
    is_interpolator: bool
    choose: Chooser
    blocks: list[Block] = field(default_factory=list)
    architectures: list[Architecture] = field(default_factory=list)
    """Those that were chosen, for the blocks that have parts."""
    _variable_blocks: list[tuple[VariableBlock, Block]] = field(default_factory=list)

    def add_stages(self, indices: Sequence[int], stream: Stream, advance: Bit) -> Stream:
        """Add the blocks of some shared stages in a row, and return their output."""
        parts: list[StagePart] = []
        for index in indices:
            for block in self.hardware[index].blocks:
                stream = self._add_parts(parts, stream, advance)
                stream, parts = self.add_variable_block(block, stream, advance), []
            parts += self._parts_of(index)
        return self._add_parts(parts, stream, advance)

    def add_variable_block(self, variable: VariableBlock, stream: Stream, advance: Bit) -> Stream:
        """Add a block about which there is no choice, and return its output."""
        inner, at_ports = open_module(self.context, stream, can_stall=advance != ONE)
        settings = Settings()
        built = variable.build(inner, settings, at_ports)
        block = Block(variable.name, (), built, variable.purpose)
        self._variable_blocks.append((variable, block))
        description = f"Builds {variable.purpose}.\nArchitecture: {built.description}."
        return self._instantiate(block, description, inner, settings, stream, advance)

    def ticks_saved(self, indices: Sequence[int], rate: int) -> int:
        """Return the sum of `VariableBlock.ticks_saved` for the stages at these indices."""
        return sum(
            variable.ticks_saved(rate, block.built)
            for variable, block in self._variable_blocks
            if variable.number - 1 in indices
        )

    def _parts_of(self, index: int) -> list[StagePart]:
        """Return what an ordinary architecture builds of the stage at this index."""
        blocks, fixed = self.hardware[index]
        if fixed is None:
            return []
        # An interpolator's last block spaces its outputs by whole clocks, as if another followed.
        is_last = index + 1 == len(self.hardware) and not self.is_interpolator
        part = StagePart(
            index + 1, fixed, self.measure, None, is_last, self.is_interpolator, is_shared=True
        )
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
                f"{each.name}_of_{name}", each.width, each.by_rate, each.description
            )
            for each in settings.wanted
        }
        self.blocks.append(block)
        return add_instance(self.context.circuit, name, netlist, given, out, inputs)
