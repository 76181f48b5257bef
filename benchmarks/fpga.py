"""Area and clock rate against the usual flow."""

from collections.abc import Iterator
from pathlib import Path

import designer
from benchmarks import baselines
from benchmarks.common import OUT, SPECS, marked, run, table
from designer._api.compiler import assemble
from designer._built import History
from designer._convex.nominal import design_nominal
from designer._planning.one_stage import chain_of
from designer._search.rounding import fewest_bits
from designer._search.session import Session
from designer.hdl.backends.synthesis import Synthesis, synthesize_verilog

_FILTERS = (
    SPECS / "skaf_fir_adders.toml",
    SPECS / "classic_y2.toml",
)
_MOST_AREA, _LEAST_RATE = 0.42, 0.85


def _rounded(design: designer.Design, path: Path) -> designer.Design:
    if design.structure == "fir":
        return baselines.rounded_remez(path)
    spec = design._built.spec
    found = fewest_bits(Session(spec), design_nominal(spec), "round")
    assert found
    return designer.Design(
        assemble(spec, chain_of(spec, found.filter), found.gain, History(), None)
    )


def _variants(design: designer.Design, device: str) -> dict[str, dict[str, str]]:
    variants = {"default": {}, "pipelined": {"pipeline": "full"}}
    if device == "ice40":
        variants["pipelined, tuned"] = {"pipeline": "full", "tune_for": "ice40"}
        if design.structure == "fir":
            variants["transposed, tuned"] = {"form": "transposed", "tune_for": "ice40"}
    return variants


def _rows() -> Iterator[list[object]]:
    for path in _FILTERS:
        folder = run("build", path, "fpga").folder
        design = designer.build(folder)
        rounded = _rounded(design, path)
        usual = baselines.checked(baselines.usual_flow(rounded._built.core.words), rounded)
        width = max(wire.width for wire in design._built.core.netlist.wires if wire.is_adder)
        for device in ("ice40", "ecp5"):
            base = synthesize_verilog(usual, "baseline", device)
            ceiling = synthesize_verilog(baselines.registered_subtractor(width), "baseline", device)
            yield [path.stem, device, "usual flow", *_cells(base), "1.00", ""]
            for label, hardware in _variants(design, device).items():
                designer.build(folder, hardware=hardware).save(OUT / "variant")
                result = designer.synthesize(OUT / "variant", device=device)
                area, rate = (
                    result.luts / base.luts,
                    (result.fmax_mhz or 0) / (ceiling.fmax_mhz or 1),
                )
                has_target = path == _FILTERS[0] and device == "ice40"
                area_text = marked(
                    f"{area:.2f}",
                    area <= _MOST_AREA or not has_target or label.startswith("transposed"),
                )
                rate_text = marked(
                    f"{rate:.2f}",
                    rate >= _LEAST_RATE or not has_target or not label.startswith("pipelined"),
                )
                yield ["", "", label, *_cells(result), area_text, rate_text]
            yield ["", "", f"{width}-bit subtractor", *_cells(ceiling), "", "1.00"]


def _cells(result: Synthesis) -> list[object]:
    logic = [result.logic_cells or "", result.luts, result.flip_flops]
    return [*logic, result.ram_blocks, result.dsp_blocks, f"{result.fmax_mhz:.0f}"]


def comparison() -> str:
    return table(
        [
            "filter",
            "device",
            "design",
            "logic cells",
            "LUTs",
            "flip-flops",
            "RAM",
            "DSP",
            "MHz",
            "area ratio",
            "rate ratio",
        ],
        _rows(),
    )
