"""The plot of a trade-off."""

import io
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from designer._spec.model import Specification

Row = dict[str, Any]


class _Quantity(NamedTuple):
    """What the vertical axis shows."""

    title: str
    limit_label: str | None
    """None if no convex limit is in this unit."""
    column: str
    """That of the designs that were built."""
    label: str


def _quantity(spec: Specification, rows: list[Row]) -> _Quantity:
    if spec.objective:
        return _Quantity(f"least {spec.objective.kind}", "convex limit", "quantised", "quantised")
    if any("logic_cells" in row for row in rows):
        return _Quantity("logic cells on an iCE40", None, "logic_cells", "estimate")
    limit = f"convex limit: least {'order' if spec.filter.recursive else 'taps'}"
    has_limit = any("convex_limit" in row for row in rows)
    return _Quantity("count", limit if has_limit else None, "adders", "quantised: adders")


def _remark(row: Row, column: str) -> str:
    """The cost that the axis does not show."""
    if column == "logic_cells":
        return f"{row['ram_blocks']} RAM" if row["ram_blocks"] else ""
    if column == "adders":
        return ""
    return f"{row['logic_cells']} cells" if "logic_cells" in row else f"{row['adders']} adders"


def _draw_curve(
    axes: Axes, quantity: _Quantity, key: str, curve: list[Row], number: int, suffix: str
) -> None:
    colour, column = f"C{number}", quantity.column
    if quantity.limit_label:
        limits = [row.get("convex_limit", np.nan) for row in curve]
        label = quantity.limit_label + suffix
        axes.plot([row[key] for row in curve], limits, ".-", color=colour, label=label)
    if built := [row for row in curve if column in row]:
        # With no limit to hang from, the designs are themselves the curve.
        style, label = ("s", "") if quantity.limit_label else ("s-", suffix)
        x, y = ([row[name] for row in built] for name in (key, column))
        axes.plot(x, y, style, color=colour, fillstyle="none", label=quantity.label + label)
    for row in built:
        place, text = (row[key], row[column]), _remark(row, column)
        axes.annotate(text, place, (6, 6), textcoords="offset points", fontsize="small")
    if missed := [row[key] for row in curve if row["status"] != "ok"]:
        height, along_top = [0.98 - 0.025 * number] * len(missed), axes.get_xaxis_transform()
        axes.plot(missed, height, "x", color=colour, transform=along_top, label="infeasible")


def tradeoff_plot(spec: Specification, keys: Sequence[str], rows: list[Row]) -> bytes:
    """`keys` are the swept key and, if there are several curves, the one that tells them apart."""
    figure = Figure(figsize=(9, 4.8), dpi=100, layout="constrained")
    axes, quantity, family = figure.subplots(), _quantity(spec, rows), next(iter(keys[1:]), None)
    curves = groupby(rows, lambda row: f", {row[family]:g}" if family else "")
    for number, (suffix, curve) in enumerate(curves):
        _draw_curve(axes, quantity, keys[0], list(curve), number, suffix)
    limits = [row["convex_limit"] for row in rows if "convex_limit" in row]
    if not spec.objective:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    elif limits and max(limits) > 5 * min(limits) > 0:
        axes.set_yscale("log")
    if keys[0].endswith("clock_rate"):
        axes.set_xscale("log")
    axes.set(xlabel=keys[0], ylabel=quantity.title)
    axes.set_title(spec.name, parse_math=False)
    axes.grid(alpha=0.3)
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside right upper", title=family, fontsize="small"
    )
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()
