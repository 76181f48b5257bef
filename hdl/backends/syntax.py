"""How each language spells the netlist's expressions.

A vector is printed as a concatenation of runs. `Syntax` finds the runs and puts an expression
together, and a subclass for each language spells the pieces.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from designer.hdl.netlist.parts import (
    ONE,
    Bit,
    Netlist,
    Register,
    Vector,
    Wire,
    reset_bit,
    value_of,
)

_PARENTHESES = str.maketrans("[]", "()")
_LARGEST_DECIMAL = 2**31 - 1
"""VHDL's integers hold no more. A larger number is printed as its bits."""


def _runs(vector: Vector) -> Iterator[Vector]:
    """Yield a vector's pieces, lowest first: constant bits, a slice, or one bit repeated."""
    start = 0
    while start < len(vector):
        first, stop = vector[start], start + 1
        stride = 0 if vector[stop : stop + 1] == (first,) else 1
        while stop < len(vector):
            expected = first._replace(position=first.position + stride * (stop - start))
            if vector[stop] != expected and not (first.is_constant and vector[stop].is_constant):
                break
            stop += 1
        yield vector[start:stop]
        start = stop


class Syntax(ABC):
    """The spelling of one module's expressions in one language."""

    AND, OR, XOR = " & ", " | ", " ^ "

    def __init__(self, netlist: Netlist) -> None:
        self.reset = netlist.reset
        self.widths = netlist.widths | {self.reset: 1}
        self.ports = {self.reset, *(port.name for port in netlist.ports)}

    @abstractmethod
    def constant(self, value: int, width: int) -> str:
        """Return constant bits."""

    @abstractmethod
    def number(self, value: int, width: int) -> str:
        """Return a constant that is a count or an address, in decimal."""

    @abstractmethod
    def slice(self, name: str, low: int, width: int) -> str:
        """Return `width` bits of a signal, from bit `low` up."""

    @abstractmethod
    def repeat(self, bit: Bit, count: int) -> str:
        """Return `count` copies of a bit."""

    @abstractmethod
    def concatenate(self, lowest_first: list[str]) -> str:
        """Return expressions side by side."""

    @abstractmethod
    def operate(self, wire: Wire, operands: list[str]) -> str:
        """Return a wire's addition, subtraction, comparison or choice."""

    def invert(self, text: str) -> str:
        """Return an expression with every bit inverted."""
        return f"~{text}"

    def enclose(self, text: str) -> str:
        """Return an operation in a form that can stand inside a concatenation."""
        return text

    def runs(self, vector: Vector) -> list[str]:
        """Return the expression for each run of a vector, the lowest first."""
        return [self._run(run) for run in _runs(vector)]

    def vector(self, vector: Vector) -> str:
        """Return the expression for a vector."""
        runs = self.runs(vector)
        return runs[0] if len(runs) == 1 else self.concatenate(runs)

    def expression(self, wire: Wire) -> str:
        """Return the right-hand side of a wire's assignment."""
        operands = [self.AND.join(map(self._operand, factors)) for factors in wire.operands]
        if wire.operator not in ("|", "^"):
            inner = self.operate(wire, operands)
        elif len(operands) == 1:
            inner = operands[0]
        else:
            terms = [
                f"({text})" if len(factors) > 1 else text
                for text, factors in zip(operands, wire.operands, strict=True)
            ]
            inner = (self.OR if wire.operator == "|" else self.XOR).join(terms)
        if not wire.low and not wire.high:
            return inner
        return self.concatenate([*self.runs(wire.low), self.enclose(inner), *self.runs(wire.high)])

    def _operand(self, vector: Vector) -> str:
        is_number = len(vector) > 1 and all(bit.is_constant for bit in vector)
        if is_number and 0 < value_of(vector) <= _LARGEST_DECIMAL:
            return self.number(value_of(vector), len(vector))
        return self.vector(vector)

    def _run(self, run: Vector) -> str:
        first = run[0]
        if first.is_constant:
            return self.constant(value_of(run), len(run))
        if len(run) > 1 and run[1] == first:
            return self.repeat(first, len(run))
        text = self.slice(first.signal, first.position, len(run))
        return self.invert(text) if first.inverted else text


class Verilog(Syntax):
    """Verilog. Samples are declared signed for waveform viewers; no expression relies on it."""

    def __init__(self, netlist: Netlist) -> None:
        super().__init__(netlist)
        parts: list[Wire | Register] = [*netlist.wires, *netlist.registers]
        self.unsigned = {part.name for part in parts if part.is_control}

    def when(self, enable: Bit) -> str:
        """Return the `if` that goes before a statement with this enable."""
        return "" if enable == ONE else f"if ({self.vector((enable,))}) "

    def index(self, address: Vector) -> str:
        """Return an address. One that may be signed goes in braces, which make it unsigned."""
        runs = self.runs(address)
        return runs[0] if len(runs) == 1 and runs[0] in self.unsigned else self.concatenate(runs)

    def filled(self, register: Register, value: int) -> str:
        """Return the constant that puts a value into every word of a register that is no array."""
        if register.depth > 1:  # its words are single bits
            value *= (1 << register.depth) - 1
        return self.constant(value, register.width * register.depth)

    def shifted(self, register: Register) -> str:
        """Return the next value of a register that is no array."""
        name, older_bits, source = register.name, register.depth - 1, self.vector(register.source)
        if not older_bits:
            return source
        older = f"{name}[{older_bits}:1]" if older_bits > 1 else f"{name}[1]"
        return self.concatenate([source, older])

    def constant(self, value: int, width: int) -> str:
        if width > 8 and value == (1 << width) - 1:
            return f"{{{width}{{1'b1}}}}"
        return f"{width}'b{value:b}"

    def number(self, value: int, width: int) -> str:
        return f"{width}'d{value}"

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
    """VHDL. Every signal inside a module is `unsigned`, even of one bit, so that all combine."""

    AND, OR, XOR = " and ", " or ", " xor "

    def __init__(self, netlist: Netlist) -> None:
        super().__init__(netlist)
        self.ports |= {name for instance in netlist.instances for name in instance.outputs}

    def guarded(self, enable: Bit, statement: str) -> str:
        """Return a statement that runs only while the enable is high."""
        return statement if enable == ONE else f"if {self.is_high(enable)} then {statement} end if;"

    def index(self, address: Vector) -> str:
        """Return an address as an integer."""
        return f"to_integer(unsigned'({self.vector(address)}))"

    def constant(self, value: int, width: int) -> str:
        return f'unsigned\'("{value:0{width}b}")'

    def number(self, value: int, width: int) -> str:
        return f"to_unsigned({value}, {width})"

    def word(self, value: int, width: int) -> str:
        """Return a constant where its type is known, as in an assignment."""
        if value in (0, (1 << width) - 1):
            return f"(others => '{value & 1}')"
        return f'"{value:0{width}b}"'

    def slice(self, name: str, low: int, width: int) -> str:
        if name in self.ports and self.widths[name] == 1:
            return f"unsigned'(0 => {name})"
        text = name.translate(_PARENTHESES)
        if width != self.widths[name]:
            text += f"({low + width - 1} downto {low})"
        return f"unsigned({text})" if name in self.ports else text

    def bit(self, bit: Bit) -> str:
        """Return a bit as a `std_logic`."""
        if bit.is_constant:
            return f"'{bit.inverted:d}'"
        is_scalar = bit.signal in self.ports and self.widths[bit.signal] == 1
        text = bit.signal if is_scalar else f"{bit.signal}({bit.position})"
        text = text.translate(_PARENTHESES)
        return self.invert(text) if bit.inverted else text

    def is_high(self, bit: Bit) -> str:
        """Return the condition that a bit is high."""
        return f"{self.bit(bit._replace(inverted=False))} = '{0 if bit.inverted else 1}'"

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
            (((condition,),), _, _) = wire.operands
            return f"{operands[1]} when {self.is_high(condition)} else {operands[2]}"
        if wire.operator == "!=":
            return f'"1" when {operands[0]} /= {operands[1]} else "0"'
        return f" {wire.operator} ".join(operands)


class Amaranth(Syntax):
    """Amaranth. A port is always sliced, since a slice is unsigned and the port may not be."""

    def number(self, value: int, width: int) -> str:
        return f"C({value}, {width})"

    def constant(self, value: int, width: int) -> str:
        return f"C({value:#x}, {width})" if value > 9 else f"C({value}, {width})"

    def slice(self, name: str, low: int, width: int) -> str:
        if name == self.reset:  # a domain's reset is always active high
            return "ResetSignal()" if name == reset_bit(is_low=False).signal else "~ResetSignal()"
        signal = f"self.{name}" if name in self.ports else name
        if width == self.widths[name] and (width == 1 or name not in self.ports):
            return signal
        return f"{signal}[{low}]" if width == 1 else f"{signal}[{low}:{low + width}]"

    def invert(self, text: str) -> str:
        return text[1:] if text == "~ResetSignal()" else f"~{text}"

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
