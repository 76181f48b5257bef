"""The report's plots for a core whose rate is chosen at run time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from designer._built import Built
from designer._report.chart import Chart, Scale, Series, scale_around
from designer._report.design_charts import BLUE, STAGE_COLOURS, charts_of, response_chart
from designer._report.gain import decibels
from designer._report.rate_figures import RateFigures, worst_rates

_CHARTS_OF_ONE_RATE = ("Response", "Passband", "Group delay", "Impulse response")
_WIDE_RANGE = 30
"""Rates whose highest is at least this many times their lowest get a logarithmic axis."""
_MARGIN = 1.2
"""A logarithmic axis reaches beyond the end rates by this factor."""


def rate_charts(built: Built, figures: list[RateFigures]) -> dict[str, Chart]:
    """Return the charts that compare the rates, and then those of one rate, by title."""
    charts = {"Response at the end rates and the worst": _overlay(built, worst_rates(figures))}
    columns: dict[str, dict[int, float | None]] = {
        "ripple": {each.rate: each.ripple_db for each in figures},
        "attenuation": {each.rate: each.attenuation_db for each in figures},
        "gain": {each.rate: decibels(each.gain) for each in figures},
    }
    for name, column in columns.items():
        if known := {rate: value for rate, value in column.items() if value is not None}:
            charts[f"{name.capitalize()} at each rate"] = _against_rate(f"{name} (dB)", known)
    rate = next(rate for rate in built.rates if rate > 1)  # Rate 1 has no filter to show.
    of_one_rate = charts_of(built.at_rate(rate))
    return charts | {f"{title} at rate {rate}": of_one_rate[title] for title in _CHARTS_OF_ONE_RATE}


def _overlay(built: Built, rates: list[int]) -> Chart:
    """Return the magnitude at these rising rates, on one logarithmic frequency axis."""
    charts = [response_chart(built.at_rate(rate)) for rate in rates]
    curves = []
    for rate, chart, colour in zip(rates, charts, (BLUE, *STAGE_COLOURS), strict=False):
        curve = next(series for series in chart.series if series.colour == BLUE)
        curves.append(replace(curve, colour=colour, label=f"rate {rate}"))
    x_scale, y_scale = charts[0].x, charts[0].y
    decade_below_lowest_nyquist = x_scale.high / rates[-1] / 10
    x_scale = replace(x_scale, low=decade_below_lowest_nyquist, is_logarithmic=True)
    return Chart(x_scale, y_scale, tuple(curves))


def _against_rate(label: str, values: Mapping[int, float]) -> Chart:
    rates, levels = np.array(list(values), float), np.array(list(values.values()))
    if rates.max() >= _WIDE_RANGE * rates.min():
        x_scale = Scale("rate", rates.min() / _MARGIN, rates.max() * _MARGIN, is_logarithmic=True)
    else:
        x_scale = scale_around("rate", rates)
    y_scale = scale_around(label, levels, relative_margin=0.1, absolute_margin=0.005)
    return Chart(x_scale, y_scale, (Series(rates, levels, BLUE, "rings"),))
