"""Pipelining: the stage in which each node works.

A sample's valid flag travels with it, and each delay steps when its own stage holds a sample. A
loop therefore lies within one stage, whatever its depth.
"""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from designer.hdl.datapath.arithmetic import Datapath, Node


@dataclass(frozen=True)
class Schedule:
    stages: dict[str, int]
    """In an order in which every node follows its operands, delays aside."""
    depth: int
    """The most adders between two registers."""
    loop_depth: int
    """The most within a feedback loop, which no pipelining lowers."""


def _levels(node: Node) -> int:
    """A choice among products or a saturation takes about as long as an adder."""
    return int(node.is_adder or node.operation in ("select", "saturate"))


def schedule(datapath: Datapath, adders_a_stage: int | None) -> Schedule:
    nodes, limit = datapath.nodes, adders_a_stage or len(datapath.nodes)
    stages: dict[str, int] = {}
    depths: dict[str, int] = {}
    loop_depth = 0
    for group in _groups(nodes):
        outside = {source for name in group for source in nodes[name].sources} - set(group)
        stage = max((stages[source] for source in outside), default=0)
        arrivals = {source: depths[source] for source in outside if stages[source] == stage}
        now, alone = _depths(group, nodes, arrivals), _depths(group, nodes, {})
        is_late = max(now.values()) > max(limit, *alone.values())
        stages |= dict.fromkeys(group, stage + is_late)
        depths |= alone if is_late else now
        loop_depth = max(loop_depth, *alone.values()) if len(group) > 1 else loop_depth
    if adders_a_stage == 1:
        _postpone(nodes, stages)
    return Schedule(stages, max(depths.values()), loop_depth)


def _groups(nodes: dict[str, Node]) -> list[list[str]]:
    """The loops and the nodes outside them, in dataflow order."""
    number = {name: i for i, name in enumerate(nodes)}
    edges = [
        (number[source], number[name]) for name, node in nodes.items() for source in node.sources
    ]
    matrix = coo_array(
        ([1] * len(edges), ([a for a, _ in edges], [b for _, b in edges])), shape=(len(nodes),) * 2
    )
    labels = connected_components(matrix, connection="strong")[1].tolist()
    members: dict[int, list[str]] = defaultdict(list)
    before: dict[int, list[int]] = {label: [] for label in labels}
    for name, label in zip(nodes, labels, strict=True):
        members[label].append(name)
        before[label] += [
            labels[number[s]] for s in nodes[name].sources if labels[number[s]] != label
        ]
    return [_in_order(members[label], nodes) for label in _depth_first(before)]


def _depth_first(before: dict[int, list[int]]) -> list[int]:
    """Keeps the order in which the nodes were made wherever it can, which reads best."""
    done: dict[int, None] = {}
    stack = list(reversed(before))
    while stack:
        waiting = [label for label in before[stack[-1]] if label not in done]
        if waiting:
            stack += reversed(waiting)
        else:
            done.setdefault(stack.pop())
    return list(done)


def _in_order(group: list[str], nodes: dict[str, Node]) -> list[str]:
    if len(group) == 1:
        return group
    inner = {
        n: [s for s in nodes[n].sources if s in group and nodes[n].operation != "delay"]
        for n in group
    }
    return list(TopologicalSorter(inner).static_order())


def _depths(group: list[str], nodes: dict[str, Node], arrivals: dict[str, int]) -> dict[str, int]:
    depths: dict[str, int] = {}
    for name in group:
        node = nodes[name]
        ready = [depths.get(source, arrivals.get(source, 0)) for source in node.sources]
        depths[name] = 0 if node.operation == "delay" else max(ready, default=0) + _levels(node)
    return depths


def _postpone(nodes: dict[str, Node], stages: dict[str, int]) -> None:
    """Move a product later where its operands wait anyway, so that it need not wait itself."""
    users: dict[str, list[str]] = defaultdict(list)
    for name, node in nodes.items():
        for source in node.sources:
            users[source].append(name)
    for name in reversed(stages):
        node = nodes[name]
        if not node.same_sign or not users[name]:
            continue
        while stages[name] + 1 < min(stages[user] for user in users[name]):
            extra = [
                s for s in node.sources if max(stages[user] for user in users[s]) <= stages[name]
            ]
            if sum(nodes[source].width for source in extra) >= node.width:
                break
            stages[name] += 1
