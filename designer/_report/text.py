"""Rows of labelled text, and the wording of numbers."""

import textwrap
from collections.abc import Sequence

from designer._report.gain import decibels

Row = tuple[str, str]
"""A label and its text, such as `("latency", "6 clocks from input to output")`."""

INDENT = "  "
"""What stands before a label, and between a label and its text."""

_LEAST_TEXT_COLUMNS = 40
"""A long label must not squeeze the wrapped texts into fewer columns than this."""
_FREQUENCY_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


def hertz(frequency: float) -> str:
    """Return a frequency in Hz with the unit that suits it, such as "44.1 kHz"."""
    for unit, size in _FREQUENCY_UNITS.items():
        if frequency >= size:
            return f"{frequency / size:.6g} {unit}"
    return f"{frequency:.6g} Hz"


def signed_decibels(ratio: float) -> str:
    """Return an amplitude ratio as a signed number of dB, without the unit."""
    return f"{round(decibels(ratio), 2) + 0.0:+.2f}"  # Adding 0.0 turns -0.00 into +0.00.


def aligned(rows: Sequence[Row]) -> list[str]:
    """Return an indented line for each row, with the texts starting in one column."""
    width = max((len(label) for label, _ in rows), default=0)
    return [f"{INDENT}{label.ljust(width)}{INDENT}{text}" for label, text in rows]


def wrapped(rows: Sequence[Row], columns: int) -> list[str]:
    """Return the rows as `aligned` does, but with long texts continued on lines of their own."""
    label_width = max((len(label) for label, _ in rows), default=0)
    text_width = max(columns - label_width - 2 * len(INDENT), _LEAST_TEXT_COLUMNS)
    short_rows = []
    for label, text in rows:
        first, *rest = textwrap.wrap(text, text_width, break_on_hyphens=False)
        short_rows += [(label, first), *(("", line) for line in rest)]
    return aligned(short_rows)


def paragraph(heading: str | None, lines: Sequence[str]) -> list[str]:
    """Return the lines after a blank line and any heading. With no lines, return nothing."""
    if not lines:
        return []
    if heading is None:
        return ["", *lines]
    return ["", f"{heading}:", *lines]
