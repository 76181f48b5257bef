"""Coefficient ROMs that are written as `case` statements in Verilog or VHDL.

    case (address)
        2'd0: tap = -2;
        2'd1: tap = 16;
        2'd2: tap = 48;
        default: tap = 5;
    endcase

This is read as the list [-2, 16, 48, 5]. A `case` statement that assigns few constants is taken for
a state machine or a multiplexer, and is ignored.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from designer._formats.items import Item
from designer._formats.nested import Unknown, is_number
from designer._formats.source.arithmetic import MAX_LIST_LENGTH, checked_size
from designer._formats.source.hdl_types import OTHERS
from designer._formats.source.scope import Scope

_MIN_CONSTANTS = 3
"""The fewest constant entries that make a table. At least half of the entries must be constant."""

_MAX_SELECTOR_BITS = 32
"""The width at which a selector is capped. It already has more values than any table."""


class CaseArm(NamedTuple):
    """The value that one arm of a `case` statement assigns to one variable."""

    labels: list[Any]
    """The values of the selector that choose the arm. The default arm has `OTHERS`."""
    value: Any


def count_addresses(label_widths: set[int | None]) -> int | None:
    """Return how many values the selector can take, or None unless its labels share one width."""
    if len(label_widths) != 1:
        return None
    [bits] = label_widths
    return 1 << min(bits, _MAX_SELECTOR_BITS) if bits else None


def record_case_table(
    scope: Scope, item: Item, arms: Iterable[CaseArm], address_count: int | None
) -> None:
    """Record the values of the arms as the list `item`, if they look like a ROM.

    `address_count` is the number of values that the selector can take, or None if it is not known.
    """
    entries: dict[Any, Any] = {}
    for arm in arms:
        for label in arm.labels:
            if not isinstance(label, int) and label != OTHERS:
                return
            entries.setdefault(label, arm.value)  # The first arm that matches is the one taken.
    constants = [value for value in entries.values() if is_number(value)]
    if len(constants) < max(_MIN_CONSTANTS, len(entries) / 2) or not any(constants):
        return
    table = scope.try_evaluate(lambda: _as_list(entries, address_count), item.line)
    scope.record(replace(item, dimensions=()), table, holds_list=True)


def _as_list(entries: dict[Any, Any], address_count: int | None) -> list[Any]:
    """Return the entries in the order of their addresses, with the default in any gaps.

    A nonzero default also fills the addresses before and after the entries, and a zero one does
    not. `Unknown` is raised if an entry or the length cannot be told.
    """
    default = entries.get(OTHERS)
    by_address = {label: value for label, value in entries.items() if label != OTHERS}
    start = min(1, min(by_address))  # A table may count from 0 or from 1.
    stop = checked_size(max(by_address) + 1)
    if is_number(default) and default != 0:
        # The default is then a tap too, and only the selector's width says how many times.
        if address_count is None or address_count > min(MAX_LIST_LENGTH, stop + 1):
            raise Unknown("has a default that is not zero, so its length is unclear")
        start, stop = 0, max(address_count, stop)
    addresses = range(start, stop)
    missing = next((address for address in addresses if address not in by_address), None)
    if missing is not None and not is_number(default):
        raise Unknown(f"has no entry {missing}")
    for value in by_address.values():
        if isinstance(value, Unknown):
            # Even run-time data counts here, since the rest of the table looks like a filter.
            raise Unknown(value.reason, value.line)
    return [by_address.get(address, default) for address in addresses]
