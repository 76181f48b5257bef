"""`report.html`: one self-contained page."""

from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from designer._built import Built
from designer._formats.stored import coefficient_table
from designer._formats.writing import csd_string
from designer._report import datasheet
from designer._report.drawing import draw_graph
from designer._report.plots import PLOTS, inline_svg
from designer._shiftadd.digits import csd_count
from designer._structures.cost import constant_groups
from designer.templates import render_template

_PORT_MEANINGS = {
    "valid": "high when the data holds a sample",
    "ready": "high when a sample is taken at the next edge",
    "data": "two's complement",
    "last": "marks the end of a packet",
}


def _coefficient_rows(built: Built) -> Iterator[tuple[str, int, float, str, int]]:
    table, filter = coefficient_table(built.filter), built.filter
    length = max(len(csd_string(value)) for value in filter.values)
    for number, section in enumerate(table.get("sections", [table]), 1):
        prefix = f"section {number}: " * ("sections" in table)
        for key, values in section.items():
            for i, value in enumerate(values, key in "ak"):
                yield (
                    f"{prefix}{key}{i}",
                    value,
                    value / 2**filter.fraction_bits,
                    csd_string(value, 0, length),
                    csd_count(value),
                )


def _word_rows(built: Built) -> list[tuple[str, str]]:
    words, nodes = built.core.words, built.core.datapath.nodes
    states = [
        (n.name, f"{n.width} bits, of which {n.comment}")
        for n in nodes.values()
        if n.name in words.bounds
    ]
    return [
        *states,
        ("widest signal", f"{max(node.width for node in nodes.values())} bits"),
        ("register bits", str(built.core.register_bits)),
    ]


def report_page(built: Built, results: Mapping[str, Any]) -> str:
    """`results` holds the verification and the syntheses of the HDL as it is now."""
    groups, is_fir = constant_groups(built.filter), built.filter.structure == "fir"
    drawings = [
        draw_graph(
            "" if len(groups) == 1 else f"Graph {number} of {len(groups)}",
            "x" if is_fir else "v",
            group,
        )
        for number, group in enumerate(groups if built.spec.search.measure == "adders" else (), 1)
    ]
    ports = [
        (
            port.name,
            port.direction,
            port.width,
            next(m for key, m in _PORT_MEANINGS.items() if port.name.endswith(key)),
        )
        for port in built.core.netlist.ports
    ]
    return render_template(
        "report.html.j2",
        built=built,
        headline=datasheet.headline(built),
        hardware=datasheet.hardware_rows(built)[1:] + _word_rows(built),
        search=datasheet.search_rows(built),
        plots={title: Markup(inline_svg(built, title)) for title in PLOTS},
        coefficients=list(_coefficient_rows(built)),
        drawings=[drawing for drawing in drawings if drawing],
        ports=ports,
        results=results,
    )
