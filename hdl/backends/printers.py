"""The netlist as Verilog, VHDL and Amaranth. Back ends only print."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from designer._choices import Target
from designer.hdl.backends.syntax import Amaranth, Syntax, Verilog, Vhdl
from designer.hdl.netlist.names import comment_text
from designer.hdl.netlist.parts import ONE, ZERO, Bit, Memory, Netlist, Port, Register
from designer.templates import render_template

# Yosys writes the Amaranth target's Verilog. It is right, but leaves widths and names implicit.
_YOSYS_STYLE = (
    "WIDTH", "UNUSED", "DECLFILENAME", "UNOPTFLAT", "COMBDLY", "CASEINCOMPLETE", "TIMESCALEMOD",
)  # fmt: skip
_TIME_UNIT = """\
`ifdef __slang__  // it wants a time unit in every module or in none
`ifndef NO_TIMESCALE
    timeunit 1ns / 1ps;
`endif
`endif"""
_IMPORTED = {"C", "Cat", "ClockDomain", "In", "Module", "Mux", "Out", "Signal", "Top"}


@dataclass(frozen=True)
class _Process:
    """Registers that share their control."""

    resets: bool
    clear: Bit | None
    enable: Bit | None
    registers: list[Register]


@dataclass(frozen=True)
class _Module:
    """What a template needs to know of a netlist."""

    netlist: Netlist
    syntax: Syntax

    @property
    def processes(self) -> list[_Process]:
        groups: dict[tuple[bool, Bit, Bit], list[Register]] = defaultdict(list)
        for register in self.netlist.registers:
            groups[register.reset is not None, register.clear, register.enable].append(register)
        return [
            _Process(resets, None if clear == ZERO else clear, None if on == ONE else on, group)
            for (resets, clear, on), group in groups.items()
        ]

    @property
    def arrays(self) -> list[Register]:
        return [register for register in self.netlist.registers if register.is_array]

    @property
    def has_inverted(self) -> bool:
        return any(name.endswith("_n") for name in self.syntax.names)

    @property
    def name_width(self) -> int:
        return self.syntax.name_width

    @property
    def memory_attributes(self) -> dict[str, dict[str, str | int]]:
        return {memory.name: _memory_attributes(memory) for memory in self.netlist.memories}

    @property
    def port_attributes(self) -> dict[str, dict[str, str]]:
        """Vivado takes a reset beside AXI ports for active low unless it is told."""
        netlist = self.netlist
        if not any(port.name == "s_axis_tvalid" for port in netlist.ports):
            return {}
        info, parameter, reset = "X_INTERFACE_INFO", "X_INTERFACE_PARAMETER", netlist.reset
        return {
            "clk": {
                info: "xilinx.com:signal:clock:1.0 clk CLK",
                parameter: f"ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET {reset}",
            },
            reset: {
                info: f"xilinx.com:signal:reset:1.0 {reset} RST",
                parameter: f"POLARITY ACTIVE_{'LOW' if netlist.reset_is_low else 'HIGH'}",
            },
        }


def _memory_attributes(memory: Memory) -> dict[str, str | int]:
    # Without no_rw_check, Yosys adds logic for a word that is read while it is written.
    attributes: dict[str, str | int] = {"no_rw_check": 1} if memory.write else {}
    if memory.style:
        attributes["ram_style" if memory.write else "rom_style"] = memory.style
    return attributes


def _render(
    template: str,
    netlist: Netlist,
    syntax: Callable[[Netlist], Syntax],
    datasheet: Sequence[str],
    **more: Any,
) -> str:
    return render_template(
        template,
        modules=[_Module(module, syntax(module)) for module in netlist.modules],
        datasheet=[comment_text(line) for line in datasheet],
        **more,
    )


def verilog(netlist: Netlist, datasheet: Sequence[str]) -> str:
    return _render("core.v.j2", netlist, Verilog, datasheet, time_unit=_TIME_UNIT)


def _vhdl_word(value: int, width: int) -> str:
    if value in (0, (1 << width) - 1):
        return f"(others => '{value & 1}')"
    return f'"{value:0{width}b}"'


def vhdl(netlist: Netlist, datasheet: Sequence[str]) -> str:
    return _render("core.vhd.j2", netlist, Vhdl, datasheet, vhdl_word=_vhdl_word)


def class_name(module: str) -> str:
    name = "".join(word[0].upper() + word[1:] for word in module.split("_"))
    return f"{name}Filter" if name in {*_IMPORTED, "None", "True", "False"} else name


def _streams(netlist: Netlist) -> dict[str, dict[str, Port]]:
    """For each end, the port behind each member of an Amaranth stream."""
    members = {"data": "payload", "valid": "valid", "ready": "ready"}
    ends: dict[str, dict[str, Port]] = {"in_stream": {}, "out_stream": {}}
    for port in netlist.ports:
        if found := re.fullmatch("(in_|s_axis_t|out_|m_axis_t)(data|valid|ready)", port.name):
            end = "in_stream" if found[1] in ("in_", "s_axis_t") else "out_stream"
            ends[end][members[found[2]]] = port
    return ends


def amaranth(netlist: Netlist, datasheet: Sequence[str]) -> str:
    return _render(
        "core.py.j2", netlist, Amaranth, datasheet, class_name=class_name, streams=_streams(netlist)
    )


def _amaranth_module(netlist: Netlist) -> dict[str, Any]:
    """Runs the source that the user gets, less the datasheet: no user's text is in it."""
    namespace: dict[str, Any] = {"__name__": netlist.module}
    exec(compile(amaranth(netlist, ()), f"{netlist.module}.py", "exec"), namespace)
    return namespace


def component(netlist: Netlist) -> Any:
    return _amaranth_module(netlist)[class_name(netlist.module)]()


def amaranth_verilog(netlist: Netlist, datasheet: Sequence[str]) -> str:
    lines = [f"// {comment_text(line)}".rstrip() for line in datasheet]
    lines += [
        "/* verilator lint_save */",
        *(f"/* verilator lint_off {rule} */" for rule in _YOSYS_STYLE),
    ]
    text = _amaranth_module(netlist)["to_verilog"]()
    text = re.sub(r"(?ms)^module .*?\);$", lambda header: f"{header[0]}\n{_TIME_UNIT}", text)
    return "\n".join([*lines, text, "/* verilator lint_restore */\n"])


def source_files(netlist: Netlist, datasheet: Sequence[str], target: Target) -> dict[str, str]:
    name = netlist.module
    if target == "vhdl":
        return {f"{name}.vhd": vhdl(netlist, datasheet)}
    if target == "amaranth":
        return {
            f"{name}.py": amaranth(netlist, datasheet),
            f"{name}.v": amaranth_verilog(netlist, datasheet),
        }
    return {f"{name}.v": verilog(netlist, datasheet)}
