"""Settings: the numbers in a core that depend on the rate, and change only in a reset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_

from designer.hdl.netlist.parts import ONE, ZERO, Bit, Port, Vector


@dataclass(frozen=True)
class Setting:
    """One number for each rate."""

    name: str
    width: int
    by_rate: Mapping[int, int]
    """Its bits as an unsigned number. A rate that is absent has no use for it."""
    description: str

    def at(self, rate: int) -> int:
        """Return the value at a rate. One that has no use for it gets that of another."""
        return self.by_rate.get(rate, next(iter(self.by_rate.values())))


@dataclass
class Settings:
    """The settings that one module reads. Each is a signal of its own name in that module."""

    wanted: list[Setting] = field(default_factory=list)

    def number(self, name: str, width: int, by_rate: Mapping[int, int], description: str) -> Vector:
        """Return a setting in two's complement. A bit that no rate changes is a constant."""
        values = {rate: value % (1 << width) for rate, value in by_rate.items()}
        always_set, ever_set = reduce(and_, values.values()), reduce(or_, values.values())
        if always_set != ever_set:
            self.wanted.append(Setting(name, width, values, description))

        def bit(position: int) -> Bit:
            if (always_set >> position) & 1:
                return ONE
            return Bit(name, position) if (ever_set >> position) & 1 else ZERO

        return tuple(map(bit, range(width)))

    def flag(self, name: str, by_rate: Mapping[int, bool], description: str) -> Bit:
        """Return a setting of one bit."""
        (bit,) = self.number(name, 1, {rate: int(on) for rate, on in by_rate.items()}, description)
        return bit

    def ports(self) -> list[Port]:
        """Return the input ports through which a block gets its settings."""
        return [
            Port(
                setting.name,
                "setting",
                "input",
                setting.width,
                is_signed=False,
                description=setting.description,
            )
            for setting in self.wanted
        ]
