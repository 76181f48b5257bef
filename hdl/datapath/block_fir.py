"""An FIR as one datapath from a block of input samples to the outputs that belong to it.

This is the polyphase decomposition in full: it multiplies no inserted zero, and computes no output
that is dropped. The inputs are the block's samples by age, with x0 the newest, and one step is one
block. For five taps and a decimation by 2:

    y[n] = b0 x0[n] + b1 x1[n] + b2 x0[n-1] + b3 x1[n-1] + b4 x0[n-2]

If a block is several periods of the rate change, the graph is built for one period and then
unfolded.

For digit-serial arithmetic the inputs are signed digits of the samples, the lowest first. The
filter is linear, so an accumulator at each output need only add the digits' weighted results.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from designer._fixedpoint.integers import Range, full_range, rounded, signed_width, weighted_range
from designer._fixedpoint.stages.base import INPUT, OUTPUT, FixedStage
from designer.hdl.datapath.builder import Builder
from designer.hdl.datapath.graph import Datapath, Digits, Form, Node, Term
from designer.hdl.datapath.mcm import multiplier_block
from designer.hdl.datapath.ranges import contains
from designer.hdl.datapath.rounding import round_and_limit
from designer.hdl.datapath.sample_block import SampleBlock
from designer.hdl.datapath.subexpressions import TieBreak, share_common_sums
from designer.hdl.datapath.sums import SumBuilder

_NARROWEST_DIGIT_BITS = 2
"""A signed digit of one bit could not be positive."""
_BITS_THAT_DECIDE_ROUNDING = 2
"""Below the output's LSB, rounding needs only the next bit and the OR of all the others."""

_Row = dict[int, Term]
"""The samples of one output, by the index of the tap that multiplies each."""


def digit_bits(sample_range: Range, digits: int) -> int:
    """Return the narrowest signed digit of which that many can hold every value of the range."""
    sample_bits = signed_width(*sample_range)
    if digits == 1:
        return sample_bits
    for bits in range(_NARROWEST_DIGIT_BITS, sample_bits + 1):
        weights = [1 << (bits * position) for position in range(digits)]
        if contains(weighted_range(weights, full_range(bits)), sample_range):
            return bits
    return _NARROWEST_DIGIT_BITS


def most_digits(sample_range: Range) -> int:
    """Return the number of the narrowest digits that is enough for every value of the range."""
    return signed_width(*sample_range) // _NARROWEST_DIGIT_BITS + 1


def block_datapath(
    fixed: FixedStage,
    block: SampleBlock,
    digits: int,
    seed: int | None,
    *,
    is_transposed: bool = False,
) -> Datapath:
    """Return the datapath for a block of samples, each of which comes as that many digits.

    With a seed, the outputs share common subexpressions. With None, each is in the direct form,
    unless it `is_transposed`.
    """
    periods = math.gcd(block.inputs, block.outputs)
    inputs = block.inputs // periods
    first_period = SampleBlock(
        inputs, block.outputs // periods, newest=block.newest - (block.inputs - inputs)
    )
    builder = Builder()
    builder.start_section("Delay lines", "Hold the past samples that the taps need.")
    bits = digit_bits(fixed.input_range, digits)
    input_range = fixed.input_range if digits == 1 else full_range(bits)
    rows = _add_inputs(builder, fixed, first_period, input_range)
    names = [OUTPUT] if len(rows) == 1 else [f"{OUTPUT}{index}" for index in range(len(rows))]
    taps = fixed.equivalent_filter.values
    form: Form
    if is_transposed:
        totals, form = _add_transposed_sums(builder, taps, rows, names), "transposed"
    else:
        totals = _add_sums(builder, taps, rows, names, seed)
        form = "direct" if seed is None else "shared"

    sums_section = builder.section
    exact: list[Term | None] = []
    outputs: list[Term | None] = []
    for total, row, name in zip(totals, rows, names, strict=True):
        if total is None:
            exact.append(None)
            outputs.append(None)
            continue
        builder.section = sums_section
        total = builder.positive(
            f"{name}_negated", total.scaled(-fixed.equivalent_filter.fraction_bits)
        )
        exact.append(total)
        if digits > 1:
            total = _accumulate_digits(builder, fixed, name, total, row, Digits(digits, bits))
        scaled = total.scaled(fixed.output_fraction_bits)
        outputs.append(round_and_limit(builder, fixed, scaled, name))
    datapath = replace(builder.datapath(exact, outputs, form), legend=_legend(inputs, periods))
    return _unfolded(datapath, periods, inputs)


def _legend(inputs: int, periods: int) -> str:
    """Return the explanation of the names, for a graph with that many inputs in each period."""
    sentences = []
    if inputs > 1:
        sentences.append(
            f"Here and below, n counts groups of {inputs} samples. x0 is the newest of a group, "
            "and xK is K samples older."
        )
    if periods > 1:
        sentences.append(
            f"The filter is unfolded to compute {periods} successive values of n at once, as "
            f"_step0 to _step{periods - 1}."
        )
    return " ".join(sentences)


def _add_inputs(
    builder: Builder, fixed: FixedStage, block: SampleBlock, input_range: Range
) -> list[_Row]:
    """Add the input nodes, the newest first, and return the samples of each output.

    A sample that no tap reaches gets no node, so a large decimation costs nothing here.
    """
    names_by_age: dict[int, str] = {}
    rows = []
    for output in range(block.outputs):
        row = {}
        for index, tap in enumerate(fixed.equivalent_filter.values):
            time_at_high_rate = output * fixed.decimate - index * fixed.stage.stretch
            sample, phase = divmod(time_at_high_rate, fixed.interpolate)
            if tap and phase == 0:  # in any other phase, the tap meets an inserted zero
                delay, age = divmod(block.newest - sample, block.inputs)
                names_by_age[age] = f"{INPUT}{age}" if block.inputs > 1 else INPUT
                row[index] = Term(names_by_age[age], delay=delay)
        rows.append(row)
    for age, name in sorted(names_by_age.items()):
        builder.put(Node(name, "input", (), input_range, age=age))
    return rows


def _add_sums(
    builder: Builder,
    taps: Sequence[int],
    rows: Sequence[_Row],
    names: Sequence[str],
    seed: int | None,
) -> list[Term | None]:
    """Return each output's sum of samples times integer taps, or None if it has no taps.

    With no seed each sum is in the direct form, and the outputs share nothing.
    """
    sums = SumBuilder(builder)
    suffixes = [f"_{name}" for name in names] if len(names) > 1 else [""]
    if seed is None:
        return [
            sums.fir_sum(taps, row, suffix) if row else None
            for row, suffix in zip(rows, suffixes, strict=True)
        ]
    builder.start_section(
        "Common subexpressions", "Each of these sums serves for several CSD digits of the taps."
    )
    weights = [_weights_of(row, taps) for row in rows]
    tie_break = TieBreak({name: f"x{node.age}" for name, node in builder.nodes.items()})
    remaining = share_common_sums(sums, weights, seed, tie_break, across_delays=True)
    builder.start_section("Summation", "An adder tree for each output adds its remaining terms.")
    return [
        sums.tree(terms, f"total{suffix}") if terms else None
        for terms, suffix in zip(remaining, suffixes, strict=True)
    ]


def _add_transposed_sums(
    builder: Builder, taps: Sequence[int], rows: Sequence[_Row], names: Sequence[str]
) -> list[Term | None]:
    """Return what `_add_sums` does, from a multiplier block for each input and delayed sums."""
    builder.start_section(
        "Multiplier blocks", "Multiply each input by all its taps with shifts and shared adders."
    )
    taps_by_input: dict[str, dict[str, int]] = defaultdict(dict)
    for row in rows:
        for index, sample in row.items():
            taps_by_input[sample.node][f"b{index}"] = taps[index]
    products = {
        name: multiplier_block(builder, Term(name), constants, 0, "adders")
        for name, constants in taps_by_input.items()
    }
    builder.start_section(
        "Summation",
        "The transposed form: sum_I adds the product of tap b[I] to the delayed sum of the later "
        "taps. While all its terms are negative, a sum is kept with the opposite sign.",
    )
    totals = []
    for row, name in zip(rows, names, strict=True):
        suffix = f"_{name}" if len(names) > 1 else ""
        total: Term | None = None
        delay = 0
        for index, sample in sorted(row.items(), reverse=True):
            if total:
                total = replace(total, delay=total.delay + delay - sample.delay)
            product = products[sample.node][f"b{index}"]
            total = builder.add(
                f"sum_{index}{suffix}", total, product, f"b[{index}] = {taps[index]}"
            )
            delay = sample.delay
        totals.append(replace(total, delay=total.delay + delay) if total else None)
    return totals


def _weights_of(row: _Row, taps: Sequence[int]) -> Mapping[Term, int]:
    return {sample: taps[index] for index, sample in row.items()}


def _accumulate_digits(
    builder: Builder, fixed: FixedStage, name: str, per_digit: Term, row: _Row, digits: Digits
) -> Term:
    """Return an output's sum for whole samples, given its sum for one digit of each.

    Both are in LSBs of the stage's input. Low bits that cannot change the rounded output are not
    kept, but only ORed into the lowest bit that is.
    """
    builder.start_section(
        "Digit accumulator",
        f"Adds up the results of the {digits.per_sample} digits, the lowest first. In each step "
        f"the sum moves {digits.bits} bits to the right, into _low. Bits that would be rounded "
        "away are only ORed, into _sticky.",
    )
    droppable = -(per_digit.shift + fixed.output_fraction_bits)
    if fixed.rounding != "odd":
        droppable -= _BITS_THAT_DECIDE_ROUNDING
    shifted_out = (digits.per_sample - 1) * digits.bits
    dropped = max(0, min(droppable, shifted_out))

    taps = [fixed.equivalent_filter.values[index] for index in row]
    lsb_exponent = (
        per_digit.shift + fixed.equivalent_filter.fraction_bits
    )  # for the sum with integer taps
    low, high = (
        rounded(rounded(end, lsb_exponent, "floor"), dropped, "odd")
        for end in weighted_range(taps, fixed.input_range)
    )
    node = Node(
        f"{name}_accumulator",
        "digit_accumulator",
        (replace(per_digit, shift=0),),
        (low, high),
        dropped_bits=dropped,
        digits=digits,
    )
    return builder.put(node, per_digit.shift + dropped)


def _unfolded(datapath: Datapath, steps: int, inputs_per_step: int) -> Datapath:
    """Return a datapath that computes several steps of the given one at once, step 0 the earliest.

    Its inputs are again in order of age.
    """
    if steps == 1:
        return datapath

    def in_step(term: Term | None, step: int) -> Term | None:
        """Return a term as one copy reads it. A short delay becomes a wire from an earlier copy."""
        if term is None:
            return None
        block, source_step = divmod(step - term.delay, steps)
        return replace(term, node=f"{term.node}_step{source_step}", delay=-block)

    def in_every_step(terms: Sequence[Term | None]) -> tuple[Term | None, ...]:
        return tuple(in_step(term, step) for step in range(steps) for term in terms)

    inputs = datapath.inputs
    others = [name for name in datapath.nodes if name not in inputs]
    copies = [(name, step) for step in reversed(range(steps)) for name in inputs]
    copies += [(name, step) for name in others for step in range(steps)]
    nodes, section_of = {}, {}
    for name, step in copies:
        node, copy_name = datapath.nodes[name], f"{name}_step{step}"
        operands = tuple(in_step(term, step) for term in node.operands)
        age = node.age + (steps - 1 - step) * inputs_per_step
        nodes[copy_name] = replace(node, name=copy_name, operands=operands, age=age)
        section_of[copy_name] = datapath.section_of[name]
    exact, outputs = in_every_step(datapath.exact), in_every_step(datapath.outputs)
    return replace(datapath, nodes=nodes, exact=exact, outputs=outputs, section_of=section_of)
