"""The netlist that back ends print: wires and registers over bit vectors, every width explicit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Bit(NamedTuple):
    """A signal's bit. With no signal it is a constant: 1 if inverted, else 0."""

    signal: str
    position: int = 0
    inverted: bool = False

    def __invert__(self) -> "Bit":
        return Bit(self.signal, self.position, not self.inverted)


Vector = tuple[Bit, ...]
"""Lowest bit first."""
ZERO, ONE = Bit(""), Bit("", 0, True)


def bits_of(signal: str, width: int) -> Vector:
    return tuple(Bit(signal, position) for position in range(width))


def inverse(vector: Vector) -> Vector:
    return tuple(~bit for bit in vector)


def resized(vector: Vector, width: int, shift: int = 0) -> Vector:
    """Shifted left, then sign-extended or cut to the width."""
    return ((ZERO,) * shift + vector + vector[-1:] * (width - len(vector) - shift))[:width]


@dataclass(frozen=True)
class Wire:
    """`{high, operation, low}`. Each operand is the AND of its vectors, all of one width.

    `?` takes (condition, if true, if false); `!=` gives one bit; `|` takes any number of operands.
    """

    name: str
    operator: Literal["+", "-", "|", "!=", "?"]
    operands: tuple[tuple[Vector, ...], ...]
    comment: str = ""
    high: Vector = ()
    low: Vector = ()

    @property
    def inner_width(self) -> int:
        return 1 if self.operator == "!=" else len(self.operands[-1][0])

    @property
    def width(self) -> int:
        return len(self.high) + self.inner_width + len(self.low)


@dataclass(frozen=True)
class Register:
    name: str
    source: Vector
    enable: Bit = ONE
    reset: int | None = None
    """The value after a reset; None if the register needs none."""
    comment: str = ""

    @property
    def width(self) -> int:
        return len(self.source)


@dataclass(frozen=True)
class Port:
    name: str
    direction: Literal["input", "output"]
    width: int = 1
    source: Vector = ()
    """What an output shows."""


@dataclass(frozen=True)
class Netlist:
    """The clock and the reset are not among the ports. Wires follow their operands."""

    module: str
    reset_is_low: bool
    reset_is_asynchronous: bool
    ports: tuple[Port, ...]
    wires: tuple[Wire, ...]
    registers: tuple[Register, ...]

    @property
    def reset(self) -> str:
        return "rst_n" if self.reset_is_low else "rst"

    @property
    def adders(self) -> int:
        return sum(wire.operator in "+-" for wire in self.wires)

    @property
    def widths(self) -> dict[str, int]:
        parts: list[Port | Wire | Register] = [*self.ports, *self.wires, *self.registers]
        return {part.name: part.width for part in parts}

    def unused_bits(self) -> Vector:
        used = {bit[:2] for vector in self._read_vectors() for bit in vector}
        outputs = {port.name for port in self.ports if port.direction == "output"}
        every = (
            b
            for name, width in self.widths.items()
            if name not in outputs
            for b in bits_of(name, width)
        )
        return tuple(bit for bit in every if bit[:2] not in used)

    def _read_vectors(self) -> Iterator[Vector]:
        yield from (port.source for port in self.ports)
        for wire in self.wires:
            yield from (
                wire.high,
                wire.low,
                *(vector for operand in wire.operands for vector in operand),
            )
        for register in self.registers:
            yield from (register.source, (register.enable,))


@dataclass
class Circuit:
    """A netlist while it is being made."""

    wires: list[Wire] = field(default_factory=list)
    registers: list[Register] = field(default_factory=list)

    def wire(self, wire: Wire) -> Vector:
        self.wires.append(wire)
        return bits_of(wire.name, wire.width)

    def register(self, register: Register) -> Vector:
        self.registers.append(register)
        return bits_of(register.name, register.width)

    def logic(self, name: str, *products: tuple[Bit, ...], comment: str = "") -> Bit:
        """The OR of ANDs. It makes no wire where that is one bit anyway."""
        kept = [
            tuple(bit for bit in product if bit != ONE) or (ONE,)
            for product in products
            if ZERO not in product
        ]
        if len(kept) <= 1 and sum(map(len, kept)) <= 1:
            return kept[0][0] if kept else ZERO
        return self.wire(
            Wire(name, "|", tuple(tuple((bit,) for bit in product) for product in kept), comment)
        )[0]

    def choice(
        self, name: str, condition: Bit, if_true: Vector, if_false: Vector, comment: str = ""
    ) -> Vector:
        return self.wire(Wire(name, "?", (((condition,),), (if_true,), (if_false,)), comment))
