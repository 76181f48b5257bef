"""Area and clock rate from Yosys and nextpnr."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from designer._choices import DEFAULT_SYNTHESIS_LIMIT_S, Device
from designer._errors import DesignerError, MissingToolError
from designer._processes import run


@dataclass(frozen=True)
class Synthesis:
    """What a core takes on a device."""

    device: str
    part: str
    luts: int
    flip_flops: int
    dsp_blocks: int
    fmax_mhz: float | None
    """None for Xilinx, which is not placed and routed."""
    logic_cells: int | None = None
    """Each a LUT with its flip-flop; only an iCE40 has them."""
    ram_blocks: int = 0
    meets_clock: bool | None = None
    """None with no `clock_rate`, or no `fmax_mhz`."""

    def __str__(self) -> str:
        logic = f"{self.luts} LUTs, {self.flip_flops} flip-flops"
        logic = f"{self.logic_cells} logic cells ({logic})" if self.logic_cells else logic
        rate = f"{self.fmax_mhz:g} MHz" if self.fmax_mhz else "not placed, so no clock rate"
        verdict = {None: "", True: ", which meets the clock", False: ", which MISSES the clock"}
        return (
            f"{self.part}: {logic}, {self.ram_blocks} RAM blocks, {self.dsp_blocks} DSP blocks, "
            f"{rate}{verdict[self.meets_clock]}"
        )


@dataclass(frozen=True)
class _Flow:
    part: str
    synthesis: str
    luts: Mapping[str, int]
    """By a cell's pattern, the LUTs that it takes."""
    flip_flops: str
    dsp_blocks: str
    ram_blocks: str
    placer: tuple[str, ...] = ()
    pins: int = 0


_ICE40 = ("synth_ice40", {"SB_LUT4": 1}, "SB_DFF.*", "SB_MAC16", "SB_RAM40.*")
_FLOWS: dict[str, _Flow] = {
    "ice40": _Flow("iCE40 HX8K", *_ICE40, ("nextpnr-ice40", "--hx8k", "--package", "ct256"), 200),
    "up5k": _Flow("iCE40 UP5K", *_ICE40, ("nextpnr-ice40", "--up5k", "--package", "sg48"), 38),
    "ecp5": _Flow(
        "ECP5 45F",
        "synth_ecp5",
        {"LUT4": 1},
        "TRELLIS_FF",
        "MULT18X18D",
        "P?DPW?16KD",
        ("nextpnr-ecp5", "--45k", "--package", "CABGA554"),
        240,
    ),
    "xilinx": _Flow(
        "Xilinx 7 series",
        "synth_xilinx -flatten",
        {
            r"LUT\d|INV|SRL.*|RAM(32|64)X1S": 1,
            "RAM(32|64)X1D|RAM128X1S": 2,
            "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        "FD.*",
        "DSP48.*",
        "RAMB.*",
    ),
}


def _tool(name: str, say: Callable[[str], None]) -> str:
    if path := shutil.which(name):
        return path
    places = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if path := shutil.which(f"yowasp-{name}", path=places):
        say(f"using yowasp-{name}; its very first run compiles it, which can take two minutes")
        return path
    raise MissingToolError(f"{name} was not found; install it, or run pip install yowasp-{name}")


def _run(command: list[str], folder: Path, time_limit_s: float) -> None:
    name = Path(command[0]).name
    try:
        done = run(command, folder, time_limit_s)
    except subprocess.TimeoutExpired:
        raise DesignerError(
            f"{name} did not finish in {time_limit_s:g} s; raise --time-limit"
        ) from None
    if done.returncode:
        errors = re.findall(r".*ERROR.*", done.stdout) or done.stdout.splitlines()[-3:]
        raise DesignerError(
            f"{name} failed: {' '.join(errors)[:400]}; if the core does not fit, "
            "try another --device"
        )


def run_yosys(
    verilog: str, script: str, folder: Path, time_limit_s: float, say: Callable[[str], None]
) -> dict[str, int]:
    """The cells by type after the script. Paths are relative, as the YoWASP tools need."""
    (folder / "core.v").write_text(verilog, encoding="utf-8")
    commands = f"read_verilog core.v; {script}; tee -q -o cells.json stat -json"
    _run([_tool("yosys", say), "-q", "-p", commands], folder, time_limit_s)
    return dict(json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"])


def _without_data_pins(design: Path, module: str, pins: int) -> None:
    """A core with more ports than the part has pins is placed as it would be inside a design."""
    table = json.loads(design.read_text())
    ports = table["modules"][module]["ports"]
    if sum(len(port["bits"]) for port in ports.values()) > pins:
        table["modules"][module]["ports"] = {n: p for n, p in ports.items() if "data" not in n}
        design.write_text(json.dumps(table))


def synthesize_verilog(
    verilog: str,
    module: str,
    device: Device,
    time_limit_s: float = DEFAULT_SYNTHESIS_LIMIT_S,
    say: Callable[[str], None] = lambda _: None,
    clock_rate: float | None = None,
) -> Synthesis:
    flow = _FLOWS[device]
    placer = flow.placer and [_tool(flow.placer[0], say), *flow.placer[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        folder, script = Path(scratch), f"{flow.synthesis} -top {module}; write_json core.json"
        cells = run_yosys(verilog, script, folder, time_limit_s, say)
        report: dict[str, dict[str, dict[str, float]]] = {"fmax": {}, "utilization": {}}
        if placer:
            _without_data_pins(folder / "core.json", module, flow.pins)
            files = ["--json", "core.json", "--report", "report.json"]
            _run(
                [*placer, *files, "--seed", "1", "--timing-allow-fail", "-q"], folder, time_limit_s
            )
            report = json.loads((folder / "report.json").read_text())

    def count(pattern: str) -> int:
        return sum(number for cell, number in cells.items() if re.fullmatch(pattern, cell))

    used = {site: int(figures["used"]) for site, figures in report["utilization"].items()}
    fmax_mhz = min((round(clock["achieved"], 1) for clock in report["fmax"].values()), default=None)
    return Synthesis(
        device,
        flow.part,
        # An ECP5's adders use LUT sites without being LUT4 cells.
        used.get("TRELLIS_COMB", sum(count(cell) * luts for cell, luts in flow.luts.items())),
        count(flow.flip_flops),
        count(flow.dsp_blocks),
        fmax_mhz,
        used.get("ICESTORM_LC"),
        count(flow.ram_blocks),
        fmax_mhz * 1e6 >= clock_rate if fmax_mhz and clock_rate else None,
    )
