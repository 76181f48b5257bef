"""The files that let a build be tested without Python: test bench, core file and C model."""

import subprocess
import sys

import pytest

from designer._structures.stages.table import STAGE_CLASSES
from designer.sim.c_model import C_MODEL_TEMPLATES
from support import C_MAIN, STRUCTURES, c_outputs, design_of, noise, sample_filter, shell

RUN_BENCH = {
    "verilog": "iverilog -g2005 -o core.vvp core.v core_tb.v && vvp core.vvp",
    "vhdl": "ghdl -a --std=93 core.vhd core_tb.vhd && ghdl --elab-run --std=93 core_tb",
}
FUSESOC = f"HOME=$PWD {sys.executable} -m fusesoc.main --cores-root core run --target sim ::core:0"


def run_failing(command, folder):
    """Run a shell command that must fail, and return what it printed."""
    done = subprocess.run(
        command, shell=True, cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode != 0
    return done.stdout + done.stderr


def swap_first_outputs(folder):
    """Corrupt the expected outputs, so that a sound core fails at sample 0."""
    expected = folder / "core_expected.hex"
    first, second, *rest = expected.read_text().splitlines()
    expected.write_text("\n".join([second, first, *rest, ""]))


@pytest.mark.parametrize(
    ("structure", "options"),
    [
        *((structure, {"rounding": "half_even", "output_bits": 15}) for structure in STRUCTURES),
        ("cascade", {"channels": 2, "input_bits": 50, "rounding": "floor"}),
        ("fir", {"rate": {"decimate": 3}, "channels": 2, "output_bits": 12, "overflow": "wrap"}),
        ("fir", {"rate": {"interpolate": 3}}),
    ],
)
def test_the_c_model_is_bit_exact(tmp_path, structure, options):
    design = design_of(sample_filter(structure), **options)
    design.save(tmp_path)
    x = noise(600, design.input_bits)
    assert c_outputs(tmp_path, x) == design.simulate(x).tolist()


@pytest.mark.parametrize("target", RUN_BENCH)
@pytest.mark.parametrize(
    "options",
    [{}, {"interface": "axi-stream", "reset_polarity": "low"}, {"rate": {"interpolate": 2}}],
)
def test_the_bench_passes_and_can_fail(tmp_path, target, options):
    design_of(sample_filter("fir"), **options).save(tmp_path, target)
    assert "PASS" in shell(RUN_BENCH[target], tmp_path)
    swap_first_outputs(tmp_path)
    assert "FAIL: sample 0" in run_failing(RUN_BENCH[target], tmp_path)


@pytest.mark.parametrize("target", RUN_BENCH)
def test_the_bench_fails_when_outputs_are_missing(tmp_path, target):
    design_of(sample_filter("fir")).save(tmp_path, target)
    bench = next(tmp_path.glob("core_tb.*"))
    # The source stops for good after 50 clocks, by which time between 40 and 49 words are out.
    gap_condition = "cycle mod 5 /= 0" if target == "vhdl" else "cycle % 5 != 0"
    bench.write_text(bench.read_text().replace(gap_condition, "cycle < 50"))
    assert "FAIL: only 4" in run_failing(RUN_BENCH[target], tmp_path)


def test_the_vhdl_bench_is_also_vhdl_2008(tmp_path):
    design_of(sample_filter("fir")).save(tmp_path, "vhdl")
    assert "PASS" in shell(RUN_BENCH["vhdl"].replace("93", "08"), tmp_path)


@pytest.mark.parametrize("target", RUN_BENCH)
def test_fusesoc_runs_the_core_file_and_reports_a_failure(tmp_path, target):
    design_of(sample_filter("fir")).save(tmp_path / "core", target)
    assert "2008" not in (tmp_path / "core" / "core.core").read_text()
    printed = shell(FUSESOC, tmp_path)
    assert "PASS" in printed
    assert "deprecated" not in printed.lower()
    swap_first_outputs(tmp_path / "core")
    assert "FAIL: sample 0" in run_failing(FUSESOC, tmp_path)


def test_cpp_links_to_the_c_model(tmp_path):
    design = design_of(sample_filter("fir"))
    design.save(tmp_path)
    (tmp_path / "main.cpp").write_text(C_MAIN)
    command = "cc -c core_model.c && c++ main.cpp core_model.o -o model && echo 7 | ./model"
    assert int(shell(command, tmp_path)) == design.simulate([7])[0]


def test_every_structure_has_a_template_for_the_c_model():
    assert set(C_MODEL_TEMPLATES) == set(STAGE_CLASSES)
