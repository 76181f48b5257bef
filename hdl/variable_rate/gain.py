"""The block that scales by a constant which depends on the rate, with shifts and adders only.

A CIC's gain is a power of two only if its ratio is. What a shifter cannot take out is corrected
here, at the low rate. The product is exact, and the next block rounds it.

With few clocks for each sample, each constant is a few signed digits, and each digit is a term:

    x --+--> [ shifter ] ------------------------+
        +--> [ shifter ] --> [ invert or clear ] --> (+) --+
        +--> [ shifter ] --> [ invert or clear ] -----------> (+) --> product

With a clock for each bit of the constants, one accumulator adds the terms in turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from designer._errors import VerificationError
from designer._fixedpoint.stages.base import INPUT
from designer._shiftadd.digits import csd_digits
from designer.hdl.architectures.base import BuiltBlock
from designer.hdl.datapath.ledger import Ledger
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import timer
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Register, Vector, Wire, bits_of, resized
from designer.hdl.streams.context import BuildContext
from designer.hdl.streams.stream import Stream, held, registered
from designer.hdl.variable_rate.blocks import VariableBlock, adder_depth_of, narrowest_gearbox
from designer.hdl.variable_rate.settings import Settings
from designer.hdl.variable_rate.shifter import Shifter, shifter_for

_MOST_DIGITS_ALWAYS_PARALLEL = 2
"""One adder with its shifter is no larger than the accumulator."""


class _Digit(NamedTuple):
    """The first, the second or a later signed digit of every constant, counted from the top."""

    shifter: Shifter
    is_present: Bit
    is_negative: Bit


class _Term(NamedTuple):
    """The number `(bits + carry) * 2**shift`. The carry completes a negation by inverting."""

    bits: Vector
    shift: int
    carry: Bit = ZERO


@dataclass(frozen=True)
class VariableGain(VariableBlock):
    """The exact product of each sample and a positive integer."""

    constants: Mapping[int, int]
    product_bits: int

    @property
    def name(self) -> str:
        return f"stage_{self.number}_gain"

    @property
    def purpose(self) -> str:
        return f"the products of stage {self.number}"

    def build(self, context: BuildContext, settings: Settings, stream: Stream) -> BuiltBlock:
        digits = {rate: _signed_digits(constant) for rate, constant in self.constants.items()}
        count, given = max(map(len, digits.values())), stream.throughput
        steps = max(self.constants.values()).bit_length()
        spread = narrowest_gearbox(given, spreads=True)
        evenly_spaced = spread.throughput(given)
        assert evenly_spaced
        if count > _MOST_DIGITS_ALWAYS_PARALLEL and evenly_spaced.min_interval > steps:
            if given.lanes > 1 or given.min_interval <= steps:
                stream = spread.stream(context, stream)
            out = self._add_accumulator(context, settings, stream, steps)
            ledger = Ledger(digits=count, first_terms=1).sharing(1)
            return BuiltBlock(out, ledger, Fraction(steps), "serial, one bit of the gain per clock")
        stream = narrowest_gearbox(given).stream(context, stream)
        out = self._add_terms(context, settings, stream, digits)
        ledger = Ledger(digits=count, first_terms=1).times(len(out.samples))
        return BuiltBlock(out, ledger, Fraction(count - 1), f"parallel, signed digits: {count}")

    def _add_terms(
        self,
        context: BuildContext,
        settings: Settings,
        stream: Stream,
        digits: Mapping[int, list[int]],
    ) -> Stream:
        """Add a term for each digit and a tree of adders, for each lane."""
        circuit, is_pipelined = context.circuit, adder_depth_of(context.options) is not None
        circuit.start_section(
            "Terms", "Each is the input times one signed digit of this rate's gain."
        )
        stream = registered(context, INPUT, stream)
        count = max(map(len, digits.values()))
        columns = [_digit_settings(settings, digits, index) for index in range(count)]
        suffixes = [f"_lane{lane}" for lane in range(len(stream.samples))]
        suffixes = suffixes if len(suffixes) > 1 else [""]
        rows = [
            [_term(circuit, f"term_{n}{suffix}", x, digit) for n, digit in enumerate(columns, 1)]
            for suffix, x in zip(suffixes, stream.samples, strict=True)
        ]
        circuit.start_section("Adder tree", "A negative term was inverted, and a carry adds the 1.")
        valid, latency = stream.valid, stream.latency
        for level in range(1, (count - 1).bit_length() + 1):
            if is_pipelined:
                valid = circuit.flag_register(f"valid_s{level}", (valid,))
                latency = latency.delayed(1)
            for lane, suffix in enumerate(suffixes):
                name = f"level_{level}{suffix}"
                terms = _pipelined(circuit, name, rows[lane]) if is_pipelined else rows[lane]
                rows[lane] = _added_in_pairs(circuit, name, terms, self.product_bits)
        products = tuple(resized(term.bits, self.product_bits, term.shift) for (term,) in rows)
        return held(context, "product", Stream(valid, products, stream.throughput, latency))

    def _add_accumulator(
        self, context: BuildContext, settings: Settings, stream: Stream, steps: int
    ) -> Stream:
        """Add a shift-accumulator that takes that many clocks for a sample, and one to start."""
        circuit = context.circuit
        circuit.start_section(
            "Shift-accumulator",
            "Adds the input for each bit of the gain that is set, from the lowest, and halves the "
            "sum. The product's low bits take the places that the gain's bits leave.",
        )
        gain = settings.number("gain", steps, self.constants, "the gain, as an integer")
        stream = held(context, INPUT, stream)
        (x,), start = stream.samples, stream.valid
        clock_count = timer(circuit, "step_count", start, steps)
        high, low = bits_of("product_high", len(x)), bits_of("product_low", steps)
        # The input may change on the last step, so the addend is kept a clock ahead.
        next_bit = circuit.mux("next_gain_bit", start, gain[:1], low[1:2], is_control=True)
        following = circuit.onehot_mux("addend_next", [(next_bit[0], x)])
        addend = circuit.register(Register("addend", following))
        operands = ((resized(high, len(x) + 1),), (resized(addend, len(x) + 1),))
        total = circuit.wire(Wire("partial_sum", "+", operands))
        circuit.register(Register("product_high", total[1:], clock_count.busy, clear=start))
        following = circuit.mux("product_low_next", start, gain, (*low[1:], total[0]))
        moves = circuit.sum_of_products("product_low_moves", (start,), (clock_count.busy,))
        circuit.register(Register("product_low", following, moves))
        valid = circuit.flag_register("product_valid", (clock_count.expires,))
        product = resized(low + high, self.product_bits)
        latency = stream.latency.delayed(steps + 1)
        return Stream(valid, (product,), stream.throughput, latency, "registers")


def _signed_digits(constant: int) -> list[int]:
    """Return a constant as signed powers of two, the largest first."""
    digits = [sign << position for sign, position in csd_digits(constant)]
    if sum(digits) != constant or digits[0] < 0:
        raise VerificationError(f"the digits of {constant} are wrong; please report this")
    return digits


def _digit_settings(settings: Settings, digits: Mapping[int, list[int]], index: int) -> _Digit:
    """Ask for the settings of the digit at this index of each rate's constant."""
    name = f"digit_{index + 1}"
    present = {rate: each[index] for rate, each in digits.items() if index < len(each)}
    shifts = {rate: abs(digit).bit_length() - 1 for rate, digit in present.items()}
    return _Digit(
        shifter_for(settings, f"{name}_shift", shifts),
        settings.flag(
            f"{name}_is_present", {rate: rate in present for rate in digits}, "the gain has it"
        ),
        settings.flag(
            f"{name}_is_negative", {rate: each < 0 for rate, each in present.items()}, "its sign"
        ),
    )


def _term(circuit: Circuit, name: str, x: Vector, digit: _Digit) -> _Term:
    """Add the input times one digit. An absent negative digit gives all ones and a carry: 0."""
    bits = digit.shifter.left(circuit, f"{name}_shifted", x)
    if (digit.is_present, digit.is_negative) != (ONE, ZERO):
        gated = (bits,) if digit.is_present == ONE else (bits, (digit.is_present,) * len(bits))
        bits = circuit.wire(Wire(name, "^", (gated, ((digit.is_negative,) * len(bits),))))
    return _Term(bits, digit.shifter.least, digit.is_negative)


def _pipelined(circuit: Circuit, name: str, terms: list[_Term]) -> list[_Term]:
    """Return the terms from registers. A carry is a setting, and so needs none."""
    return [
        term._replace(bits=circuit.register(Register(f"{name}_input_{number}", term.bits)))
        for number, term in enumerate(terms, 1)
    ]


def _added_in_pairs(circuit: Circuit, name: str, terms: list[_Term], most_bits: int) -> list[_Term]:
    """Return half as many terms with the same sum, modulo `2**most_bits`."""
    sums = []
    for number, (first, second) in enumerate(zip(terms[::2], terms[1::2], strict=False), 1):
        # The adder takes the second's carry. The first's must stay at the lowest bit of the sum.
        if first.carry != ZERO and first.shift > second.shift:
            first, second = second, first
        shift = min(first.shift, second.shift)
        top = max(term.shift + len(term.bits) for term in (first, second)) + 1
        width = max(min(top, most_bits), second.shift + 1) - shift
        a = resized(first.bits, width, first.shift - shift)
        bypassed = second.shift - shift
        b = resized(second.bits, width - bypassed)
        # An extra column adds 1 to the carry bit, and so passes it on to the lowest true column.
        operands = (((ONE, *a[bypassed:]),), ((second.carry, *b),))
        total = circuit.wire(Wire(f"{name}_sum_{number}", "+", operands))
        sums.append(_Term(a[:bypassed] + total[1:], shift, first.carry))
    return sums + terms[2 * len(sums) :]
