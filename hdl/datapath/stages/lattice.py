"""The datapath of a Gray-Markel lattice-ladder, with reflections k[1..N] and taps c[0..N].

    f[N] = x
    f[m-1] = floor(f[m] - k[m] g[m-1][n-1])      the forward signals
    g[0] = f[0]
    g[m] = floor(k[m] f[m-1] + g[m-1][n-1])      the backward signals
    y = sum of c[m] g[m]                         the ladder

Lattice stage m + 1 multiplies g[m] by its k a sample later than the ladder multiplies it by c[m].
The product is delayed, and not the signal, so that both can share one multiplier block. Backward
signals that do not reach the output are not built.
"""

from designer._fixedpoint.stages.base import INPUT, OUTPUT
from designer._structures.cost import live_backward_signals
from designer.hdl.datapath.builder import Builder
from designer.hdl.datapath.graph import Datapath, Form, Term
from designer.hdl.datapath.ledger import Ledger
from designer.hdl.datapath.mcm import multiplier_block
from designer.hdl.datapath.stages.base import Lowering
from designer.hdl.datapath.stages.feedback import connect_signal, declare_signal, narrow_sums
from designer.hdl.datapath.sums import balanced_sum


class LatticeLowering(Lowering):
    """A lattice-ladder stage, which has only the transposed form."""

    def buildable_forms(self) -> tuple[Form, ...]:
        return ("transposed",)

    def promising_forms(self, asked: str) -> list[Form]:
        return ["transposed"]

    def datapaths(self, form: Form, seed: int = 0) -> tuple[Datapath, ...]:
        builder = self.new_builder()
        builder.start_section("Lattice", self._describe())
        ladder_terms = self._add_lattice(builder)
        builder.start_section("Ladder", "Adds the products c[m] g[m], where g[0] is f0.")
        total = balanced_sum(builder, f"{OUTPUT}_sum", ladder_terms)
        exact = builder.positive(f"{OUTPUT}_negated", total)
        narrow_sums(builder, self.fixed, exact)
        return (self.finished(builder, exact, form),)

    def plain_ledger(self) -> Ledger:
        coefficients = self.fixed.equivalent_filter
        k, backward = coefficients.sections[0].a, live_backward_signals(coefficients)
        # Each f and g is a sum with one plain term, and each g uses its k a second time.
        signals = len(k) + backward
        structural = signals + self.digits(k[:backward])
        return Ledger(self.digits(coefficients.values), structural, first_terms=signals + 1)

    def _describe(self) -> str:
        coefficients = self.fixed.equivalent_filter
        return (
            "A Gray-Markel lattice, with coefficients in units of "
            f"2^-{coefficients.fraction_bits}. The products for the ladder are made here too.\n"
            f"    f[m-1] = f[m] - k[m] g[m-1][n-1]      where f[{len(coefficients.sections[0].a)}] "
            "is x\n"
            "    g[m]   = k[m] f[m-1] + g[m-1][n-1]    where g[0] is f[0]"
        )

    def _add_lattice(self, builder: Builder) -> list[Term]:
        """Add the forward and backward signals, and return the ladder's nonzero products."""
        fixed = self.fixed
        c, guard_bits = fixed.equivalent_filter.sections[0].b, fixed.guard_bits[0]
        order, backward = len(c) - 1, live_backward_signals(fixed.equivalent_filter)
        k = dict(enumerate(fixed.equivalent_filter.sections[0].a, 1))
        f = [declare_signal(builder, fixed, f"f{m}", guard_bits) for m in range(order)]
        f.append(Term(INPUT))
        g = [f[0]]
        g += [declare_signal(builder, fixed, f"g{m}", guard_bits) for m in range(1, backward + 1)]

        ladder_terms = []
        for m in range(order + 1):
            # Each pass adds tap m of the ladder, and lattice stage m + 1 if there is one.
            reflection, feeds_next_g = k.get(m + 1, 0), m < backward
            tap_label, label, forward_label = f"c{m}", f"k{m + 1}", f"k{m + 1}_forward"
            constants = {tap_label: c[m], label: reflection}
            if m == 0 and feeds_next_g:  # f[0] and g[0] are one signal, with one multiplier block
                constants[forward_label] = reflection
            products = self._multiply(builder, g[m], constants) if m <= backward else {}
            if tap_label in products:
                ladder_terms.append(products[tap_label])

            comment = f"k[{m + 1}] = {reflection}"
            if m < order:
                reflected = products.get(label)
                if reflected:
                    reflected = builder.delay(f"{label}_product_delayed", reflected).negated()
                total = builder.add(f"f{m}_sum", reflected, f[m + 1], comment)
                connect_signal(builder, f[m], total)
            if feeds_next_g:
                if m > 0:
                    products = self._multiply(builder, f[m], {forward_label: reflection})
                delayed = builder.delay(f"g{m}_delayed", g[m])
                total = builder.add(f"g{m + 1}_sum", products.get(forward_label), delayed, comment)
                connect_signal(builder, g[m + 1], total)
        return ladder_terms

    def _multiply(
        self, builder: Builder, signal: Term, constants: dict[str, int]
    ) -> dict[str, Term]:
        fraction_bits = self.fixed.equivalent_filter.fraction_bits
        return multiplier_block(builder, signal, constants, fraction_bits, self.measure)
