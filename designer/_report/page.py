"""The report, `report.html`: one page that needs no other file.

This module gathers the values, and `report.html.j2` arranges them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from designer._built import Built
from designer._fixedpoint.integers import signed_width
from designer._fixedpoint.stages.base import INPUT, FixedStage
from designer._formats.export.text_formats import csd_string
from designer._plural import counted
from designer._report.chain_rows import block_rows
from designer._report.coefficients import coefficient_arrays
from designer._report.contents import contents_of
from designer._report.design_charts import charts_of
from designer._report.graph_layout import GraphLayout, lay_out_graph
from designer._report.rate_charts import rate_charts
from designer._report.rate_figures import worst_contract, worst_findings
from designer._report.rate_table import rate_table
from designer._report.rows import search_rows
from designer._report.svg import as_svg
from designer._report.text import Row
from designer._report.warnings import all_warnings
from designer._shiftadd.digits import csd_count
from designer._structures.cost import constant_groups
from designer._structures.filters import IntegerFilter
from designer.hdl.backends.synthesis import Synthesis
from designer.hdl.core import Block, Core
from designer.hdl.datapath.ranges import bound_range
from designer.hdl.variable_rate.assembly import VariableCore
from designer.templates import render_template


@dataclass(frozen=True)
class _Coefficient:
    """One line of the table of coefficients."""

    name: str
    integer: int
    value: float
    csd: str
    """The CSD digits as +, 0 and -, padded to the same length throughout a stage."""
    nonzero_digits: int


def report_page(built: Built, results: Mapping[str, Any]) -> str:
    """Return the page as HTML.

    `results` is the content of `results.json`, with any `verification` and `synthesis` of this HDL.
    """
    contents = contents_of(built)
    charts = rate_charts(built, contents.rates) if contents.rates else charts_of(built)
    syntheses = [Synthesis(**fields) for fields in results.get("synthesis", {}).values()]
    return render_template(
        "report.html.j2",
        built=built,
        contents=contents,
        latency=worst_contract(built.core).latency,
        findings=worst_findings(built),
        rate_table=rate_table(built, contents.rates),
        warnings=all_warnings(built),
        blocks=block_rows(built),
        charts={title: Markup(as_svg(chart, title)) for title, chart in charts.items()},
        search=search_rows(built),
        graphs=list(_graph_layouts(built)),
        coefficients=list(_coefficients(built)),
        hardware=[*contents.hardware, *_word_length_rows(built)],
        verification=results.get("verification"),
        syntheses=syntheses,
    )


def _fixed_stages(core: Core) -> Sequence[Mapping[int | None, FixedStage]]:
    """Return each stage's word lengths by rate. The key is None if the rate is fixed."""
    if isinstance(core, VariableCore):
        return [dict(sorted(by_rate.items())) for by_rate in core.variable.stages]
    return [{None: fixed} for fixed in core.fixed_chain.stages]


def _stage_prefix(stage_count: int, number: int) -> str:
    """Return what a label starts with to name its stage. With one stage, that is nothing."""
    return f"stage {number}: " if stage_count > 1 else ""


def _coefficients(built: Built) -> Iterator[_Coefficient]:
    """Yield the coefficients of every stage that has any."""
    fixed_stages = _fixed_stages(built.core)
    for number, by_rate in enumerate(fixed_stages, 1):
        prefix = _stage_prefix(len(fixed_stages), number)
        stages = {f"{prefix}rate {rate}: ": fixed.stage for rate, fixed in by_rate.items()}
        if len(set(stages.values())) == 1:
            stages = {prefix: next(iter(stages.values()))}
        for label, stage in stages.items():
            for name, integers in stage.coefficient_sets().items():
                yield from _coefficients_of(integers, f"{label}{name}: " if name else label)


def _coefficients_of(integers: IntegerFilter, stage_prefix: str) -> Iterator[_Coefficient]:
    digits = max(len(csd_string(integer)) for integer in integers.values)
    for array in coefficient_arrays(integers):
        section_prefix = f"section {array.section}: " if array.section else ""
        for index, integer in enumerate(array.values, array.first_index):
            yield _Coefficient(
                name=f"{stage_prefix}{section_prefix}{array.symbol}{index}",
                integer=integer,
                value=integer / 2**integers.fraction_bits,
                csd=csd_string(integer, length=digits),
                nonzero_digits=csd_count(integer),
            )


def _word_length_rows(built: Built) -> list[Row]:
    """Return the word lengths of the signals in feedback loops, and two totals for the core."""
    rows, fixed_stages = [], _fixed_stages(built.core)
    for number, by_rate in enumerate(fixed_stages, 1):
        fixed = max(by_rate.values(), key=lambda each: signed_width(*each.input_range))
        for signal, lsb_exponent in fixed.lsb_exponents().items():
            if fixed.stage.is_recursive and signal != INPUT:
                bits = signed_width(*bound_range(fixed.bounds[signal], lsb_exponent))
                text = f"{counted(bits, 'bit')}, with {counted(-lsb_exponent, 'fraction bit')}"
                rows.append((f"{_stage_prefix(len(fixed_stages), number)}state {signal}", text))
    netlist = built.core.netlist
    widths = [wire.width for module in netlist.modules for wire in module.wires if wire.is_adder]
    rows.append(("widest adder", counted(max(widths, default=0), "bit")))
    rows.append(("register bits", str(netlist.register_bits)))
    return rows


def _graph_layouts(built: Built) -> Iterator[GraphLayout]:
    """Yield the adder graphs of the plain FIR and IIR stages, unless they are too large to draw."""
    if built.spec.search.measure != "adders":  # Under the other measures, no adder is shared.
        return
    has_several_stages = len(built.stage_variants) > 1
    for block in built.core.blocks:
        if not block.parts:
            continue
        part = block.parts[0]
        integers = part.fixed.stage.filter
        if not isinstance(integers, IntegerFilter) or not _has_plain_graphs(block):
            continue
        signal = "x" if integers.structure == "fir" else "v"
        groups = constant_groups(integers)
        for number, constants in enumerate(groups, 1):
            title = []
            if has_several_stages:
                title.append(f"Stage {part.number}")
            if len(groups) > 1:
                title.append(f"Graph {number} of {len(groups)}")
            layout = lay_out_graph(". ".join(title), signal, constants)
            if layout:
                yield layout


def _has_plain_graphs(block: Block) -> bool:
    """Tell whether a block is built from the graphs of its filter's `constant_groups`.

    A direct-form FIR runs its graph backwards. An interpolator in that form that computes a block
    of samples at once has other graphs, since each of its outputs takes only some of the taps.
    """
    forms = {datapath.form for datapath, _ in block.built.datapaths}
    if forms & {"transposed", "polyphase"}:
        return True
    stage = block.parts[0].fixed.stage
    is_direct_fir = forms == {"direct"} and stage.filter.structure == "fir"
    return is_direct_fir and (block.built.sample_block is None or stage.interpolate == 1)
