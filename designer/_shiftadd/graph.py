"""An adder graph: odd multiples of one signal, each made by one adder from earlier ones."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """`sign * (value << shift)`, where `value` is 1 or the value of an earlier adder."""

    value: int
    shift: int
    sign: int


@dataclass(frozen=True)
class Adder:
    """`value = (first + second) >> right_shift`, exactly: odd and positive. `first.sign` is 1."""

    value: int
    first: Term
    second: Term
    right_shift: int = 0


@dataclass(frozen=True)
class AdderGraph:
    """Adders in an order in which each follows its operands. Every one is needed by a target."""

    adders: tuple[Adder, ...]
    lower_bound: int
    """No graph for the same constants has fewer adders."""

    def __len__(self) -> int:
        return len(self.adders)

    @property
    def depths(self) -> dict[int, int]:
        """By value, the adders in series that make it."""
        depths = {1: 0}
        for adder in self.adders:
            depths[adder.value] = 1 + max(depths[adder.first.value], depths[adder.second.value])
        return depths
