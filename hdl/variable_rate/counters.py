"""Counters whose length is a setting.

Each loads a negative number and counts up to zero, so its sign bit tells whether it is running. It
needs no comparator, and a reset leaves it at zero without knowing the rate.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Register, bits_of
from designer.hdl.variable_rate.settings import Settings


class VariableCounter(NamedTuple):
    """A counter that is in its first state after a reset, and returns to it after its last."""

    first: Bit
    last: Bit


def variable_counter(
    circuit: Circuit, settings: Settings, name: str, lengths: Mapping[int, int], step: Bit
) -> VariableCounter:
    """Add a counter that has, at each rate, that many states."""
    steps_left = {rate: length - 1 for rate, length in lengths.items()}
    if not any(steps_left.values()):
        return VariableCounter(ONE, ONE)
    first = ~_sign(name, steps_left)
    return VariableCounter(first, _add_count(circuit, settings, name, steps_left, first, step))


def variable_countdown(
    circuit: Circuit, settings: Settings, name: str, steps: Mapping[int, int], start: Bit, step: Bit
) -> Bit:
    """Return a bit that is high from the clock after `start`, until that many steps have passed."""
    if not any(steps.values()):
        return ZERO
    is_running = _sign(name, steps)
    counts = circuit.sum_of_products(f"{name}_counts", (start,), (is_running, step))
    _add_count(circuit, settings, name, steps, start, counts)
    return is_running


def variable_pause(
    circuit: Circuit, settings: Settings, name: str, clocks: Mapping[int, int], start: Bit
) -> Bit:
    """Return a bit that is high for that many clocks after `start`.

    It reads its settings a clock late, since a ROM has none on the first clock after a reset.
    """
    started = circuit.flag_register(f"{name}_started", (start,))
    has_pause = settings.flag(
        f"{name}_is_needed",
        {rate: count > 0 for rate, count in clocks.items()},
        "the rate needs a pause after each word",
    )
    remaining = {rate: max(0, count - 1) for rate, count in clocks.items()}
    is_running = variable_countdown(circuit, settings, name, remaining, started, ONE)
    return circuit.sum_of_products(f"{name}_busy", (started, has_pause), (is_running,))


def variable_divider(
    circuit: Circuit, settings: Settings, name: str, duties: Mapping[int, Fraction], step: Bit
) -> Bit:
    """Return a strobe that is high, at each rate, on that fraction of the steps, evenly spread."""
    if all(duty.numerator == 1 for duty in duties.values()):
        lengths = {rate: duty.denominator for rate, duty in duties.items()}
        return variable_counter(circuit, settings, name, lengths, step).first
    width = max(duty.denominator for duty in duties.values()).bit_length() + 1
    state = bits_of(name, width)
    strobe = ~state[-1]
    rise = settings.number(
        f"{name}_rise",
        width,
        {rate: duty.numerator for rate, duty in duties.items()},
        f"what {name} adds while it is negative",
    )
    fall = settings.number(
        f"{name}_fall",
        width,
        {rate: duty.numerator - duty.denominator for rate, duty in duties.items()},
        f"what {name} adds while it is not negative",
    )
    change = circuit.mux(f"{name}_step", strobe, fall, rise, is_control=True)
    following = circuit.control_adder(f"{name}_next", state, "+", change)
    circuit.register(Register(name, following, step, 0, "phase accumulator", is_control=True))
    return strobe


def _width(steps: Mapping[int, int]) -> int:
    return max(2, (max(steps.values()) - 1).bit_length() + 1)


def _sign(name: str, steps: Mapping[int, int]) -> Bit:
    return Bit(name, _width(steps) - 1)


def _add_count(
    circuit: Circuit,
    settings: Settings,
    name: str,
    steps: Mapping[int, int],
    loads: Bit,
    enable: Bit,
) -> Bit:
    """Add a register that loads minus `steps` or counts up. Return whether 0 comes next."""
    width = _width(steps)
    negated = {rate: -count for rate, count in steps.items()}
    start = settings.number(
        f"{name}_start", width, negated, f"the negative count that {name} loads"
    )
    counted = circuit.control_adder(f"{name}_plus_1", bits_of(name, width), "+", 1)
    following = circuit.mux(f"{name}_next", loads, start, counted, is_control=True)
    circuit.register(Register(name, following, enable, 0, "counts up to 0", is_control=True))
    return ~following[-1]
