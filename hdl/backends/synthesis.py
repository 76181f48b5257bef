"""Measuring a core's area and clock rate: Yosys synthesises it, and nextpnr places and routes it.

A tool on the PATH is preferred. Otherwise its YoWASP build is used, which pip installs. Those
builds need relative paths, so the tools run inside a temporary folder that holds all their files.
"""

import json
import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from designer._choices import DEFAULT_SYNTHESIS_LIMIT_S, DeviceName
from designer._errors import DesignerError, MissingToolError
from designer._processes import run

Notify = Callable[[str], None]
"""A callback that shows one line to the user."""

_NETLIST_FILE = "core.json"
_DATA_PORTS = ("in_data", "out_data", "s_axis_tdata", "m_axis_tdata")
"""The names of a core's data ports in both interfaces. They are public, so they never change."""


@dataclass(frozen=True)
class Synthesis:
    """The area and the clock rate of a core on one FPGA, as `synthesize` measures them.

    `str()` of it is a one-line summary.
    """

    device: str
    """The device that was asked for, such as "ice40"."""
    part: str
    """The chip that stands for that device, such as "iCE40 HX8K"."""
    luts: int
    """The number of LUTs, including those that are used as memory or as shift registers."""
    flip_flops: int
    dsp_blocks: int
    fmax_mhz: float | None
    """The highest clock rate after routing. It is None for Xilinx, which is not routed."""
    logic_cells: int | None = None
    """The number of iCE40 logic cells, each a LUT with its flip-flop. None for other devices."""
    ram_blocks: int = 0
    meets_clock: bool | None = None
    """Whether `fmax_mhz` reaches the specification's `clock_rate`. None if either is missing."""

    def __str__(self) -> str:
        logic = f"{self.luts} LUTs, {self.flip_flops} flip-flops"
        if self.logic_cells:
            logic = f"{self.logic_cells} logic cells ({logic})"
        speed = f"{self.fmax_mhz:g} MHz" if self.fmax_mhz else "not placed, so no clock rate"
        if self.meets_clock is not None:
            speed += ", which meets the clock" if self.meets_clock else ", which MISSES the clock"
        blocks = f"{self.ram_blocks} RAM blocks, {self.dsp_blocks} DSP blocks"
        return f"{self.part}: {logic}, {blocks}, {speed}"


@dataclass(frozen=True)
class _Placer:
    """How nextpnr is run for one chip."""

    program: str
    arguments: tuple[str, ...]
    pins: int
    """The most port bits that are given pins of the chip's package."""


@dataclass(frozen=True)
class _Flow:
    """How a core is synthesised for one device, and how its cells are counted.

    Types of cell are given as regular expressions for the names that Yosys gives them.
    """

    part: str
    yosys_command: str
    luts_per_cell: Mapping[str, int]
    flip_flop_cells: str
    dsp_cells: str
    ram_cells: str
    placer: _Placer | None
    """None if the core is only synthesised, and not placed and routed."""


_ICE40_HX8K = _Flow(
    part="iCE40 HX8K",
    yosys_command="synth_ice40",
    luts_per_cell={"SB_LUT4": 1},
    flip_flop_cells="SB_DFF.*",
    dsp_cells="SB_MAC16",
    ram_cells="SB_RAM40.*",
    placer=_Placer("nextpnr-ice40", ("--hx8k", "--package", "ct256"), pins=200),
)
_FLOWS: dict[DeviceName, _Flow] = {
    "ice40": _ICE40_HX8K,
    "up5k": replace(
        _ICE40_HX8K,
        part="iCE40 UP5K",
        placer=_Placer("nextpnr-ice40", ("--up5k", "--package", "sg48"), pins=38),
    ),
    "ecp5": _Flow(
        part="ECP5 45F",
        yosys_command="synth_ecp5",
        luts_per_cell={"LUT4": 1},
        flip_flop_cells="TRELLIS_FF",
        dsp_cells="MULT18X18D",
        ram_cells="P?DPW?16KD",
        placer=_Placer("nextpnr-ecp5", ("--45k", "--package", "CABGA554"), pins=240),
    ),
    "xilinx": _Flow(
        part="Xilinx 7 series",
        yosys_command="synth_xilinx -flatten",
        luts_per_cell={
            r"LUT\d|INV|SRL.*|RAM(32|64)X1S": 1,
            "RAM(32|64)X1D|RAM128X1S": 2,
            "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        flip_flop_cells="FD.*",
        dsp_cells="DSP48.*",
        ram_cells="RAMB.*",
        placer=None,
    ),
}


def synthesize_verilog(
    verilog: str,
    module: str,
    device: DeviceName,
    time_limit_s: float = DEFAULT_SYNTHESIS_LIMIT_S,
    notify: Notify = lambda line: None,
    clock_rate: float | None = None,
) -> Synthesis:
    """Return the area and the clock rate of the top module `module` in a Verilog text.

    Each tool may take `time_limit_s`. `clock_rate`, in Hz, is only compared with the result, and is
    not passed to the tools.
    """
    flow = _FLOWS[device]
    # Look for nextpnr first, so that the user does not wait for Yosys to learn that it is missing.
    nextpnr = _find_tool(flow.placer.program, notify) if flow.placer else ""
    report: dict[str, Any] = {"fmax": {}, "utilization": {}}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        script = f"{flow.yosys_command} -top {module}; write_json {_NETLIST_FILE}"
        cells = run_yosys(verilog, script, folder, time_limit_s, notify)
        if flow.placer:
            _fit_ports_to_pins(folder / _NETLIST_FILE, module, flow.placer.pins)
            report = _place_and_route([nextpnr, *flow.placer.arguments], folder, time_limit_s)

    sites = {site: int(usage["used"]) for site, usage in report["utilization"].items()}
    lut_count = sum(_count(cells, kind) * luts for kind, luts in flow.luts_per_cell.items())
    fmax_mhz = min((round(clock["achieved"], 1) for clock in report["fmax"].values()), default=None)
    return Synthesis(
        device=device,
        part=flow.part,
        # An ECP5's carry chains occupy LUT sites without being LUT4 cells, so nextpnr counts there.
        luts=sites.get("TRELLIS_COMB", lut_count),
        flip_flops=_count(cells, flow.flip_flop_cells),
        dsp_blocks=_count(cells, flow.dsp_cells),
        fmax_mhz=fmax_mhz,
        logic_cells=sites.get("ICESTORM_LC"),
        ram_blocks=_count(cells, flow.ram_cells),
        meets_clock=fmax_mhz * 1e6 >= clock_rate if fmax_mhz and clock_rate else None,
    )


def run_yosys(
    verilog: str, script: str, folder: Path, time_limit_s: float, notify: Notify
) -> dict[str, int]:
    """Run a Yosys script on a Verilog text in `folder`, and return the count of each cell type."""
    (folder / "core.v").write_text(verilog, encoding="utf-8")
    commands = f"read_verilog core.v; {script}; tee -q -o cells.json stat -json"
    _run_tool([_find_tool("yosys", notify), "-q", "-p", commands], folder, time_limit_s)
    statistics = json.loads((folder / "cells.json").read_text())
    return dict(statistics["design"]["num_cells_by_type"])


def _count(cells: Mapping[str, int], pattern: str) -> int:
    """Return the number of cells whose type matches a regular expression."""
    return sum(count for cell_type, count in cells.items() if re.fullmatch(pattern, cell_type))


def _fit_ports_to_pins(netlist_file: Path, module: str, pins: int) -> None:
    """Take the data ports out of Yosys's netlist if the ports need more pins than there are.

    Their logic stays, so the core is placed as it would be inside a larger design.
    """
    netlist = json.loads(netlist_file.read_text())
    ports = netlist["modules"][module]["ports"]
    if sum(len(port["bits"]) for port in ports.values()) > pins:
        for name in _DATA_PORTS:
            ports.pop(name, None)
        netlist_file.write_text(json.dumps(netlist))


def _place_and_route(nextpnr: list[str], folder: Path, time_limit_s: float) -> dict[str, Any]:
    """Run a nextpnr command on the netlist in the folder, and return its report."""
    files = ["--json", _NETLIST_FILE, "--report", "report.json"]
    _run_tool([*nextpnr, *files, "--seed", "1", "--timing-allow-fail", "-q"], folder, time_limit_s)
    return dict(json.loads((folder / "report.json").read_text()))


def _find_tool(name: str, notify: Notify) -> str:
    """Return the path of a tool or of its YoWASP build, or raise `MissingToolError`."""
    if path := shutil.which(name):
        return path
    # pip puts its programs in the scripts folder, which need not be on the PATH.
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if path := shutil.which(f"yowasp-{name}", path=folders):
        notify(f"using yowasp-{name}; its very first run compiles it, which can take two minutes")
        return path
    raise MissingToolError(f"{name} was not found; install it, or run pip install yowasp-{name}")


def _run_tool(command: list[str], folder: Path, time_limit_s: float) -> None:
    """Run a tool in a folder, and raise `DesignerError` if it fails or takes too long."""
    name = Path(command[0]).name
    try:
        result = run(command, folder, time_limit_s)
    except subprocess.TimeoutExpired:
        raise DesignerError(
            f"{name} did not finish in {time_limit_s:g} s; raise --time-limit"
        ) from None
    if result.returncode != 0:
        errors = re.findall(r".*ERROR.*", result.stdout)
        if not errors:
            errors = result.stdout.splitlines()[-3:]
        raise DesignerError(
            f"{name} failed: {' '.join(errors)[:400]}; if the core does not fit, "
            "try another --device"
        )
