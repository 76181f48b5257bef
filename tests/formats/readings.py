"""What the tests of the readers share."""

import numpy as np
from scipy import signal

from designer._formats.contents import Hints
from designer._formats.description import contents_table
from designer._formats.reading import read_data

TAPS = [0.125, -0.25, 0.75, 0.375]
B, A = [0.03125, 0.0625, 0.03125], [1, -1.5, 0.625]


def read(data, **hints):
    data = data.encode() if isinstance(data, str) else data
    return contents_table(read_data(data, Hints(**hints)))


def warnings(table):
    return [note for note in table["notes"] if note.startswith("warning: ")]


def impulse_response(table):
    impulse = np.eye(1, 64)[0]
    if "sos" in table:
        return table.get("gain", 1) * signal.sosfilt(np.array(table["sos"], float), impulse)
    return signal.lfilter(np.array(table["b"], float), table.get("a", [1]), impulse)


def is_same_filter(table, wanted):
    if table["kind"] == "response":
        return False
    ours, right = impulse_response(table), impulse_response(wanted)
    return np.allclose(ours, right, rtol=0, atol=1e-7 * abs(right).max())
