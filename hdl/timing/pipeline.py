"""The scheduled datapath as wires and registers."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

from designer.hdl.datapath.arithmetic import Datapath, Node
from designer.hdl.netlist.parts import Bit, Circuit, Register, Vector, bits_of, inverse, resized
from designer.hdl.timing import operators
from designer.hdl.timing.schedule import Schedule

Place = tuple[str, int]
"""A value in a stage."""

_OPERATORS = {
    "floor": operators.floor,
    "half_up": operators.to_nearest,
    "half_even": operators.to_nearest,
    "saturate": operators.saturate,
    "wrap": operators.wrap,
}


@dataclass
class Pipeline:
    """Values by stage. Reading one in a later stage makes the registers that carry it there."""

    circuit: Circuit
    advance: Bit
    """Low while the whole pipeline stalls."""
    values: dict[Place, Vector] = field(default_factory=dict)
    inverted: set[Place] = field(default_factory=set)
    steps: dict[int, Bit] = field(default_factory=dict)

    def read(self, name: str, stage: int) -> Vector:
        first = next(s for s in range(stage, -1, -1) if (name, s) in self.values)
        for later in range(first + 1, stage + 1):
            flips, source = (name, later) in self.inverted, self.values[name, later - 1]
            source, reset = inverse(source) if flips else source, 0 if name == "valid" else None
            stored = self.circuit.register(
                Register(f"{name}_s{later}{'_n' * flips}", source, self.advance, reset)
            )
            self.values[name, later] = inverse(stored) if flips else stored
        return self.values[name, stage]

    def step(self, stage: int) -> Bit:
        """High when a sample leaves the stage."""
        if stage not in self.steps:
            self.steps[stage] = self.circuit.logic(
                f"step_s{stage}", (*self.read("valid", stage), self.advance)
            )
        return self.steps[stage]


def place_datapath(pipeline: Pipeline, datapath: Datapath, schedule: Schedule, slots: int) -> None:
    """`slots` is how many channels or phases take turns, each with its own word in every delay."""
    nodes, stages = datapath.nodes, schedule.stages
    delays = [nodes[name] for name in stages if nodes[name].operation == "delay"]
    for node in delays:
        name, flips = _delay_name(pipeline, node, stages[node.name])
        oldest = bits_of(name, slots * node.width)[-node.width :]
        pipeline.values[node.name, stages[node.name]] = inverse(oldest) if flips else oldest
    for name, stage in stages.items():
        if nodes[name].operation not in ("input", "delay"):
            pipeline.values[name, stage] = _operate(pipeline, nodes, nodes[name], stage)
    for node in delays:
        stage = stages[node.name]
        (name, flips), newest = (
            _delay_name(pipeline, node, stage),
            resized(pipeline.read(node.sources[0], stage), node.width),
        )
        source = (inverse(newest) if flips else newest) + bits_of(name, (slots - 1) * node.width)
        pipeline.circuit.register(
            Register(name, source, pipeline.step(stage), (1 << len(source)) - 1 if flips else 0)
        )


def _delay_name(pipeline: Pipeline, node: Node, stage: int) -> tuple[str, bool]:
    flips = (node.name, stage) in pipeline.inverted
    return node.name + "_n" * flips, flips


def _operate(pipeline: Pipeline, nodes: dict[str, Node], node: Node, stage: int) -> Vector:
    circuit, read = pipeline.circuit, partial(pipeline.read, stage=stage)
    if node.operation in ("select", "steer"):
        return (operators.select if node.operation == "select" else operators.steer)(
            circuit, node, read, read("phase")
        )
    if node.operation == "add":
        last = nodes[node.sources[-1]]
        carries = last.operation == "select" and last.negates
        return (operators.add_with_carry if carries else operators.add)(circuit, node, read)
    return _OPERATORS[node.operation](circuit, node, read)


def stored_inverted(nodes: dict[str, Node], stages: dict[str, int]) -> set[Place]:
    """Runs of registers from an adder to one subtractor.

    An iCE40's adder inverts its result for nothing, while a subtractor takes twice the LUTs. On
    other devices it is the other way round.
    """
    users: dict[str, list[str]] = defaultdict(list)
    for name, node in nodes.items():
        for source in node.sources:
            users[source].append(name)

    def run_into(user: str, name: str) -> list[Place]:
        places: list[Place] = []
        while users[name] == [user]:
            places += [(name, stage) for stage in range(stages[name] + 1, stages[user] + 1)]
            if nodes[name].operation != "delay":
                return places if nodes[name].operation == "add" else []
            places.append((name, stages[name]))
            user, name = name, nodes[name].sources[0]
        return []

    inverted: set[Place] = set()
    for name, node in nodes.items():
        if node.operation == "add" and node.negates and len(node.sources) == 2:
            inverted.update(run_into(name, node.sources[0]) or run_into(name, node.sources[1]))
    return inverted
