"""The datapaths of the direct, cascade and parallel structures, which are made of sections.

Each section is in direct form II, with an input u, an inner signal v and an output w:

    v[n] = floor(u[n] - sum of a[i] v[n - i])
    w[n] = sum of b[i] v[n - i]

The form says how those sums are built. The transposed form multiplies v by all the coefficients in
one multiplier block, and delays the partial sums. The direct form delays v, which is narrower than
the sums, and adds a shifted copy for each CSD digit.
"""

import random
from dataclasses import replace

from designer._fixedpoint.stages.base import INPUT, OUTPUT, Equation
from designer.hdl.datapath.builder import Builder
from designer.hdl.datapath.graph import Datapath, Form, Term
from designer.hdl.datapath.ledger import Ledger
from designer.hdl.datapath.mcm import multiplier_block
from designer.hdl.datapath.stages.base import Lowering
from designer.hdl.datapath.stages.feedback import connect_signal, declare_signal, narrow_sums
from designer.hdl.datapath.subexpressions import NOISE_LEVELS, TieBreak, share_common_sums
from designer.hdl.datapath.sums import SumBuilder, balanced_sum, transposed_sum

_NOISE_BITS_PER_LEVEL = 2
"""Each level of noise lets a term move up to this many bits from its place in order of shift."""


class SectionsLowering(Lowering):
    """A direct, cascade or parallel stage, in the transposed or the direct form."""

    def buildable_forms(self) -> tuple[Form, ...]:
        return ("transposed", "direct") if self.measure == "adders" else ("transposed",)

    def promising_forms(self, asked: str) -> list[Form]:
        return ["transposed"] if asked == "transposed" else list(self.buildable_forms())

    def datapaths(self, form: Form, seed: int = 0) -> tuple[Datapath, ...]:
        builder = self.new_builder()
        if form == "direct":
            total = self._direct_form(builder, seed)
        else:
            total = self._transposed_form(builder)
        exact = builder.positive(f"{OUTPUT}_negated", total)
        narrow_sums(builder, self.fixed, exact)
        return (self.finished(builder, exact, form),)

    def plain_ledger(self) -> Ledger:
        coefficients = self.fixed.equivalent_filter
        digits, count = self.digits(coefficients.values), len(coefficients.sections)
        # Each section has two sums, and its input u is a term that is no coefficient's digit.
        if coefficients.structure == "parallel":  # one more sum, with a term for each section
            return Ledger(digits, structural=2 * count, first_terms=2 * count + 1)
        return Ledger(digits, structural=count, first_terms=2 * count)

    def _transposed_form(self, builder: Builder) -> Term:
        """Add the sections in the transposed form, and return the stage's exact output."""
        numbers = range(1, len(self.fixed.equivalent_filter.sections) + 1)
        signal = Term(INPUT)
        if self.fixed.equivalent_filter.structure == "parallel":
            outputs = [self._transposed_section(builder, number, signal) for number in numbers]
            builder.start_section("Summation", "Adds the outputs of the sections.")
            return balanced_sum(builder, f"{OUTPUT}_sum", outputs)
        for number in numbers:
            signal = self._transposed_section(builder, number, signal)
        return signal

    def _transposed_section(self, builder: Builder, number: int, u: Term) -> Term:
        """Add the section with that number, counted from 1, and return its output w."""
        fixed = self.fixed
        section, fraction_bits = (
            fixed.equivalent_filter.sections[number - 1],
            fixed.equivalent_filter.fraction_bits,
        )
        name, poles, zeros = f"v{number}", f"poles{number}_", f"zeros{number}_"
        builder.start_section(
            f"Recursive section {number}",
            f"Direct form II, with transposed sums and coefficients in units of 2^-{fraction_bits}."
            f"\n    {poles}*:  {name}[n] = the section's input - sum of a[i] {name}[n-i]"
            f"\n    {zeros}*:  the section's output = sum of b[i] {name}[n-i]",
        )
        v = declare_signal(builder, fixed, name, fixed.guard_bits[number - 1])
        b = {f"b{i}": value for i, value in enumerate(section.b)}
        minus_a = {f"a{i}": -value for i, value in enumerate(section.a, 1)}
        products = multiplier_block(builder, v, b | minus_a, fraction_bits, self.measure)

        terms = [u, *(products.get(label) for label in minus_a)]
        comments = ["adds the section's input"]
        comments += [f"a[{i}] = {value}" for i, value in enumerate(section.a, 1)]
        connect_signal(builder, v, transposed_sum(builder, poles, terms, comments))

        comments = [f"b[{i}] = {value}" for i, value in enumerate(section.b)]
        return transposed_sum(builder, zeros, [products.get(label) for label in b], comments)

    def _direct_form(self, builder: Builder, seed: int) -> Term:
        """Add one sum for each of the stage's equations, and return the stage's exact output.

        With seed 0 each sum is a tree. With any other it is a chain, in an order that the seed
        varies.
        """
        fixed, fraction_bits = self.fixed, self.fixed.equivalent_filter.fraction_bits
        equations, lsb_exponents = fixed.equations(), fixed.lsb_exponents()
        signals, banners = {INPUT: Term(INPUT)}, {}
        for number, (name, equation) in enumerate(equations.items(), 1):
            title = "Summation" if name == OUTPUT else f"Recursive section {number}"
            banners[name] = builder.start_section(title, _describe(name, equation, fraction_bits))
            if name != OUTPUT:
                signals[name] = declare_signal(builder, fixed, name, -lsb_exponents[name])

        sums, generator = SumBuilder(builder), random.Random(seed)
        for name, equation in equations.items():
            builder.section = banners[name]
            weights = {}
            for (source, delay), weight in equation.items():
                sample = replace(signals[source], delay=delay).scaled(-fraction_bits)
                weights[sample] = int(weight * 2**fraction_bits)
            tie_break = TieBreak(
                {term.node: signal for signal, term in signals.items()}, f"{name}_"
            )
            (terms,) = share_common_sums(
                sums, [weights], seed, tie_break, f"{name}_", across_delays=False
            )
            if seed == 0:
                total = sums.tree(terms, f"{name}_total")
            else:
                total = sums.chain(_in_seeded_order(terms, seed, generator), f"{name}_total")
            if name == OUTPUT:
                signals[name] = total
            else:
                connect_signal(builder, signals[name], total)
        return signals[OUTPUT]


def _in_seeded_order(terms: list[Term], seed: int, generator: random.Random) -> list[Term]:
    """Return the terms of a chain of adders, roughly in order of rising shift."""
    noise_bits = (seed % NOISE_LEVELS) * _NOISE_BITS_PER_LEVEL
    first, *others = sorted(terms, key=lambda term: term.shift + noise_bits * generator.random())
    # To subtract a signal from a multiple of itself, a carry chain needs it both plain and
    # inverted. Odd seeds avoid that in the first adder.
    if seed % 2 == 1:
        for index, term in enumerate(others):
            is_same_sample = (term.node, term.delay) == (first.node, first.delay)
            if term.sign == first.sign or not is_same_sample:
                return [first, term, *others[:index], *others[index + 1 :]]
    return [first, *others]


def _describe(name: str, equation: Equation, fraction_bits: int) -> str:
    """Return an equation as text, such as `v1[n] = (64 x[n] + 63 v1[n-1]) / 2^6`."""
    terms = []
    for (source, delay), weight in equation.items():
        time = f"n-{delay}" if delay else "n"
        terms.append(f"{int(weight * 2**fraction_bits)} {source}[{time}]")
    total = " + ".join(terms).replace("+ -", "- ")
    return f"{name}[n] = ({total}) / 2^{fraction_bits}"
