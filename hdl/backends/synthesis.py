"""Area and clock rate from Yosys and nextpnr."""

import json
import os
import re
import shutil
import signal
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from designer._choices import DEFAULT_SYNTHESIS_LIMIT_S, Device
from designer._errors import DesignerError, MissingToolError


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


@dataclass(frozen=True)
class _Flow:
    part: str
    synthesis: str
    luts: str
    flip_flops: str
    dsp_blocks: str
    placer: tuple[str, ...] = ()


_FLOWS: dict[str, _Flow] = {
    "ice40": _Flow(
        "iCE40 HX8K",
        "synth_ice40",
        "SB_LUT4",
        "SB_DFF.*",
        "SB_MAC16",
        ("nextpnr-ice40", "--hx8k", "--package", "ct256"),
    ),
    "ecp5": _Flow(
        "ECP5 45F",
        "synth_ecp5",
        "LUT4",
        "TRELLIS_FF",
        "MULT18X18D",
        ("nextpnr-ecp5", "--45k", "--package", "CABGA554"),
    ),
    "xilinx": _Flow(
        "Xilinx 7 series", "synth_xilinx -flatten", r"LUT\d|INV|SRL.*", "FD.*", "DSP48.*"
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
    # A group of its own lets the time limit stop Yosys's helper processes too.
    with subprocess.Popen(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            output = process.communicate(timeout=time_limit_s)[0]
        except (subprocess.TimeoutExpired, KeyboardInterrupt) as error:
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            if isinstance(error, KeyboardInterrupt):
                raise
            raise DesignerError(
                f"{name} did not finish in {time_limit_s:g} s; raise --time-limit"
            ) from None
    if process.returncode:
        errors = re.findall(r".*ERROR.*", output) or output.splitlines()[-3:]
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


def synthesize_verilog(
    verilog: str,
    module: str,
    device: Device,
    time_limit_s: float = DEFAULT_SYNTHESIS_LIMIT_S,
    say: Callable[[str], None] = lambda _: None,
) -> Synthesis:
    flow = _FLOWS[device]
    placer = flow.placer and [_tool(flow.placer[0], say), *flow.placer[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        folder, script = Path(scratch), f"{flow.synthesis} -top {module}; write_json core.json"
        cells = run_yosys(verilog, script, folder, time_limit_s, say)
        luts, flip_flops, dsp_blocks = (
            sum(count for cell, count in cells.items() if re.fullmatch(pattern, cell))
            for pattern in (flow.luts, flow.flip_flops, flow.dsp_blocks)
        )
        fmax_mhz = None
        if placer:
            files = ["--json", "core.json", "--report", "report.json"]
            _run(
                [*placer, *files, "--seed", "1", "--timing-allow-fail", "-q"], folder, time_limit_s
            )
            report = json.loads((folder / "report.json").read_text())
            fmax_mhz = min(
                (round(clock["achieved"], 1) for clock in report["fmax"].values()), default=None
            )
            # An ECP5's adders use LUT sites without being LUT4 cells.
            luts = report["utilization"].get("TRELLIS_COMB", {"used": luts})["used"]
    return Synthesis(device, flow.part, luts, flip_flops, dsp_blocks, fmax_mhz)
