"""A core with a `rate` port in `designer verify`, the stand-alone bench and the C model."""

import json
import re

import numpy as np
import pytest
from scipy.io import wavfile

import designer
from benchmarks import mutation
from designer.sim.dut import duts_of
from designer.sim.run_plan import plan_run
from support import C_MAIN, cli, noise, shell

pytestmark = pytest.mark.usefixtures("brief_runs")

SMALL_CORES = [name for name in mutation.SPECS if " rates, " in name]
RUN_BENCH = {
    "verilog": "iverilog -g2005 -o core.vvp core.v core_tb.v && vvp core.vvp",
    "vhdl": "ghdl -a --std=93 core.vhd core_tb.vhd && ghdl --elab-run --std=93 core_tb",
}
C_MAIN_WITH_RATE = C_MAIN.replace(
    "core_reset(&state);",
    'if (scanf("%lld", &x) != 1 || core_reset(&state, x)) return puts("no"), 0;',
)
"""The program takes the rate before the samples."""


def cic(rate_change, *later_stages, **hardware):
    """Return a second-order CIC with a list of rates, and one clock for each sample."""
    stages = [{"kind": "cic", "order": 2, **rate_change}, *later_stages]
    hardware = {"clock_rate": 8000, "input_bits": 8} | hardware
    return designer.build(
        {"name": "core", "sample_rate": 8000, "stage": stages, "hardware": hardware}
    )


@pytest.mark.parametrize(
    ("name", "target"),
    list(zip(SMALL_CORES, ["verilog", "vhdl", "amaranth"] * len(SMALL_CORES), strict=False)),
)
def test_each_kind_of_core_passes(tmp_path, name, target):
    design = mutation.design_named(name)
    design.save(tmp_path, target)
    rates = designer.verify(tmp_path).rates
    assert rates == tuple(design.rates) or 6 <= len(rates) < len(design.rates)


@pytest.mark.parametrize(
    ("old", "new", "reset_style"),
    [
        pytest.param(r"(in_reset +=) rst\b", r"\1 1'b1", "sync", id="follows the port"),
        pytest.param(r"(in_reset +=) rst\b", r"\1 1'b0", "sync", id="ignores the port"),
        pytest.param(
            r"wire +in_reset += rst;",
            "reg was = 0; always @(posedge clk) was <= rst; wire in_reset = rst && !was;",
            "sync",
            id="reads only the first edge",
        ),
        pytest.param(
            r"wire +in_reset += rst;",
            "reg was = 0; always @(posedge clk or posedge rst) was <= rst; "
            "reg edge_was = 0; always @(posedge clk) edge_was <= rst; "
            "wire in_reset = rst || (was && !edge_was);",
            "async",
            id="reads the port after a pulse",
        ),
        pytest.param(
            r"wire +in_reset += rst;",
            "reg started = 0; always @(posedge clk) started <= 1; wire in_reset = rst || !started;",
            "sync",
            id="reads the port at power-up",
        ),
        pytest.param(
            r"(in_reset +=) rst\b", r"\1 rst && rate != 0", "sync", id="ignores the value 0"
        ),
    ],
)
def test_a_core_that_misreads_its_rate_port_fails(tmp_path, old, new, reset_style):
    cic({"decimate": [4, 2, 8]}, reset_style=reset_style).save(tmp_path)
    source = tmp_path / "core.v"
    edited, count = re.subn(old, new, source.read_text())
    assert count == 1
    source.write_text(edited)
    with pytest.raises(designer.VerificationError, match=r"at rate [248]\b.*, clock \d+\)"):
        designer.verify(tmp_path)


def test_a_long_list_is_sampled_at_both_ends_and_on_every_path():
    core = cic({"decimate": [100, *range(1, 100), 1000]})._built.core
    duts = duts_of(core, user_rate=77)
    rates = {dut.rate_choice.rate for dut in duts}
    assert {100, 1, 2, 77, 1000} <= rates
    assert len(rates) < 16
    assert {0, 1023} <= {dut.rate_choice.value for dut in duts}

    cases = plan_run(duts, ["icarus"]).cases
    assert cases[0].dut.rate_choice.rate == 100
    assert {case.dut.rate_choice for case in cases} == {dut.rate_choice for dut in duts}


def test_the_users_samples_run_at_the_chosen_rate(tmp_path):
    design = cic({"decimate": [4, 2, 8]}, input_bits=16, output_bits=16)
    design.save(tmp_path)
    x = noise(160, 16)
    assert list(designer.verify(tmp_path, samples=x).outputs) == design.simulate(x).tolist()

    wavfile.write(tmp_path / "in.wav", 8000, x.astype(np.int16))
    files = ("--samples", tmp_path / "in.wav", "--output", tmp_path / "out.wav")
    assert "at every rate: 4, 2, 8" in cli("verify", tmp_path, "--rate", 8, *files).out
    sample_rate, y = wavfile.read(tmp_path / "out.wav")
    assert (sample_rate, (y * 2**15).tolist()) == (1000, design.simulate(x, rate=8).tolist())
    assert json.loads(cli("verify", tmp_path, "--json").out)["rates"] == [4, 2, 8]
    with pytest.raises(designer.InputError, match="rate = 3 is not listed; choose 4, 2 or 8"):
        designer.verify(tmp_path, samples=x, rate=3)


@pytest.mark.parametrize("target", RUN_BENCH)
@pytest.mark.parametrize(
    ("rate_change", "hardware"),
    [
        ({"decimate": [4, 1, 6]}, {}),
        (
            {"interpolate": [4, 1, 6]},
            {"interface": "axi-stream", "channels": 3, "tuser": True, "reset_polarity": "low"},
        ),
    ],
)
def test_the_bench_plays_several_rates(tmp_path, target, rate_change, hardware):
    cic(rate_change, **hardware).save(tmp_path, target)
    assert "PASS" in shell(RUN_BENCH[target], tmp_path)
    expected = tmp_path / "core_expected.hex"
    *earlier, last = expected.read_text().splitlines()
    wrong = last[:-1] + ("1" if last.endswith("0") else "0")
    expected.write_text("\n".join([*earlier, wrong, ""]))
    assert re.search("FAIL.* at rate 6", shell(f"({RUN_BENCH[target]}) 2>&1 || true", tmp_path))


def check_c_model(design, folder):
    design.save(folder)
    (folder / "main.c").write_text(C_MAIN_WITH_RATE)
    flags = "-std=c99 -Wall -Wextra -pedantic -Werror -fsanitize=undefined"
    shell(f"cc {flags} main.c core_model.c -o model", folder)
    options = design._built.spec.hardware
    codes = np.random.default_rng(0).integers(1 << options.input_bits, size=600)
    x = codes + options.lowest_sample
    (folder / "x.txt").write_text(" ".join(map(str, x)))
    for rate in design.rates:
        printed = shell(f"(echo {rate}; cat x.txt) | ./model", folder)
        assert list(map(int, printed.split())) == design.simulate(x, rate=rate).tolist(), rate
    assert shell("echo 99 | ./model", folder).split() == ["no"]


@pytest.mark.parametrize("name", SMALL_CORES)
def test_the_c_model_is_bit_exact_at_every_rate(tmp_path, name):
    check_c_model(mutation.design_named(name), tmp_path)


def test_the_c_model_scales_the_rate_1_like_the_others(tmp_path):
    formats = {"input_format": "unsigned", "output_format": "unsigned", "output_fraction_bits": 2}
    check_c_model(cic({"decimate": [3, 1, 8]}, rounding="half_even", **formats), tmp_path)
