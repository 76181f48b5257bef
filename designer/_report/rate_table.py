"""The table that has a line for each rate of a core whose rate is chosen at run time.

rate  output rate      passband    ripple  attenuation      gain    latency
   4        2 MHz  0 to 600 kHz  0.412 dB     41.20 dB  +0.02 dB  12 clocks
   8        1 MHz  0 to 300 kHz  0.430 dB     40.87 dB  +0.02 dB  17 clocks
"""

from collections.abc import Sequence

from designer._built import Built
from designer._plural import counted
from designer._report.rate_figures import RateFigures, worst_rates
from designer._report.text import INDENT, hertz, signed_decibels

_MOST_RATES_SHOWN = 12
"""Of a longer list, the summary and the datasheet show only the ends and the worst rates."""
_NO_FIGURE = "-"


def rate_table(built: Built, figures: Sequence[RateFigures]) -> list[list[str]]:
    """Return the headings, and then the cells of each rate. An empty column is left out."""
    if not figures:
        return []
    rows = [_cells(built, each) for each in figures]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    return [headings, *([row[heading] or _NO_FIGURE for heading in headings] for row in rows)]


def rate_lines(built: Built, figures: list[RateFigures]) -> list[str]:
    """Return the table as indented lines of text, shortened if there are many rates."""
    if not figures:
        return []
    shown = figures
    if len(figures) > _MOST_RATES_SHOWN:
        extremes = (
            figures[0],
            min(figures, key=lambda each: each.gain),
            max(figures, key=lambda each: each.gain),
            max(figures, key=lambda each: each.contract.latency),
        )
        rates = {*worst_rates(figures), *(each.rate for each in extremes)}
        shown = [each for each in figures if each.rate in rates]
    table = rate_table(built, shown)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [INDENT + INDENT.join(map(str.rjust, row, widths)) for row in table]
    if len(shown) < len(figures):
        lines.append(
            f"{INDENT}These are the ends and the worst of {len(figures)} rates; "
            "report.html has them all."
        )
    return lines


def _cells(built: Built, figures: RateFigures) -> dict[str, str | None]:
    """Return one rate's cells by their headings, with None where there is no figure."""
    is_interpolator = figures.contract.output_period is not None
    sample_rate, jitter = figures.low_sample_rate, figures.contract.output_jitter
    ripple, attenuation = figures.ripple_db, figures.attenuation_db
    return {
        "rate": str(figures.rate),
        "input rate" if is_interpolator else "output rate": (
            hertz(sample_rate) if sample_rate else None
        ),
        "passband": _describe_passband(built, *figures.passband) if figures.passband else None,
        "ripple": None if ripple is None else f"{ripple:.3f} dB",
        "attenuation": None if attenuation is None else f"{attenuation:.2f} dB",
        "gain": f"{signed_decibels(figures.gain)} dB",
        "latency": counted(figures.contract.latency, "clock"),
        "jitter": None if jitter is None else counted(jitter, "clock"),
    }


def _describe_passband(built: Built, start: float, stop: float) -> str:
    if not built.spec.sample_rate:
        return f"{start:.4g} to {stop:.4g}"
    return f"{hertz(start) if start else 0} to {hertz(stop)}"
