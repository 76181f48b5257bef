"""The sequencer, which chooses the next task and steps the program counter through it.

Each routine has a flag that is high while it is due, which means that it has the input for an
output that it has not yet computed. Of the routines that are due, the last goes first, so no result
waits in its buffer while another is written. The chosen routine runs one task for each channel.
Only the input can pile up, and a machine with a backlog queues it in the input's own buffer.

The module `pipeline` has the waveform of two tasks. In the HDL, routines are numbered from 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from designer._fixedpoint.stages.base import INPUT
from designer.hdl.architectures.microcoded.input_write import InputWrite
from designer.hdl.architectures.microcoded.machine import Machine, field_bit
from designer.hdl.architectures.microcoded.pointers import Pointer, add_pointer
from designer.hdl.netlist.circuit import Circuit
from designer.hdl.netlist.counters import binary_counter, rate_divider
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Register, Vector, bits_of, constant

_FETCHING, _TASK_DONE = Bit("fetching"), Bit("task_done")


@dataclass(frozen=True)
class Sequencer:
    """The signals that the section gives to the rest of the machine."""

    program_counter: Vector
    fetching: Bit
    """High while the program counter holds an address of the running task."""
    op_valid: Bit
    """High while the ROM's output is an instruction that is being issued."""
    channel: Vector
    """The channel of the running task."""
    task_done: Bit
    """High while a task's last instruction is issued."""
    running: Vector
    """A bit for each routine, which is high while one of its tasks runs."""
    routine_done: Vector
    """A bit for each routine, which is high with the `task_done` of its last channel."""
    input_pointer: Pointer
    """The input's write pointer as the first routine sees it, without the frames in the queue."""


def add_sequencer(machine: Machine, input_write: InputWrite, is_blocked: Bit) -> Sequencer:
    """Add the section. No task starts while `is_blocked` is high."""
    circuit, routines = machine.circuit, machine.program.workload.routines
    circuit.start_section("Sequencer", _description(machine))
    names = [f"routine{number}" for number in range(1, len(routines) + 1)]
    due = [Bit(f"{name}_due") for name in names]

    frame_accepted, input_pointer = input_write.frame_written, input_write.pointer
    if machine.memory_map.backlog:
        frame_accepted, input_pointer = _add_queue(circuit, input_write.pointer, due[0])
    chosen, running = _add_priority_encoder(circuit, names, due)
    channel, is_last_channel = binary_counter(circuit, "channel", machine.channels, _TASK_DONE)
    done = tuple(
        circuit.sum_of_products(f"{name}_done", (_TASK_DONE, is_last_channel, is_running))
        for name, is_running in zip(names, running, strict=True)
    )
    has_input = (frame_accepted, *done[:-1])
    for index, routine in enumerate(routines):
        _add_due_flag(circuit, names[index], routine.ratio, has_input[index], done[index])

    program_counter = _add_program_counter(machine, names, chosen, done)
    op_valid = _add_task_control(machine, due, is_blocked)
    return Sequencer(
        program_counter, _FETCHING, op_valid, channel, _TASK_DONE, running, done, input_pointer
    )


def _description(machine: Machine) -> str:
    text = "Starts a task whenever a routine of the microcode is due, and steps through its words."
    text += " A task computes one output of the routine"
    text += ", for one channel." if machine.channels > 1 else "."
    if len(machine.program.tasks) > 1:
        text += " Of the routines that are due, the last goes first."
    if backlog := machine.memory_map.backlog:
        text += f" The buffer {INPUT} also queues the input, to a depth of {backlog}."
    return text


def _add_queue(
    circuit: Circuit, write_pointer: Pointer, first_routine_due: Bit
) -> tuple[Bit, Pointer]:
    """Add a pointer that follows the input's, by one frame whenever the first routine is idle.

    Return the strobe that advances it, and the pointer.
    """
    name, bits = "accepted_pointer", len(write_pointer.offset)
    is_waiting = circuit.not_equal("frame_waiting", write_pointer.offset, bits_of(name, bits))
    accept = circuit.sum_of_products("accept_frame", (is_waiting, ~first_routine_due))
    comment = "input_pointer, less the samples that are still queued"
    return accept, add_pointer(circuit, name, bits, accept, comment)


def _add_priority_encoder(
    circuit: Circuit, names: Sequence[str], due: Sequence[Bit]
) -> tuple[Vector, Vector]:
    """Return two one-hot vectors: the routine that would start now, and the one that is running."""
    chosen = []
    for index, name in enumerate(names):
        no_later_one = (~flag for flag in due[index + 1 :])
        chosen.append(circuit.sum_of_products(f"{name}_chosen", (due[index], *no_later_one)))
    if len(names) == 1:
        return tuple(chosen), (ONE,)
    comment = "one-hot, with routine 1 in bit 0"
    running = Register(
        "running_routine", tuple(chosen), ~_FETCHING, comment=comment, is_control=True
    )
    return tuple(chosen), circuit.register(running)


def _add_due_flag(circuit: Circuit, name: str, ratio: Fraction, has_input: Bit, done: Bit) -> None:
    """Add the flag that is set by an input that causes outputs, and cleared by the last of them."""
    due = Bit(f"{name}_due")
    causes_output = rate_divider(circuit, f"{name}_inputs", ratio, ratio.denominator - 1, has_input)
    is_last_output = rate_divider(circuit, f"{name}_outputs", 1 / ratio, 0, done)
    circuit.flag_register(
        due.signal,
        (has_input, causes_output),
        (due, ~done),
        (due, ~is_last_output),
        comment="it has the input for its next output",
    )


def _add_program_counter(
    machine: Machine, names: Sequence[str], chosen: Vector, done: Vector
) -> Vector:
    """Add the counter, which loads the chosen routine's entry point while no task is running."""
    circuit, tasks = machine.circuit, machine.program.tasks
    counter = bits_of("program_counter", (len(machine.microcode.words) - 1).bit_length())
    starts = list(accumulate((sum(map(len, phases)) for phases in tasks), initial=0))
    entries = []
    for index, name in enumerate(names):
        if len(tasks[index]) > 1:
            addresses = range(starts[index], starts[index + 1])
            entries.append(_add_phase_entry(circuit, name, counter, addresses, done[index]))
        else:
            entries.append(constant(starts[index], len(counter)))

    address_zero = constant(0, len(counter))
    entry = entries[0]
    if len(entries) > 1:
        choices = [pair for pair in zip(chosen, entries, strict=True) if pair[1] != address_zero]
        entry = circuit.onehot_mux("entry_point", choices)
    source, clear = circuit.control_adder("next_address", counter, "+", 1), ZERO
    if entry == address_zero:  # the register's clear does the work of the multiplexer
        clear = ~_FETCHING
    else:
        source = circuit.mux("program_counter_next", _FETCHING, source, entry, is_control=True)
    return circuit.register(Register("program_counter", source, clear=clear, is_control=True))


def _add_phase_entry(
    circuit: Circuit, name: str, counter: Vector, addresses: range, done: Bit
) -> Vector:
    """Add the entry point of a routine with several phases, which lie in the ROM in turn.

    When one phase is done, the program counter is at the start of the next.
    """
    end = addresses.stop % (1 << len(counter))
    has_more = circuit.not_equal(f"{name}_has_more_phases", counter, end)
    restart = circuit.sum_of_products(f"{name}_restarts", (done, ~has_more))
    register = Register(
        f"{name}_entry",
        counter,
        done,
        reset=addresses.start,
        comment=f"the address of its next phase; the first is at {addresses.start}",
        clear=restart,
        cleared=addresses.start,
        is_control=True,
    )
    return circuit.register(register)


def _add_task_control(machine: Machine, due: Sequence[Bit], is_blocked: Bit) -> Bit:
    """Add the flags that start and end a task, and return `op_valid`."""
    circuit = machine.circuit
    op_valid = Bit("op_valid")
    ends_task = field_bit(machine.word_format.ends_task)
    is_last_fetch = circuit.sum_of_products("last_fetch", (op_valid, ends_task))
    # While `task_done` is high, the due flags do not yet show that the task has run.
    starts = [(flag, ~_FETCHING, ~_TASK_DONE, ~is_blocked) for flag in due]
    comment = "program_counter is within a task"
    circuit.flag_register(_FETCHING.signal, *starts, (_FETCHING, ~is_last_fetch), comment=comment)
    comment = "the ROM's output is an instruction to execute"
    circuit.flag_register(op_valid.signal, (_FETCHING,), comment=comment)
    comment = "that instruction is the task's last"
    circuit.flag_register(_TASK_DONE.signal, (is_last_fetch,), comment=comment)
    return op_valid
