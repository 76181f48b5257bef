"""How each language spells the netlist's expressions."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from designer.hdl.netlist.parts import ONE, Bit, Netlist, Register, Vector, Wire

_PARENTHESES = str.maketrans("[]", "()")


@dataclass(frozen=True)
class _Run:
    """Constant bits, consecutive bits of one signal, or one bit repeated."""

    bits: Vector

    @property
    def repeats(self) -> bool:
        return len(self.bits) > 1 and self.bits[0] == self.bits[1]


def _runs(vector: Vector) -> Iterator[_Run]:
    """Lowest first."""
    start = 0
    while start < len(vector):
        first, stop = vector[start], start + 1
        step = int(vector[stop : stop + 1] != (first,))
        while stop < len(vector) and (
            vector[stop] == first._replace(position=first.position + step * (stop - start))
            or not (first.signal or vector[stop].signal)
        ):
            stop += 1
        yield _Run(vector[start:stop])
        start = stop


class Syntax(ABC):
    AND, OR, XOR = " & ", " | ", " ^ "

    def __init__(self, netlist: Netlist) -> None:
        self.widths = netlist.widths
        self.names = netlist.names
        self.name_width = max(map(len, self.widths))
        self.ports = {port.name for port in netlist.ports}

    @abstractmethod
    def constant(self, value: int, width: int) -> str: ...

    @abstractmethod
    def slice(self, name: str, low: int, width: int) -> str: ...

    @abstractmethod
    def repeat(self, bit: Bit, count: int) -> str: ...

    @abstractmethod
    def concatenate(self, lowest_first: list[str]) -> str: ...

    @abstractmethod
    def operate(self, wire: Wire, operands: list[str]) -> str: ...

    def _part(self, run: _Run) -> str:
        first = run.bits[0]
        if not first.signal:
            return self.constant(
                sum(bit.inverted << i for i, bit in enumerate(run.bits)), len(run.bits)
            )
        if run.repeats:
            return self.repeat(first, len(run.bits))
        text = self.slice(first.signal, first.position, len(run.bits))
        return self.invert(text) if first.inverted else text

    def invert(self, text: str) -> str:
        return f"~{text}"

    def parts(self, vector: Vector) -> list[str]:
        return [self._part(run) for run in _runs(vector)]

    def vector(self, vector: Vector) -> str:
        parts = self.parts(vector)
        return parts[0] if len(parts) == 1 else self.concatenate(parts)

    def expression(self, wire: Wire) -> str:
        operands = [self.AND.join(map(self.vector, factors)) for factors in wire.operands]
        if wire.operator not in "|^":
            inner = self.operate(wire, operands)
        elif len(operands) == 1:
            inner = operands[0]
        else:
            pairs = zip(operands, wire.operands, strict=True)
            inner = (self.OR if wire.operator == "|" else self.XOR).join(
                f"({text})" if len(factors) > 1 else text for text, factors in pairs
            )
        if not wire.low and not wire.high:
            return inner
        return self.concatenate(
            [*self.parts(wire.low), self.enclose(inner), *self.parts(wire.high)]
        )

    def enclose(self, text: str) -> str:
        return text


class Verilog(Syntax):
    def __init__(self, netlist: Netlist) -> None:
        super().__init__(netlist)
        parts: list[Wire | Register] = [*netlist.wires, *netlist.registers]
        self.unsigned = {part.name for part in parts if part.is_control}

    def when(self, enable: Bit) -> str:
        return "" if enable == ONE else f"if ({self.vector((enable,))}) "

    def index(self, address: Vector) -> str:
        """Braces take away any sign."""
        parts = self.parts(address)
        is_plain = len(parts) == 1 and parts[0] in self.unsigned
        return parts[0] if is_plain else self.concatenate(parts)

    def filled(self, register: Register, value: int) -> str:
        """Of a register that is no array: that value, or that bit in every place of its line."""
        return self.constant(value * ((1 << register.depth) - 1), register.width * register.depth)

    def shifted(self, register: Register) -> str:
        """Of a register that is no array: its next value."""
        name, older, source = register.name, register.depth - 1, self.vector(register.source)
        if not older:
            return source
        return self.concatenate([source, f"{name}[{older}:1]" if older > 1 else f"{name}[1]"])

    def constant(self, value: int, width: int) -> str:
        if width > 8 and value == (1 << width) - 1:
            return f"{{{width}{{1'b1}}}}"
        return f"{width}'b{value:b}"

    def slice(self, name: str, low: int, width: int) -> str:
        if width == self.widths[name]:
            return name
        return f"{name}[{low}]" if width == 1 else f"{name}[{low + width - 1}:{low}]"

    def repeat(self, bit: Bit, count: int) -> str:
        return f"{{{count}{{{self.vector((bit,))}}}}}"

    def concatenate(self, lowest_first: list[str]) -> str:
        return f"{{{', '.join(reversed(lowest_first))}}}"

    def operate(self, wire: Wire, operands: list[str]) -> str:
        if wire.operator == "?":
            return f"{operands[0]} ? {operands[1]} : {operands[2]}"
        return f" {wire.operator} ".join(operands)


class Vhdl(Syntax):
    """Every signal inside is `unsigned`, even of one bit, so that all of them combine."""

    AND, OR, XOR = " and ", " or ", " xor "

    def __init__(self, netlist: Netlist) -> None:
        super().__init__(netlist)
        self.ports |= {name for instance in netlist.instances for name in instance.outputs}

    def guarded(self, enable: Bit, statement: str) -> str:
        return statement if enable == ONE else f"if {self.is_high(enable)} then {statement} end if;"

    def index(self, address: Vector) -> str:
        return f"to_integer(unsigned'({self.vector(address)}))"

    def constant(self, value: int, width: int) -> str:
        return f'unsigned\'("{value:0{width}b}")'

    def slice(self, name: str, low: int, width: int) -> str:
        if name in self.ports and self.widths[name] == 1:
            return f"unsigned'(0 => {name})"
        text = name.translate(_PARENTHESES)
        text += "" if width == self.widths[name] else f"({low + width - 1} downto {low})"
        return f"unsigned({text})" if name in self.ports else text

    def bit(self, bit: Bit) -> str:
        if not bit.signal:
            return f"'{bit.inverted:d}'"
        is_scalar = bit.signal in self.ports and self.widths[bit.signal] == 1
        text = bit.signal if is_scalar else f"{bit.signal}({bit.position})"
        text = text.translate(_PARENTHESES)
        return self.invert(text) if bit.inverted else text

    def is_high(self, bit: Bit) -> str:
        return f"{self.bit(bit._replace(inverted=False))} = '{int(not bit.inverted)}'"

    def invert(self, text: str) -> str:
        return f"(not {text})"

    def repeat(self, bit: Bit, count: int) -> str:
        return f"unsigned'(1 to {count} => {self.bit(bit)})"

    def concatenate(self, lowest_first: list[str]) -> str:
        return f"({' & '.join(reversed(lowest_first))})"

    def enclose(self, text: str) -> str:
        return f"({text})"

    def operate(self, wire: Wire, operands: list[str]) -> str:
        if wire.operator == "?":
            return f"{operands[1]} when {self.is_high(wire.operands[0][0][0])} else {operands[2]}"
        if wire.operator == "!=":
            return f'"1" when {operands[0]} /= {operands[1]} else "0"'
        return f" {wire.operator} ".join(operands)


class Amaranth(Syntax):
    def constant(self, value: int, width: int) -> str:
        return f"C({value:#x}, {width})" if value > 9 else f"C({value}, {width})"

    def slice(self, name: str, low: int, width: int) -> str:
        signal = f"self.{name}" if name in self.ports else name
        if width == self.widths[name] and (width == 1 or name not in self.ports):
            return signal
        return f"{signal}[{low}]" if width == 1 else f"{signal}[{low}:{low + width}]"

    def repeat(self, bit: Bit, count: int) -> str:
        text = self.vector((bit,))
        return f"({text}).replicate({count})" if bit.inverted else f"{text}.replicate({count})"

    def concatenate(self, lowest_first: list[str]) -> str:
        return f"Cat({', '.join(lowest_first)})"

    def operate(self, wire: Wire, operands: list[str]) -> str:
        if wire.operator == "?":
            return f"Mux({', '.join(operands)})"
        text = f" {wire.operator} ".join(operands)
        return f"({text})[:{wire.inner_width}]" if wire.high else text
