"""The netlist as Verilog, VHDL and Amaranth. Back ends only print."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from designer._choices import Target
from designer.hdl.backends.syntax import Amaranth, Syntax, Verilog, Vhdl
from designer.hdl.netlist.names import comment_text
from designer.hdl.netlist.parts import ONE, Bit, Netlist, Register
from designer.templates import render_template

# Yosys writes the Amaranth target's Verilog. It is right, but leaves widths and names implicit.
_YOSYS_STYLE = ("WIDTH", "UNUSED", "DECLFILENAME", "UNOPTFLAT", "COMBDLY", "CASEINCOMPLETE")


def _processes(netlist: Netlist) -> list[tuple[bool, Bit | None, list[Register]]]:
    """The registers, grouped by (has a reset, enable)."""
    groups: dict[tuple[bool, Bit], list[Register]] = defaultdict(list)
    for register in netlist.registers:
        groups[register.reset is not None, register.enable].append(register)
    return [
        (resets, None if enable == ONE else enable, group)
        for (resets, enable), group in groups.items()
    ]


def _render(
    template: str, netlist: Netlist, syntax: Syntax, datasheet: Sequence[str], **more: Any
) -> str:
    return render_template(
        template,
        netlist=netlist,
        syntax=syntax,
        datasheet=[comment_text(line) for line in datasheet],
        processes=_processes(netlist),
        has_inverted=any(register.name.endswith("_n") for register in netlist.registers),
        name_width=max(map(len, syntax.widths)),
        **more,
    )


def verilog(netlist: Netlist, datasheet: Sequence[str]) -> str:
    syntax = Verilog(netlist)
    return _render(
        "core.v.j2", netlist, syntax, datasheet, unused=syntax.parts(netlist.unused_bits())
    )


def vhdl(netlist: Netlist, datasheet: Sequence[str]) -> str:
    return _render("core.vhd.j2", netlist, Vhdl(netlist), datasheet)


def class_name(module: str) -> str:
    name = "".join(word[0].upper() + word[1:] for word in module.split("_"))
    is_imported = name in (
        "C",
        "Cat",
        "ClockDomain",
        "In",
        "Module",
        "Mux",
        "Out",
        "Signal",
        "Top",
        "None",
        "True",
        "False",
    )
    return f"{name}Filter" if is_imported else name


def amaranth(netlist: Netlist, datasheet: Sequence[str]) -> str:
    return _render(
        "core.py.j2", netlist, Amaranth(netlist), datasheet, class_name=class_name(netlist.module)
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
    return "\n".join(
        [*lines, _amaranth_module(netlist)["to_verilog"](), "/* verilator lint_restore */\n"]
    )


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
