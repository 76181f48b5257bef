"""Deciding with Yosys and ABC whether two cores behave alike at their ports.

The two are joined in a miter: a circuit that gives both the same inputs, and has one output that
says when they differ. Nothing here uses the verifier's stimuli or checks, so it can judge them.
"""

from pathlib import Path

from designer._processes import run
from designer.sim.ports import Ports

# These are tried in turn. Each is bounded by work and not by time, so that the answer is the same
# on every machine.
_ABC_SCRIPTS = (
    "scorr -C 50; pdr -F 4 -C 500",  # a quick proof
    "sim3 -F 300 -W 8 -R 20",  # 3 million clocks of random simulation
    "scorr -F 4 -C 20; pdr -F 6 -C 500",  # a deeper proof
    "dc2; bmc3 -F 14 -C 3000",  # bounded model checking
)


def run_tool(folder: Path, *command: str) -> str:
    """Run a program in a folder and return what it printed, or raise an error if it fails."""
    done = run(command, folder)
    if done.returncode:
        raise RuntimeError(done.stdout)
    return done.stdout


def are_equivalent(folder: Path, ports: Ports, original: str, mutant: str) -> bool | None:
    """Tell whether two Verilog files in a folder behave alike, or return None if ABC cannot say."""
    (folder / "miter.v").write_text(_miter(ports))
    script = (
        f"read_verilog {original}; rename {ports.module} original; read_verilog {mutant}; "
        f"rename {ports.module} mutant; read_verilog miter.v; hierarchy -top miter; proc; "
        "flatten; memory; async2sync; opt -fast -keepdc; techmap; dffunmap; setundef -zero; "
        "aigmap; opt_clean; write_aiger -zinit miter.aig"
    )
    run_tool(folder, "yosys", "-q", "-p", script)
    for abc_script in _ABC_SCRIPTS:
        printed = run_tool(folder, "yosys-abc", "-c", f"read miter.aig; strash; {abc_script}")
        if "was asserted" in printed:
            return False
        if "Property proved" in printed:
            return True
    return None


def _miter(ports: Ports) -> str:
    """Return the miter in Verilog. It compares only what is promised, after a first reset."""
    inputs = _present(ports, "rate", "in_valid", "in_data", "in_last", "out_ready")
    handshakes = _present(ports, "in_ready", "out_valid")
    payload = _present(ports, "out_data", "out_last", "out_user")

    # A reset needs eight inputs to be high, so that random simulation seldom applies one.
    lines = ["module miter(input clk, input [7:0] resets, output differs"]
    lines += [f", input [{ports.widths[role] - 1}:0] {role}" for role in inputs]
    lines += [");", "reg has_started = 0, holds = 0;", "wire reset = &resets || !has_started;"]
    for module in ("original", "mutant"):
        lines += _instance(module, ports, outputs=handshakes + payload)

    # The payload counts while it is valid. Without AXI, it must also hold until the next word.
    payload_counts = "original_out_valid"
    if not ports.is_axi:
        payload_counts += " || holds && !reset"
    mismatch = f"{_any_differs(handshakes)} || ({payload_counts}) && ({_any_differs(payload)})"
    lines += [
        "always @(posedge clk) begin has_started <= 1;",
        "holds <= !reset && (holds || original_out_valid); end",
        f"assign differs = has_started && ({mismatch});",
        "endmodule",
    ]
    return "\n".join(lines)


def _present(ports: Ports, *roles: str) -> list[str]:
    return [role for role in roles if role in ports.names]


def _instance(module: str, ports: Ports, outputs: list[str]) -> list[str]:
    """Return the lines for one of the two cores, whose outputs get its name as a prefix."""
    wires = [f"wire [{ports.widths[role] - 1}:0] {module}_{role};" for role in outputs]
    reset = "!reset" if ports.reset_is_low else "reset"
    connections = [".clk(clk)", f".{ports.reset}({reset})"]
    for role, name in ports.names.items():
        signal = f"{module}_{role}" if role in outputs else role
        connections.append(f".{name}({signal})")
    return [*wires, f"{module} {module}_core({', '.join(connections)});"]


def _any_differs(roles: list[str]) -> str:
    return " || ".join(f"original_{role} != mutant_{role}" for role in roles)
