"""`python -m designer.sim.launch SIMULATOR WAVEFORM SOURCE HARNESS` builds and runs the bench here.

cocotb's runner takes its settings from the environment and cannot be stopped, so it gets a process
of its own.
"""

import logging
import os
import sys
from pathlib import Path

from designer._collector import collect_seldom

NO_LIBPYTHON = 3
"""An exit status."""

_BUILD_ARGUMENTS = {
    "icarus": ["-g2005"],
    "verilator": [
        *("-Wno-fatal", "-Wno-lint", "-Wno-style", "--timing", "-CFLAGS", "-std=c++20"),
        # The runner lets Python reach every signal, which bars most optimisation.
        "--no-public-flat-rw",
    ],
    "ghdl": ["--std=08"],
}
_PLUSARGS = {
    "icarus": [],
    # Verilator has no unknown value, so what has no initial value starts at random.
    "verilator": ["+verilator+rand+reset+2", "+verilator+seed+1"],
    "ghdl": ["--ieee-asserts=disable"],
}
# As one file, and barely optimised, Verilator's library compiles in a third of the time.
_VERILATOR_LIBRARY = """\
#include "verilated.cpp"
#include "verilated_dpi.cpp"
#include "verilated_threads.cpp"
#include "verilated_timing.cpp"
#include "verilated_vpi.cpp"
#if VM_TRACE
#include "verilated_vcd_c.cpp"
#endif
"""
_MAKE_FLAGS = "VM_GLOBAL_FAST=library VM_PARALLEL_BUILDS=0 OPT_GLOBAL=-Og OPT_FAST=-Og"


def main(simulator: str, waveform: str, source: str, harness: str) -> int:
    """An empty `waveform` asks for none. The harness's file is named after it."""
    from cocotb_tools.runner import get_runner

    runner, traces = get_runner(simulator), bool(waveform) and simulator == "verilator"
    runner.log.setLevel(logging.CRITICAL)
    arguments, top = _BUILD_ARGUMENTS[simulator], Path(harness).stem
    if simulator == "verilator":
        Path("library.cpp").write_text(_VERILATOR_LIBRARY)
        os.environ["MAKEFLAGS"] = f"-j{os.cpu_count() or 1} {_MAKE_FLAGS}"
    try:
        runner.build(
            sources=[Path(source), Path(harness)],
            hdl_toplevel=top,
            build_dir=Path(),
            build_args=arguments,
            waves=traces,
            timescale=("1ns", "1ps"),
        )
        runner.test(
            test_module="designer.sim.bench",
            hdl_toplevel=top,
            test_args=list(arguments) if simulator == "ghdl" else [],
            plusargs=_PLUSARGS[simulator]
            + [f"--vcd={waveform}"] * (simulator == "ghdl" and bool(waveform)),
            seed=0,
            waves=traces,
        )
    except ValueError as error:
        if "libpython" not in str(error):
            raise
        return NO_LIBPYTHON
    except RuntimeError:  # a tool failed, and has said why
        return 1
    return 0


if __name__ == "__main__":
    collect_seldom()
    sys.exit(main(*sys.argv[1:]))
