"""Warnings about what is legal but probably unwanted.

`response.py`, `scale.py` and `clock.py` hold the checks. Each check returns the text of a warning,
or None if all is well. Most of them work from the figures in `measurements.py`.

Each warning ends in a remedy. Building again with the flags that it names must succeed, remove the
warning, and give a core that is no worse; `tests/report/test_advice.py` holds every one to that.
"""

from designer._built import Built
from designer._report.warnings import clock, response, scale
from designer._report.warnings.measurements import measure


def all_warnings(built: Built) -> list[str]:
    """Return the warnings that arose while the design was read and made, then `warnings_of` it."""
    recorded = [note.text for note in built.history.notes if note.is_warning]
    return [*recorded, *warnings_of(built)]


def warnings_of(built: Built) -> tuple[str, ...]:
    """Return the warnings about a design's response, its output's scale and its clock."""
    measured = measure(built)
    outcomes = (
        response.peak_out_of_band(measured),
        response.given_response_abandoned(measured),
        response.nonlinear_phase(built),
        response.cascade_replaced(built),
        response.aliases(measured),
        response.images(measured),
        scale.wrong_scale(measured),
        scale.biased_rounding(measured),
        clock.missed_clock(built),
    )
    return tuple(warning for warning in outcomes if warning is not None)
