"""The plot of a trade-off."""

import io
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from designer._spec.model import Specification


def tradeoff_plot(spec: Specification, keys: Sequence[str], rows: list[dict[str, Any]]) -> bytes:
    """`keys` are the swept key and, if there are several curves, the one that tells them apart."""
    figure = Figure(figsize=(9, 4.8), dpi=100, layout="constrained")
    axes, objective = figure.subplots(), spec.objective
    limit = (
        "convex limit"
        if objective
        else f"convex limit: least {'order' if spec.filter.recursive else 'taps'}"
    )
    for number, (value, group) in enumerate(
        groupby(rows, lambda row: row[keys[-1]] if keys[1:] else None)
    ):
        curve, colour = list(group), f"C{number}"
        x = [row[keys[0]] for row in curve]
        axes.plot(
            x,
            [row.get("convex_limit", np.nan) for row in curve],
            ".-",
            color=colour,
            label=f"{limit}, {value:g}" if keys[1:] else limit,
        )
        if built := [row for row in curve if "adders" in row]:
            places = [(row[keys[0]], row["quantised" if objective else "adders"]) for row in built]
            label = "quantised" if objective else "quantised: adders"
            axes.plot(
                *zip(*places, strict=True),
                "s",
                color=colour,
                fillstyle="none",
                label=label,
            )
            for row, place in zip(built if objective else (), places, strict=False):
                axes.annotate(
                    f"{row['adders']} adders",
                    place,
                    (6, 6),
                    textcoords="offset points",
                    fontsize="small",
                )
        if missed := [row[keys[0]] for row in curve if row["status"] != "ok"]:
            height = [0.98 - 0.025 * number] * len(missed)
            axes.plot(
                missed,
                height,
                "x",
                color=colour,
                transform=axes.get_xaxis_transform(),
                label="infeasible",
            )
    values = [row["convex_limit"] for row in rows if "convex_limit" in row]
    if not objective:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    elif values and max(values) > 5 * min(values) > 0:
        axes.set_yscale("log")
    axes.set(xlabel=keys[0], ylabel=f"least {objective.kind}" if objective else "count")
    axes.set_title(spec.name, parse_math=False)
    axes.grid(alpha=0.3)
    entries = {
        label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="outside right upper",
        title=keys[-1] if keys[1:] else None,
        fontsize="small",
    )
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()
