"""A plot as data, drawn as SVG for the report or by Matplotlib for a notebook.

The report does without Matplotlib, which took longer than all the rest of rebuilding a design.
"""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from designer._arrays import Floats
from designer.templates import render_template

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style = Literal["line", "dots", "stems", "rings", "crosses", "above", "below"]
"""`above` and `below` are bounds: a line, shaded on the side that is forbidden."""

_LEFT, _TOP, _WIDTH, _HEIGHT = 76, 10, 492, 280
_MOST_TICKS = 8
_PREFIXES = ("", "k", "M", "G", "T")


@dataclass(frozen=True)
class Scale:
    label: str
    low: float
    high: float
    logarithmic: bool = False
    prefixed: bool = False
    """Whether 12000 is written 12k."""


@dataclass(frozen=True)
class Series:
    x: Floats
    y: Floats
    colour: str
    style: Style = "line"
    label: str = ""


@dataclass(frozen=True)
class Chart:
    x: Scale
    y: Scale
    series: tuple[Series, ...]
    legend_side: Literal["left", "right"] = "right"
    is_square: bool = False
    """Whether a unit is as long on both axes. In the SVG, that takes `square_scales`."""
    note: str = ""


def square_scales(x_label: str, y_label: str, height: float) -> tuple[Scale, Scale]:
    """Around the origin, with equal units."""
    width = height * _WIDTH / _HEIGHT
    return Scale(x_label, -width / 2, width / 2), Scale(y_label, -height / 2, height / 2)


def scale_around(label: str, values: Floats, share: float = 0.05, least: float = 0.0) -> Scale:
    """The values' range, and on each side a share of it and `least` more."""
    low, high = float(values.min()), float(values.max())
    margin = share * (high - low) + least or 1.0
    return Scale(label, low - margin, high + margin)


def ticks(scale: Scale) -> dict[float, str]:
    """Round values within the scale, with their labels."""
    if scale.logarithmic:
        first, last = math.ceil(math.log10(scale.low)), math.floor(math.log10(scale.high))
        powers = range(first, last + 1, 1 + (last - first) // _MOST_TICKS)
        return {10.0**power: _spelt(10.0**power, scale) for power in powers}
    least = (scale.high - scale.low) / _MOST_TICKS
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * size for size in (1, 2, 2.5, 5, 10) if decade * size >= least)
    counts = range(math.ceil(scale.low / step - 1e-9), math.floor(scale.high / step + 1e-9) + 1)
    return {count * step: _spelt(count * step, scale) for count in counts}


def _spelt(value: float, scale: Scale) -> str:
    thousands = int(math.log10(max(abs(value), 1)) / 3 + 1e-12) * scale.prefixed
    thousands = min(thousands, len(_PREFIXES) - 1)
    return f"{value / 1000**thousands:.10g}{_PREFIXES[thousands]}".replace("-", "\u2212")


def _shares(scale: Scale, values: Floats) -> Floats:
    """0 at the scale's low end and 1 at its high end."""
    places = np.r_[scale.low, scale.high, values]
    if scale.logarithmic:
        places = np.log(np.maximum(places, scale.low / 10))
    return np.clip((places[2:] - places[0]) / (places[1] - places[0]), -20, 20)


def _across(chart: Chart, values: Floats) -> list[float]:
    return list((_LEFT + _WIDTH * _shares(chart.x, values)).round(1).tolist())


def _down(chart: Chart, values: Floats) -> list[float]:
    return list((_TOP + _HEIGHT * (1 - _shares(chart.y, values))).round(1).tolist())


def _outline(style: Style, points: list[tuple[float, float]], zero: float = 0.0) -> str:
    """The `d` of an SVG path."""
    if style == "stems":
        return "".join(f"M{x} {zero}V{y}" for x, y in points)
    radius = 3.5 if len(points) < 100 else 1.5
    marks = {
        "dots": "m-1 0a1 1 0 1 0 0-.01",
        "rings": f"m-{radius} 0a{radius} {radius} 0 1 0 0-.01",
        "crosses": "m-4-4l8 8m0-8l-8 8",
    }
    if style in marks or len(points) == 1:  # a bound at one frequency shows as a dash
        return "".join(f"M{x} {y}{marks.get(style, 'm-5 0h10')}" for x, y in points)
    return "M" + " ".join(f"{x} {y}" for x, y in points)


def _shapes(chart: Chart, series: Series) -> dict[str, str]:
    shown = np.isfinite(series.y)
    points = list(zip(_across(chart, series.x[shown]), _down(chart, series.y[shown]), strict=True))
    outline = _outline(series.style, points, _down(chart, np.zeros(1))[0]) if points else ""
    edge = {"above": _TOP, "below": _TOP + _HEIGHT}.get(series.style)
    shade = f"{outline}V{edge}H{points[0][0]}Z" if edge and len(points) > 1 else ""
    return {"colour": series.colour, "outline": outline, "shade": shade}


def as_svg(chart: Chart, title: str) -> str:
    across, down = ticks(chart.x), ticks(chart.y)
    labelled = {series.label: series for series in chart.series if series.label}
    keys = [(label, s.colour, _outline(s.style, [(9, 0)])) for label, s in labelled.items()]
    return render_template(
        "chart.svg.j2",
        chart=chart,
        title=title,
        name=re.sub(r"\W+", "-", title.lower()),
        frame=(_LEFT, _TOP, _WIDTH, _HEIGHT),
        across=zip(_across(chart, np.array(list(across))), across.values(), strict=True),
        down=zip(_down(chart, np.array(list(down))), down.values(), strict=True),
        shapes=[_shapes(chart, series) for series in chart.series],
        keys=keys,
        keys_width=34 + 7 * max(map(len, labelled), default=0),
    )


def draw(chart: Chart, axes: "Axes") -> None:
    from matplotlib.ticker import EngFormatter

    for series in chart.series:
        x, y, style = series.x, series.y, series.style
        if style == "stems":
            axes.vlines(x, 0, y, color=series.colour, linewidth=1)
            continue
        if style in ("above", "below"):
            edge = chart.y.high if style == "above" else chart.y.low
            axes.fill_between(x, y, edge, color=series.colour, alpha=0.1, linewidth=0)
        axes.plot(
            x,
            y,
            {"dots": ".", "rings": "o", "crosses": "x"}.get(style, "-" if len(x) > 1 else "_"),
            color=series.colour,
            linewidth=1,
            fillstyle="none" if style == "rings" else "full",
            markersize=5 if len(x) < 100 else 2,
            label=series.label,
        )
    axes.set_xscale("log" if chart.x.logarithmic else "linear")
    axes.set(xlabel=chart.x.label, xlim=(chart.x.low, chart.x.high))
    axes.set(ylabel=chart.y.label, ylim=(chart.y.low, chart.y.high))
    axes.set_aspect("equal" if chart.is_square else "auto")
    axes.grid(alpha=0.3)
    if chart.x.prefixed:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if chart.note:
        axes.text(0.5, 0.5, chart.note, ha="center", va="center", transform=axes.transAxes)
    entries = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    if entries:
        corner = 2 if chart.legend_side == "left" else 1
        axes.legend(entries.values(), entries, loc=corner, framealpha=0.9)
