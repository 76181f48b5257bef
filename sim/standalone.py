"""What lets a build folder stand alone: a plain test bench, a FuseSoC core file and a C model."""

import numpy as np

from designer._choices import Target
from designer._fixedpoint.model import run_model
from designer.hdl.core import Core
from designer.sim import aiming, patterns
from designer.sim.arithmetic import arithmetic_of
from designer.templates import render_template


def _hexadecimal(words: list[int], bits: int) -> str:
    return "".join(f"{word % (1 << bits):0{-(-bits // 4)}x}\n" for word in words)


def standalone_files(core: Core, target: Target) -> dict[str, str]:
    name, words, netlist = core.module, core.words, core.netlist
    arithmetic = arithmetic_of(core)
    bits, length = arithmetic.input_bits, min(arithmetic.memory, 3000)
    parts = [patterns.impulses(bits, length), patterns.steps(bits, length)]
    parts += [window[-length:] for window in aiming.worst_cases(arithmetic)]
    parts += [patterns.noise(bits, 600, np.random.default_rng(1))]
    samples = patterns.on_every_channel(np.concatenate(parts), arithmetic).tolist()
    expected = run_model(words, samples).tolist()
    # The bench has one set of signal names for both interfaces.
    ports = {
        p.name: p.name.replace("s_axis_t", "in_").replace("m_axis_t", "out_") for p in netlist.ports
    }
    widths = {ports[port.name]: port.width for port in netlist.ports}
    suffix = "vhd" if target == "vhdl" else "v"
    values = {
        "module": name,
        "netlist": netlist,
        "words": words,
        "ports": ports,
        "inputs": len(samples),
        "outputs": len(expected),
        "input_bits": widths["in_data"],
        "output_bits": widths["out_data"],
        "most_cycles": 3 * len(samples) * words.interpolate + core.latency + 100,
        "longest": max(max(len(s.b), len(s.a)) for s in words.filter.sections),
        "structure": words.filter.structure,
        "is_vhdl": target == "vhdl",
        "suffix": suffix,
    }
    templates = {
        f"{name}_tb.{suffix}": f"bench.{suffix}.j2",
        f"{name}.core": "fusesoc.core.j2",
        f"{name}_model.h": "model.h.j2",
        f"{name}_model.c": "model.c.j2",
    }
    return {file: render_template(template, **values) for file, template in templates.items()} | {
        f"{name}_input.hex": _hexadecimal(samples, widths["in_data"]),
        f"{name}_expected.hex": _hexadecimal(expected, widths["out_data"]),
    }
