"""An adder graph laid out for drawing: a row or more for each depth."""

from collections import defaultdict
from dataclasses import dataclass

from designer._shiftadd.digits import odd_part
from designer._shiftadd.synthesis import adder_graph
from designer.hdl.datapath.products import derivation

_WIDTH, _ROW_HEIGHT, _CHARACTER_WIDTH = 1080, 74, 8
_MOST_ADDERS = 400


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    label: str
    derivation: str
    is_coefficient: bool


@dataclass(frozen=True)
class Drawing:
    title: str
    width: int
    height: int
    boxes: tuple[Box, ...]
    edges: tuple[tuple[Box, Box, bool], ...]
    """From, to, and whether it subtracts."""


def draw_graph(title: str, signal: str, constants: tuple[int, ...]) -> Drawing | None:
    """None if there is no adder, or too many to tell apart."""
    graph, wanted = adder_graph(constants), set(map(odd_part, constants))
    adders, depths = graph.adders, graph.depths
    if not 0 < len(adders) <= _MOST_ADDERS:
        return None
    levels = defaultdict(list)
    for value, depth in depths.items():
        levels[depth].append(value)
    texts = {1: signal} | {adder.value: derivation(adder, signal) for adder in adders}
    box_width = _CHARACTER_WIDTH * len(f"{max(depths)}{signal}") + 14
    across = _WIDTH // (box_width + 8)
    rows = [
        values[i : i + across] for values in levels.values() for i in range(0, len(values), across)
    ]
    width = min(_WIDTH, max(map(len, rows)) * (box_width + 44))
    boxes = {
        value: Box(
            round((i + 0.5) * width / len(row), 1),
            16 + y * _ROW_HEIGHT,
            box_width,
            texts[value].partition(" ")[0],
            texts[value],
            value in wanted,
        )
        for y, row in enumerate(rows)
        for i, value in enumerate(row)
    }
    edges = tuple(
        (boxes[t.value], boxes[a.value], t.sign < 0) for a in adders for t in (a.first, a.second)
    )
    return Drawing(title, width, 32 + (len(rows) - 1) * _ROW_HEIGHT, tuple(boxes.values()), edges)
