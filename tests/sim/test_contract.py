"""The test benches hold a core to each field of its contract.

The DUT is `stand_in.v`, which can keep any contract. It passes when it does, and fails when the
contract is one clock off or a fault is put into it.
"""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

from designer import VerificationError
from designer._fixedpoint.model import run_model
from designer._fixedpoint.plan import plan_word_lengths
from designer._spec.options import HardwareOptions
from designer._structures.chain import Chain
from designer._structures.filters import fir_filter
from designer._structures.stages.table import stage_of
from designer.hdl.contract import Contract
from designer.hdl.streams.port_names import port_name
from designer.sim.standalone import standalone_files
from designer.sim.verification import verify_source
from support import noise, shell

TAPS = (-2, 11, 20, -7, 3)
"""The taps in `stand_in.v`."""
AXI_CONTROL_ROLES = ("in_valid", "in_ready", "in_last", "out_valid", "out_ready", "out_last")
SLOW = {"clocks_per_word": Fraction(41, 2), "longest_wait": 17}
VARYING = {"output_spacing": None, "latency_is_exact": False, "tail": 21}
STAND_INS = {
    "lanes": {"in_lanes": 4, "out_lanes": 4, "channels": 2},
    "lanes that decimate": {"in_lanes": 4, "out_lanes": 2, "down": 3},
    "lanes that interpolate": {"out_lanes": 3, "up": 2},
    "slow": SLOW,
    "spaced": SLOW | {"up": 3, "output_spacing": 6, "tail": 12},
    "rational": SLOW | {"up": 3, "down": 2, "channels": 2, "output_spacing": 2, "tail": 4},
    "no fixed times": SLOW | VARYING | {"up": 2},
    "axi": {"is_axi": True, "in_lanes": 2, "out_lanes": 2, "channels": 3},
    "slow axi": SLOW | {"is_axi": True, "channels": 4},
    "one bit": {"bits": 1},
}
"""The arguments of `stand_in`, by a name for the result."""


def fake_core(fixed_chain, contract, widths):
    """Return as much of a `Core` as the verifier reads. `widths` has each port's bits by role."""
    ports = {
        role: SimpleNamespace(name=port_name(fixed_chain.options, role), width=bits, is_signed=True)
        for role, bits in widths.items()
    }
    netlist = SimpleNamespace(
        module="core",
        reset="rst",
        reset_is_low=False,
        reset_is_asynchronous=False,
        ports_by_role=ports,
        adders=40,
        counters=0,
    )
    return SimpleNamespace(
        rates=(),
        module="core",
        fixed_chain=fixed_chain,
        contract=contract,
        netlist=netlist,
        datapaths=(),
    )


def fir_chain(taps, options, up=1, down=1):
    stage = stage_of(fir_filter(taps).with_integers(taps, 0), up, down)
    return plan_word_lengths(Chain((stage,)), options)


def stand_in(up=1, down=1, channels=1, bits=6, is_axi=False, **promises):
    """Return a fake core with these fields in its contract, and Verilog that keeps them."""
    defaults = {"latency": 5, "tail": 0, "is_quiet_in_reset": True, "powers_up_reset": True}
    contract = Contract(**(defaults | promises))
    interface = "axi-stream" if is_axi else "valid"
    options = HardwareOptions(channels=channels, output_bits=16, interface=interface)
    options = options.model_copy(update={"input_bits": bits})  # validation would refuse one bit

    lane_bits = 8 if is_axi else bits
    widths = {"in_data": lane_bits * contract.in_lanes, "out_data": 16 * contract.out_lanes}
    if is_axi:
        widths |= dict.fromkeys(AXI_CONTROL_ROLES, 1) | {"out_user": 2}
    else:
        widths |= {"in_valid": 1, "in_ready": 1, "out_valid": 1}

    if is_axi:
        macros = {"AXI": 1, "IN(name)": "s_axis_t``name", "OUT(name)": "m_axis_t``name"}
    else:
        macros = {"IN(name)": "in_``name", "OUT(name)": "out_``name"}
    macros |= {
        "SAMPLE_BITS": bits,
        "IN_BITS": lane_bits,
        "OUT_BITS": 16,
        "IN_LANES": contract.in_lanes,
        "OUT_LANES": contract.out_lanes,
        "UP": up,
        "DOWN": down,
        "CHANNELS": channels,
        "READY_IN_RESET": 0 if is_axi else 1,
        "WAIT": contract.longest_wait,
        "LATENCY": contract.latency,
        "CLOCKS_EARLY": 0 if contract.latency_is_exact else "(samples_out % 3)",
        "SPACING": contract.output_spacing or "(2 + samples_out % 5)",
    }
    verilog = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    verilog += (Path(__file__).parent / "stand_in.v").read_text()
    return fake_core(fir_chain(TAPS, options, up, down), contract, widths), verilog


def verify_verilog(core, verilog, folder, user_samples=None):
    (folder / "core.v").write_text(verilog)
    return verify_source(core, folder / "core.v", "icarus", user_samples)


def verify_vhdl(core, vhdl, folder):
    (folder / "core.vhd").write_text(vhdl)
    return verify_source(core, folder / "core.vhd")


def run_standalone_bench(core, folder, target, command):
    for name, text in standalone_files(core, target).items():
        (folder / name).write_text(text)
    return shell(command, folder)


@pytest.mark.parametrize("name", STAND_INS)
def test_a_core_that_keeps_its_contract_passes_both_benches(tmp_path, name):
    core, verilog = stand_in(**STAND_INS[name])
    options = core.fixed_chain.options
    samples = noise(12 * options.channels, options.input_bits).tolist()
    result = verify_verilog(core, verilog, tmp_path, samples)
    assert result.samples > 500
    assert list(result.outputs) == run_model(core.fixed_chain, samples).tolist()
    command = "iverilog -g2005 -o core.vvp core.v core_tb.v && vvp core.vvp"
    assert "PASS" in run_standalone_bench(core, tmp_path, "verilog", command)


@pytest.mark.parametrize(
    ("name", "stated", "message"),
    [
        ("lanes that decimate", {"latency": 4}, "the latency is 5 clocks"),
        ("lanes that interpolate", {"latency": 6}, "the latency is 5 clocks"),
        ("no fixed times", {"latency": 4}, "where at most 4 are stated"),
        ("no fixed times", {"latency_is_exact": True}, "the latency is [34] clocks"),
        ("spaced", {"output_spacing": 5}, "6 clocks apart"),
        ("spaced", {"tail": 11}, "takes 17 clocks .* at most 16 are stated"),
        ("rational", {"output_spacing": 3}, "2 clocks apart"),
        ("slow", {"longest_wait": 16}, "kept the source waiting for 17 clocks"),
        ("slow", {"clocks_per_word": Fraction(35, 2)}, "at the specified rate waiting for 1 clock"),
    ],
)
def test_a_contract_that_is_one_clock_off_fails(tmp_path, name, stated, message):
    core, verilog = stand_in(**STAND_INS[name])
    core.contract = replace(core.contract, **stated)
    with pytest.raises(VerificationError, match=message):
        verify_verilog(core, verilog, tmp_path)


FAULTS = {
    "a reset misses a word": (
        "slow",
        "history[index] = 0;  // in a reset",
        "if (index != 62) history[index] = 0;",
        "mismatch",
    ),
    "ready a clock late": (
        "slow",
        "is_ready <= `READY_IN_RESET;",
        "is_ready <= 0;",
        "still low after a reset",
    ),
    "tready a clock late": (
        "slow axi",
        "<= !busy",
        "<= now > 1 && !busy",
        "still low after a reset",
    ),
    "wrong channel": ("axi", "offered * `OUT_LANES %", "offered %", "expected tuser 2, actual 1"),
    "ready in reset": (
        "axi",
        "is_ready <= `READY_IN_RESET;",
        "",
        "s_axis_tready is not low in a reset",
    ),
    "needs a first reset": (
        "axi",
        "`OUT(valid) = 0",
        "`OUT(valid)",
        "m_axis_tvalid is neither 0 nor 1",
    ),
    "ignores back-pressure": (
        "slow axi",
        "!`OUT(valid) || m_axis_tready",
        "1",
        "changed while it waited",
    ),
    "one lane errs at its extreme": (
        "lanes",
        "= total;",
        "= total + (samples_out % 4 == 3 && total == 1342);",
        "1342, actual 1343",
    ),
}
"""For each fault: the stand-in, the text to replace in it, the new text, and the message."""


@pytest.mark.parametrize(("name", "old", "new", "message"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_stand_in_fails(tmp_path, name, old, new, message):
    core, verilog = stand_in(**STAND_INS[name])
    assert old in verilog
    with pytest.raises(VerificationError, match=message):
        verify_verilog(core, verilog.replace(old, new), tmp_path)


def test_a_core_that_takes_a_thousand_clocks_per_word_passes(tmp_path):
    core, verilog = stand_in(clocks_per_word=Fraction(12000), longest_wait=999, latency=990)
    core.netlist.adders = 400  # a core that seems large gets fewer clocks, so the test is short
    assert verify_verilog(core, verilog, tmp_path).samples > 20


ONE_BIT_VHDL = """
library ieee;
use ieee.std_logic_1164.all;
entity core is
    port (clk, rst, s_axis_tvalid, s_axis_tdata, s_axis_tlast, m_axis_tready : in std_logic;
          s_axis_tready, m_axis_tvalid, m_axis_tdata, m_axis_tlast, m_axis_tuser : out std_logic);
end entity;
architecture rtl of core is
    signal is_full, channel : std_logic;
begin
    process (clk) begin
        if rising_edge(clk) then
            if rst = '1' then
                is_full <= '0';
                channel <= '1';
            elsif is_full = '1' then
                is_full <= not m_axis_tready;
            elsif s_axis_tvalid = '1' then
                is_full <= '1';
                channel <= not channel;
                m_axis_tdata <= s_axis_tdata;
                m_axis_tlast <= s_axis_tlast;
            end if;
        end if;
    end process;
    s_axis_tready <= not is_full;
    m_axis_tvalid <= is_full;
    m_axis_tuser <= channel;
end architecture;
"""


def test_one_bit_ports_are_std_logic_in_vhdl(tmp_path):
    options = HardwareOptions(channels=2, interface="axi-stream")
    options = options.model_copy(update={"input_bits": 1, "output_bits": 1})
    contract = Contract(latency=1, tail=0, clocks_per_word=Fraction(2), longest_wait=1)
    widths = dict.fromkeys([*AXI_CONTROL_ROLES, "in_data", "out_data", "out_user"], 1)
    core = fake_core(fir_chain([1], options), contract, widths)
    assert verify_vhdl(core, ONE_BIT_VHDL, tmp_path).samples > 500
    command = "ghdl -a core.vhd core_tb.vhd && ghdl --elab-run core_tb"
    assert "PASS" in run_standalone_bench(core, tmp_path, "vhdl", command)
    with pytest.raises(VerificationError, match="expected tuser 0, actual 1"):
        verify_vhdl(core, ONE_BIT_VHDL.replace("channel <= '1'", "channel <= '0'"), tmp_path)
