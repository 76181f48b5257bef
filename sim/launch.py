"""`python -m designer.sim.launch SIMULATOR TOP WAVES SOURCE...` builds and runs the bench here.

cocotb's runner takes its settings from the environment and cannot be stopped, so it gets a process
of its own.
"""

import logging
import sys
from pathlib import Path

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


def main(simulator: str, top: str, waveform: str, *sources: str) -> int:
    from cocotb_tools.runner import get_runner

    runner, traces = get_runner(simulator), bool(waveform) and simulator == "verilator"
    runner.log.setLevel(logging.CRITICAL)
    arguments = _BUILD_ARGUMENTS[simulator]
    try:
        runner.build(
            sources=list(map(Path, sources)),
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
    sys.exit(main(*sys.argv[1:]))
