"""The datapaths of a CIC or a moving sum: an integrator and a comb for each order, at any length.

    decimator       x --> integrators --> [ down R ] --> combs --> y
    interpolator    x --> combs --> [ up R ] --> integrators --> y
    one rate        x --> comb --> integrator --> comb --> integrator --> ... --> y

The halves on either side of a rate change are two datapaths. An FIR whose taps are a multiple of a
CIC's is built at one rate, with that multiple after it.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from designer._errors import VerificationError
from designer._fixedpoint.integers import Range, full_range, weighted_range
from designer._fixedpoint.stages.base import INPUT, OUTPUT, FixedStage
from designer._fixedpoint.stages.cic import FixedCic
from designer._limits import MAX_CIC_ORDER
from designer._structures.stages.cic import Cic
from designer.hdl.datapath.builder import Builder
from designer.hdl.datapath.graph import Datapath, Form, Node, Term
from designer.hdl.datapath.ledger import Ledger, overhead_of
from designer.hdl.datapath.mcm import multiplier_block
from designer.hdl.datapath.ranges import scaled_range
from designer.hdl.datapath.stages.base import Lowering

SHORTEST_WORTH_A_CIC = 4
"""A moving sum of fewer samples takes no more adders as plain taps."""


def cic_of(fixed: FixedStage) -> Cic | None:
    """Return the stage's CIC, or the CIC that an FIR's taps are a multiple of. Otherwise None."""
    if isinstance(fixed, FixedCic):
        return fixed.stage.filter
    taps = fixed.equivalent_filter.values
    if fixed.stage.is_recursive or fixed.interpolate > 1:
        return None
    if len(taps) < SHORTEST_WORTH_A_CIC or not taps[0]:
        return None
    order, rest = divmod(taps[1], taps[0])  # a CIC's second tap is its order
    if rest or not 0 < order <= MAX_CIC_ORDER or (len(taps) - 1) % order:
        return None
    cic = Cic((len(taps) - 1) // order + 1, order, fixed.equivalent_filter.fraction_bits)
    if cic.length < SHORTEST_WORTH_A_CIC:
        return None
    return cic if taps == tuple(taps[0] * tap for tap in cic.as_fir().values) else None


def holds_its_input(fixed: FixedStage) -> bool:
    """Tell whether an interpolator repeats each sample, in place of a comb and an integrator.

    With a differential delay of 1, the innermost comb and integrator amount to a zero-order hold.
    """
    return isinstance(fixed, FixedCic) and fixed.stage.filter.length == fixed.interpolate


class CicLowering(Lowering):
    """A stage that is built from integrators and combs."""

    @property
    def cic(self) -> Cic:
        """The integrators and combs to build."""
        cic = cic_of(self.fixed)
        assert cic
        return cic

    @property
    def factor(self) -> int:
        """The constant that follows the integrators and combs, which is 1 for a true CIC."""
        return 1 if isinstance(self.fixed, FixedCic) else self.fixed.equivalent_filter.values[0]

    def buildable_forms(self) -> tuple[Form, ...]:
        return ("cic",)

    def promising_forms(self, asked: str) -> list[Form]:
        return ["cic"]

    def datapaths(self, form: Form, seed: int = 0) -> tuple[Datapath, ...]:
        if isinstance(self.fixed, FixedCic) and self.fixed.decimate > 1:
            return self._decimator(self.fixed)
        if self.fixed.interpolate > 1:
            return self._interpolator()
        return (self._at_one_rate(),)

    def plain_ledger(self) -> Ledger:
        return Ledger()  # a CIC has no coefficient digits

    def ledger(self, datapaths: Sequence[Datapath]) -> Ledger:
        others = sum(map(overhead_of, datapaths), Ledger())
        adders = sum(datapath.adders for datapath in datapaths)
        return others + Ledger(structural=adders - others.adders)

    def _at_one_rate(self) -> Datapath:
        cic, stretch = self.cic, self.fixed.stage.stretch
        builder, y = _new_half(self.fixed.input_range)
        builder.start_section(
            "Combs and integrators",
            f"Each comb and the integrator after it form a moving sum of {cic.length} samples.",
        )
        for number in range(1, cic.order + 1):
            y = _comb(builder, number, y, cic.length * stretch)
            sum_range = scaled_range(self.fixed.input_range, cic.length**number)
            y = _integrator(builder, number, y, stretch, sum_range)
        y = multiplier_block(builder, y, {"gain": self.factor}, 0, "adders")["gain"]
        y = builder.positive(f"{OUTPUT}_negated", y)
        return self.finished(builder, y.scaled(-cic.fraction_bits), "cic")

    def _decimator(self, fixed: FixedCic) -> tuple[Datapath, Datapath]:
        """Return the integrators, and the combs on the samples that are kept. All wrap round."""
        builder, y = _new_half(fixed.input_range)
        description = "Run at the input's rate. They wrap round on purpose, and the combs undo it."
        if any(fixed.pruned_bits):
            description += " pruned_K drops low bits that hardly affect the output."
        builder.start_section("Integrators", description)
        for number, (before, after) in enumerate(pairwise((0, *fixed.pruned_bits)), 1):
            y = _integrator(builder, number, y, 1, full_range(fixed.integrator_bits - before))
            word_range = full_range(fixed.integrator_bits - after)
            if after > before:
                pruned = Node(
                    f"pruned_{number}", "floor", (y,), word_range, dropped_bits=after - before
                )
                y = builder.put(pruned)
        builder.start_section("Downsampler", f"Keeps one sample in {fixed.decimate}.")
        integrators = builder.datapath([y], [y], "cic")
        builder, y = _new_half(word_range)
        builder.start_section(
            "Combs", "Run at the output's rate, and wrap round as the integrators do."
        )
        for number in range(1, self.cic.order + 1):
            y = _comb(builder, number, y, fixed.stage.comb_delay, word_range)
        return integrators, self.finished(builder, y.scaled(-fixed.exact_fraction_bits), "cic")

    def _interpolator(self) -> tuple[Datapath, Datapath]:
        """Return the combs, and the integrators at the higher rate."""
        cic, fixed = self.cic, self.fixed
        saved = 1 if holds_its_input(fixed) else 0
        builder, y = _new_half(fixed.input_range)
        builder.start_section("Combs", "Run at the input's rate, and keep every bit.")
        for number in range(1, cic.order + 1 - saved):
            y = _comb(builder, number, y, cic.length // fixed.interpolate)
        combs = builder.datapath([y], [y], "cic")
        builder, y = _new_half(builder.nodes[y.node].value_range, "upsampled")
        description = "Run at the output's rate."
        if saved:
            description += " Repeating each sample stands for the last comb and integrator_1."
        builder.start_section("Integrators", description)
        for number in range(1 + saved, cic.order + 1):
            # The signal has passed `number` moving sums, and a bare comb for each other order.
            sum_range = scaled_range(fixed.input_range, cic.length**number // fixed.interpolate)
            for _ in range(cic.order - number):
                sum_range = weighted_range((1, -1), sum_range)
            y = _integrator(builder, number, y, 1, sum_range)
        return combs, self.finished(builder, y.scaled(-cic.fraction_bits), "cic")

    def prove(self, datapaths: Sequence[Datapath]) -> None:
        """Follow the wiring, and count the integrators and combs, which must each be `order`."""
        fixed, cic, stretch = self.fixed, self.cic, self.fixed.stage.stretch
        comb_delay = cic.length * stretch
        if len(datapaths) > 1:
            comb_delay //= fixed.interpolate * fixed.decimate
        integrators = combs = dropped = 0
        for index, datapath in enumerate(datapaths):
            if index == 1 and holds_its_input(fixed):
                integrators, combs = integrators + 1, combs + 1
            signal = Term(datapath.inputs[0])
            for node in list(datapath.nodes.values())[1:]:
                if integrators == combs == cic.order:
                    break  # the factor and the rounding follow
                if node.operands == (Term(node.name, delay=stretch), signal):
                    integrators += 1
                elif node.operands == (signal, replace(signal, sign=-1, delay=comb_delay)):
                    combs += 1
                elif fixed.pruned_bits and node.operands == (signal,) and node.operation == "floor":
                    dropped += node.dropped_bits
                else:
                    raise VerificationError(f"{node.name} is wired wrongly; please report this")
                if not self._is_wide_enough(node, integrators, combs, dropped):
                    raise VerificationError(f"{node.name} can leave its range; please report this")
                signal = Term(node.name)
        gain = Fraction(self.factor, 2**cic.fraction_bits) * 2**dropped
        if _gain_from(signal.node, datapath.exact[0], datapath) != gain:
            raise VerificationError("the CIC has the wrong gain; please report this")
        if not integrators == combs == cic.order or dropped != max(fixed.pruned_bits, default=0):
            raise VerificationError("the netlist does not compute the CIC; please report this")

    def _is_wide_enough(self, node: Node, integrators: int, combs: int, dropped: int) -> bool:
        """Tell whether a node holds a signal that has passed that many integrators and combs.

        In a decimator the signal is unbounded, and every node must wrap round at the same weight.
        Elsewhere it is at most `length**integrators * 2**(combs - integrators)` times the input.
        """
        fixed = self.fixed
        if isinstance(fixed, FixedCic) and fixed.decimate > 1:
            return node.width + dropped == fixed.integrator_bits
        gain = max(1, self.cic.length**integrators // fixed.interpolate)
        gain <<= max(0, combs - integrators)
        return bool(node.value_range[1] >= min(map(abs, fixed.input_range)) * gain)


def _new_half(input_range: Range, name: str = INPUT) -> tuple[Builder, Term]:
    builder = Builder()
    return builder, builder.put(Node(name, "input", (), input_range))


def _comb(
    builder: Builder, number: int, x: Term, delay: int, wraps_in: Range | None = None
) -> Term:
    """Add x[n] - x[n - delay]. It keeps every bit, unless it `wraps_in` a given range."""
    comb_range = wraps_in or weighted_range((1, -1), builder.nodes[x.node].value_range)
    operands = (x, replace(x, sign=-1, delay=delay))
    comment = f"differential delay {delay}"
    return builder.put(Node(f"comb_{number}", "add", operands, comb_range, comment))


def _integrator(builder: Builder, number: int, x: Term, delay: int, sum_range: Range) -> Term:
    """Add y[n] = y[n - delay] + x[n]."""
    name = f"integrator_{number}"
    return builder.put(Node(name, "add", (Term(name, delay=delay), x), sum_range))


def _gain_from(source: str, term: Term | None, datapath: Datapath) -> Fraction:
    """Return the constant by which the adders between a node and a later term multiply it."""
    if not term:
        return Fraction(0)
    scale = term.sign * Fraction(2) ** term.shift
    if term.node == source:
        return scale
    node = datapath.nodes[term.node]
    total = sum((_gain_from(source, operand, datapath) for operand in node.operands), Fraction(0))
    return Fraction(scale * total, 2**node.dropped_bits)
