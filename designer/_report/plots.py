"""The plots of a design. They use no pyplot state, so they are safe in any program."""

import io
import re
from collections.abc import Callable

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from designer._arrays import Floats
from designer._built import Built
from designer._spec.axis import band_grid
from designer._spec.mask import mask_of
from designer._spec.peaks import resolving_grid
from designer._structures.polynomials import polynomials
from designer._structures.response import group_delay, impulse_response, magnitude, poles, response

_BUILT, _NOMINAL, _MASK = "#0b5cad", "#d9822b", "#c0392b"
_MOST_POINTS = 2400
_MOST_ROOTS = 640
_WHOLE_BAND = np.array([0.0, np.pi])


def _decibels(level: Floats) -> Floats:
    return 20 * np.log10(np.maximum(level, 1e-12))


def _passband(built: Built) -> Floats:
    """The mask's, or else where the response is within 3 dB of its peak."""
    corners = [
        band.corners for band in mask_of(built.spec) if band.is_passband and not band.is_exact
    ]
    if corners and np.ptp(np.hstack(corners)):
        return np.unique(np.hstack(corners))
    omega = resolving_grid(built.filter.real(), _WHOLE_BAND, 4)
    level = magnitude(built.filter.real(), omega)
    inside = np.flatnonzero(level > 0.7 * level.max())
    return omega[[max(inside[0] - 1, 0), min(inside[-1] + 1, len(omega) - 1)]]


def _grid(built: Built, corners: Floats) -> Floats:
    return np.union1d(resolving_grid(built.filter.real(), corners, 8), band_grid(corners, 0, 400))


def _draw(axes: Axes, built: Built, omega: Floats, values: Floats, **style: object) -> None:
    """A dense curve is thinned to the peaks of short stretches, which keeps its envelope true."""
    stride = -(-len(omega) // _MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % stride), "edge").reshape(-1, stride)
    picks = np.unique(
        [stretches.argmax(1), stretches.argmin(1)] + np.arange(len(stretches)) * stride
    )
    picks = picks[picks < len(omega)]
    axes.plot(built.spec.axis.frequency(omega[picks]), values[picks], linewidth=1.0, **style)  # type: ignore[arg-type]


def _frequency_axis(axes: Axes, built: Built, corners: Floats, label: str) -> None:
    axes.set_xlim(*built.spec.axis.frequency(corners[[0, -1]]))
    axes.set_xlabel(
        "frequency (Hz)" if built.spec.sample_rate else "frequency (fraction of Nyquist)"
    )
    axes.set_ylabel(label)
    if built.spec.sample_rate:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.3)


def _levels(axes: Axes, built: Built, corners: Floats) -> Floats:
    omega = _grid(built, corners)
    level = _decibels(magnitude(built.filter.real(), omega) / built.verdict.gain)
    if built.nominal:
        _draw(
            axes,
            built,
            omega,
            _decibels(magnitude(built.nominal, omega)),
            color=_NOMINAL,
            alpha=0.7,
            label="nominal",
        )
    _draw(axes, built, omega, level, color=_BUILT, label="quantised")
    label = "mask"
    for band in (band for band in mask_of(built.spec) if not band.tolerance):
        grid = band_grid(band.corners, 0, 32)
        for bound, outside in zip(band.bounds(grid), (-400, 400), strict=True):
            if np.isfinite(bound).all() and bound.all():
                frequency = built.spec.axis.frequency(grid)
                axes.fill_between(
                    frequency, _decibels(bound), outside, color=_MASK, alpha=0.1, linewidth=0
                )
                axes.plot(
                    frequency,
                    _decibels(bound),
                    color=_MASK,
                    linewidth=1,
                    marker="_" * (len(grid) == 1),
                    label=label,
                )
                label = ""
    _frequency_axis(axes, built, corners, "magnitude (dB)")
    return level


def plot_response(axes: Axes, built: Built) -> None:
    level = _levels(axes, built, _WHOLE_BAND)
    uppers = [
        band.bounds(band.corners)[1].min() for band in mask_of(built.spec) if not band.tolerance
    ]
    lowest_bound = min(filter(None, uppers), default=1.0)
    floor = 20 * np.log10(lowest_bound) if lowest_bound < 0.3 else np.percentile(level, 10)
    top = float(level.max())
    axes.set_ylim(max(min(floor - 25, top - 30), top - 200, level.min() - 3), top + 5)
    edge = _passband(built)
    # A filter whose interest lies far below Nyquist would be a line along the axis.
    lowest = edge[edge > 0].min()
    if lowest < 0.02 * np.pi and built.filter.structure != "fir":
        axes.set_xscale("log")
        axes.set_xlim(lowest / 10 / np.pi * built.spec.axis.highest, built.spec.axis.highest)
    axes.legend(loc="upper right" if edge[0] < np.pi - edge[-1] else "upper left", framealpha=0.9)


def plot_passband(axes: Axes, built: Built) -> None:
    level = _levels(axes, built, _passband(built))
    bounds = np.hstack(
        [
            [],
            *(
                b
                for band in mask_of(built.spec)
                if band.is_passband
                for b in band.bounds(band.corners)
            ),
        ]
    )
    bounds = _decibels(bounds[np.isfinite(bounds) & (bounds > 0)])
    shown = np.r_[bounds, level.max()] if len(bounds) else np.maximum(level, level.max() - 12)
    margin = 0.3 * np.ptp(shown) + 1e-4
    axes.set_ylim(shown.min() - margin, shown.max() + margin)


def plot_phase(axes: Axes, built: Built) -> None:
    omega = _grid(built, corners := _passband(built))
    phase = np.degrees(np.unwrap(np.angle(response(built.filter.real(), omega))))
    _draw(axes, built, omega, phase, color=_BUILT)
    _frequency_axis(axes, built, corners, "phase (degrees)")


def plot_group_delay(axes: Axes, built: Built) -> None:
    filter, omega = built.filter.real(), _grid(built, corners := _passband(built))
    level = magnitude(filter, omega)
    omega = omega[level > 0.01 * level.max()]
    delay = group_delay(filter, omega)
    _draw(axes, built, omega, delay, color=_BUILT)
    margin = 0.1 * np.ptp(delay) + 1
    axes.set_ylim(delay.min() - margin, delay.max() + margin)
    _frequency_axis(axes, built, corners, "group delay (samples)")


def plot_impulse(axes: Axes, built: Built) -> None:
    filter = built.filter.real()
    settling = 5 / (1 - np.abs(poles(filter)).max(initial=0.0)) if filter.structure != "fir" else 0
    values = impulse_response(filter, int(min(filter.order + 1 + settling, 200_000)))
    if len(values) <= 130:
        axes.vlines(range(len(values)), 0, values, color=_BUILT, linewidth=1)
    axes.plot(values, "." if len(values) <= 130 else "-", color=_BUILT, linewidth=1)
    axes.set(xlabel="sample", ylabel="impulse response")
    axes.grid(alpha=0.3)


def plot_roots(axes: Axes, built: Built) -> None:
    filter = built.filter.real()
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axes.plot(circle.real, circle.imag, color="gray", linewidth=0.7)
    axes.set(xlabel="real", ylabel="imaginary", xlim=(-2.6, 2.6), ylim=(-1.5, 1.5), aspect="equal")
    if filter.order > _MOST_ROOTS:
        axes.text(0, 0, f"{filter.order} zeros:\ntoo many to draw", ha="center", va="center")
        return
    is_product = filter.structure in ("fir", "cascade")
    numerators = (
        [s.b for s in filter.sections] if is_product else [polynomials(filter)[0].astype(float)]
    )
    zeros, roots = np.hstack([np.roots(b) for b in numerators]), poles(filter)
    hidden = ((abs(zeros.real) > 2.6) | (abs(zeros.imag) > 1.5)).sum()
    label = f"zeros ({hidden} further out)" if hidden else "zeros"
    axes.plot(
        zeros.real,
        zeros.imag,
        "o",
        color=_BUILT,
        fillstyle="none",
        markersize=5 if len(zeros) < 100 else 2,
        label=label,
    )
    if len(roots):
        axes.plot(roots.real, roots.imag, "x", color=_MASK, label="poles")
    axes.legend(loc="upper left", fontsize="small")


PLOTS: dict[str, Callable[[Axes, Built], None]] = {
    "Response": plot_response,
    "Passband": plot_passband,
    "Phase": plot_phase,
    "Group delay": plot_group_delay,
    "Impulse response": plot_impulse,
    "Poles and zeros": plot_roots,
}


def overview(built: Built) -> Figure:
    figure = Figure(figsize=(12, 10), layout="constrained")
    for axes, (title, plot) in zip(figure.subplots(3, 2).flat, PLOTS.items(), strict=True):
        plot(axes, built)
        axes.set_title(title)
    return figure


def inline_svg(built: Built, title: str) -> str:
    """Fixed margins, because a layout pass would double the time."""
    figure = Figure(figsize=(5.8, 3.4))
    figure.subplots_adjust(0.14, 0.15, 0.97, 0.97)
    PLOTS[title](figure.subplots(), built)
    stream = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": title}):
        figure.savefig(
            stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = stream.getvalue()
    return re.sub(r' (xmlns(:\w+)?|<g id)="[^"]*"', "", text[text.index("<svg") :])
