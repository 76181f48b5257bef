"""Reading a rate change from the command line, where it may be a number, a list or a range.

    8          ->   8
    8,16,32    ->   [8, 16, 32]
    8:512:4    ->   {"from": 8, "to": 512, "step": 4}

A list or a range may also be written as in TOML. The specification's reader checks the numbers.
"""

import tomllib
from typing import Any

from designer._errors import InputError

RATE_KEYS = ("decimate", "interpolate")
_RANGE_KEYS = ("from", "to", "step")


def lists_rates(text: str) -> bool:
    """Tell whether a value is written as a list or a range, and not as one number."""
    return any(mark in text for mark in ",:[{")


def parse_rates(subject: str, text: str) -> Any:
    """Return the value for a specification's key, or raise `InputError` that names `subject`."""
    try:
        return _parse(text.strip())
    except (ValueError, RecursionError):
        raise InputError(
            f"{subject} is {text!r:.40}, which is not a rate; give a whole number, a list such as "
            "8,16,32, or a range FROM:TO[:STEP] such as 8:512:4"
        ) from None


def _parse(text: str) -> Any:
    if text.startswith(("[", "{")):
        return tomllib.loads(f"rates = {text}")["rates"]
    if ":" in text:
        numbers = [int(word) for word in text.split(":", len(_RANGE_KEYS) - 1)]
        return dict(zip(_RANGE_KEYS, numbers, strict=False))
    if "," in text:
        return [int(word) for word in text.split(",")]
    return int(text)
