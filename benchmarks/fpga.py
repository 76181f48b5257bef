"""Area and clock rate against the usual flow, which leaves `*` by rounded taps to synthesis.

A size is also given as a ratio to the usual flow's. A clock rate is also given as a ratio to that
of one registered subtractor, as wide as the core's widest adder.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import designer
from benchmarks.baseline_verilog import MODULE, fir_with_multipliers, registered_subtractor
from benchmarks.baselines import rounded_remez, verified
from benchmarks.common import OUT, SPECS, marked, run_designer, table
from designer._choices import DeviceName
from designer.hdl.backends.synthesis import Synthesis, synthesize_verilog


class _Targets(NamedTuple):
    """The bounds on a row's ratios. The defaults are always met."""

    max_lut_ratio: float = math.inf
    min_clock_ratio: float = 0


_FILTERS = ("skaf_fir_adders", "classic_y2")
_VARIANTS: dict[DeviceName, dict[str, dict[str, str]]] = {
    "ice40": {
        "default": {},
        "pipelined": {"pipeline": "full"},
        "pipelined, tuned": {"pipeline": "full", "tune_for": "ice40"},
        "transposed, tuned": {"form": "transposed", "tune_for": "ice40"},
    },
    "ecp5": {"default": {}, "pipelined": {"pipeline": "full"}},
}
"""For each device, the `[hardware]` keys of each row, by the row's label."""
_TARGETS = {
    "default": _Targets(max_lut_ratio=0.42),
    "pipelined": _Targets(max_lut_ratio=0.42, min_clock_ratio=0.85),
    "pipelined, tuned": _Targets(max_lut_ratio=0.42, min_clock_ratio=0.85),
}
"""The targets by row. They apply only to the first filter on the iCE40."""
_HEADER = (
    "filter", "device", "design",
    "logic cells", "RAM blocks", "LUTs", "flip-flops", "DSP blocks", "MHz",
)  # fmt: skip


def fpga_table() -> str:
    """Return the table of area and clock rate."""
    return table(_HEADER, _rows())


def _rows() -> Iterator[list[object]]:
    for name in _FILTERS:
        yield from _rows_of_filter(SPECS / f"{name}.toml")


def _rows_of_filter(path: Path) -> Iterator[list[object]]:
    build = run_designer("build", path, "fpga")
    rounded = rounded_remez(path)
    usual_verilog = verified(fir_with_multipliers(rounded._built.core.fixed_chain), rounded)
    wires = build.design._built.core.netlist.wires
    subtractor_verilog = registered_subtractor(max(wire.width for wire in wires if wire.is_adder))
    for device, variants in _VARIANTS.items():
        usual = synthesize_verilog(usual_verilog, MODULE, device)
        subtractor = synthesize_verilog(subtractor_verilog, MODULE, device)
        yield [path.stem, device, "usual flow", *_cells(usual, usual, subtractor, _Targets())]
        targets_by_row = _TARGETS if path.stem == _FILTERS[0] and device == "ice40" else {}
        for label, hardware in variants.items():
            designer.build(build.folder, hardware=hardware).save(OUT / "variant")
            result = designer.synthesize(OUT / "variant", device=device)
            targets = targets_by_row.get(label, _Targets())
            yield ["", "", label, *_cells(result, usual, subtractor, targets)]


def _cells(
    result: Synthesis, usual: Synthesis, subtractor: Synthesis, targets: _Targets
) -> list[object]:
    return [
        _with_ratio(result.logic_cells, usual.logic_cells),
        result.ram_blocks,
        _with_ratio(result.luts, usual.luts, at_most=targets.max_lut_ratio),
        result.flip_flops,
        result.dsp_blocks,
        _with_ratio(result.fmax_mhz, subtractor.fmax_mhz, at_least=targets.min_clock_ratio),
    ]


def _with_ratio(
    value: float | None, reference: float | None, at_least: float = 0, at_most: float = math.inf
) -> str:
    """Return a figure with its ratio to the reference, or nothing if the device lacks it."""
    if not value or not reference:
        return ""
    ratio = value / reference
    return marked(f"{value:.0f} ({ratio:.2f})", at_least <= ratio <= at_most)
