"""How fast `verify` is: clocks a second in each simulator, and a long equalizer from end to end."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import designer
from benchmarks.common import marked, table
from benchmarks.mutation import design_of_row
from designer._choices import Simulator
from designer.sim.verification import verify_source

_SAMPLES: dict[Simulator, int] = {"verilator": 1_000_000, "icarus": 100_000, "ghdl": 100_000}
_EQUALIZER_TARGET_S = 30


def equalizer(bands: int = 20) -> designer.Design:
    """Peaks of 3 dB, up and down in turn, from 31 Hz to 16 kHz at 48 kHz."""
    sos = []
    for number, hertz in enumerate(np.geomspace(31, 16_000, bands)):
        gain, omega = 10 ** ((-1) ** number * 3 / 40), 2 * np.pi * hertz / 48_000
        b, a = (
            [1 + width, -2 * np.cos(omega), 1 - width]
            for width in np.sin(omega) / 4 * np.array([gain, 1 / gain])
        )
        sos.append(np.array(b + a) / a[0])
    coefficients = {
        "sos": np.round(np.array(sos) * 2**22).astype(int).tolist(),
        "fraction_bits": 22,
    }
    return designer.build({"filter": {"coefficients": coefficients}}, hardware={"output_bits": 16})


def _row(
    name: str, design: designer.Design, simulator: Simulator | None, count: int = 0
) -> list[object]:
    """The rate is that between the reports of 10% and 90%, so compiling is not in it."""
    own = np.random.default_rng(0).integers(-(1 << 15), 1 << 15, count).tolist()
    reports: dict[str, float] = {}

    def note(text: str, _: int | None) -> None:
        reports[text.rpartition(" ")[2]] = time.perf_counter()

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, f"{design.name}.{'vhd' if simulator == 'ghdl' else 'v'}")
        source.write_text(design.hdl("vhdl" if simulator == "ghdl" else "verilog"))
        started, used = time.perf_counter(), sum(os.times()[:4])
        result = verify_source(design._built.core, source, simulator, own, progress=note)
        seconds, used = time.perf_counter() - started, sum(os.times()[:4]) - used
    rate = f"{0.8 * result.samples / (reports['90%'] - reports['10%']):,.0f}" if count else ""
    wall = marked(f"{seconds:.1f}", bool(count) or seconds <= _EQUALIZER_TARGET_S)
    adders = design.complexity["adders"]
    return [name, adders, result.simulator, f"{result.samples:,}", wall, f"{used:.1f}", rate]


def speed_table() -> str:
    def rows() -> Iterator[list[object]]:
        small, large = design_of_row("direct form, to even, saturating"), equalizer()
        yield _row("11 taps", small, None)
        for simulator, count in _SAMPLES.items():
            yield _row("11 taps, with your own samples", small, simulator, count)
        for choice in (None, "icarus", "ghdl"):
            yield _row("20 biquads", large, choice)

    header = ["core", "adders", "simulator", "samples", "seconds", "CPU seconds", "clocks a second"]
    return table(header, rows())


if __name__ == "__main__":
    speed_table()
