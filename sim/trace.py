"""Reading what the harness recorded: a row for each clock on which anything happened."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from designer.sim.ports import DIGITS, Ports, Text

OUTPUTS = ("in_ready", "out_valid", "out_last", "out_user", "out_data")
FLAGS = (
    *("begins", "reset", "pulse", "in_valid", "delivers", "in_ready", "out_valid", "out_last"),
    *(f"{role}_moved" for role in OUTPUTS),
)
"""A character each, just before a rising edge. An output has moved if it was different before the
inputs changed within that clock."""
_CLOCK_DIGITS = 8


@dataclass(frozen=True)
class Trace:
    """One episode. A row holds until the next; one with a handshake lasts a single clock."""

    clock: NDArray[np.int64]
    """Of each row, from the start of the simulation."""
    end: int
    flags: Text
    user: Text
    data: Text

    def is_high(self, flag: str) -> NDArray[np.bool_]:
        return np.asarray(self.flags[:, FLAGS.index(flag)] == ord("1"))

    def is_low(self, flag: str) -> NDArray[np.bool_]:
        return np.asarray(self.flags[:, FLAGS.index(flag)] == ord("0"))

    def rows(self, start: int) -> "Trace":
        return Trace(
            self.clock[start:], self.end, self.flags[start:], self.user[start:], self.data[start:]
        )


class DamagedTraceError(Exception):
    """The simulator could not write all of it."""


class TraceReader:
    """Follows the file while the simulator writes it."""

    def __init__(self, path: Path, ports: Ports) -> None:
        self._path, self._offset, self.clock = path, 0, 0
        user = _CLOCK_DIGITS + len(FLAGS) + ports.digits("out_user")
        self._columns = (_CLOCK_DIGITS, _CLOCK_DIGITS + len(FLAGS), user)
        self._width = user + ports.digits("out_data")
        self._waiting: list[tuple[NDArray[np.int64], Text]] = []

    def finished_episodes(self) -> Iterator[Trace]:
        """Those that are new. An episode is over when the next begins."""
        clock, rows = self._new_rows()
        start = 0
        for stop in np.flatnonzero(rows[:, _CLOCK_DIGITS] == ord("1")).tolist():
            self._waiting.append((clock[start:stop], rows[start:stop]))
            clocks, text = map(np.concatenate, zip(*self._waiting, strict=True))
            self._waiting, start = [], stop
            if len(clocks):
                yield Trace(clocks, int(clock[stop]), *np.hsplit(text, self._columns)[1:])
        self._waiting.append((clock[start:], rows[start:]))

    def _new_rows(self) -> tuple[NDArray[np.int64], Text]:
        with self._path.open("rb") as file:
            file.seek(self._offset)
            text = file.read()
        text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        characters = np.frombuffer(text.lower().replace(b"\r", b""), np.uint8)
        if len(characters) != text.count(b"\n") * (self._width + 1):
            raise DamagedTraceError
        rows = characters.reshape(-1, self._width + 1)[:, :-1]
        clock = self.clock + np.cumsum(numbers(rows[:, :_CLOCK_DIGITS]))
        self.clock = int(clock.max(initial=self.clock))
        return clock, rows


def numbers(text: Text) -> NDArray[np.int64]:
    """Negative where a digit is unknown."""
    values = np.full(256, -1)
    values[DIGITS] = np.arange(16)
    digits = values[text]
    total = digits @ 16 ** np.arange(text.shape[1])[::-1]
    return np.where((digits < 0).any(1), -1, total)
