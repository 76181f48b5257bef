"""Where listed stages cannot be all that the specification asks, the build says so."""

import pytest

import designer
from support import passband, stopband

CASCADE, DECIMATOR = {"kind": "cascade"}, {"kind": "fir", "decimate": 2}


@pytest.mark.parametrize(
    ("stages", "is_recursive"), [([DECIMATOR, CASCADE], True), ([CASCADE, DECIMATOR], False)]
)
def test_a_cascade_that_becomes_an_fir_gets_a_warning(stages, is_recursive):
    bands = [passband(0, 0.1, 1), stopband(0.25, 1, 30)]
    design = designer.build(
        {"band": bands, "stage": stages, "filter": {"phase": "any"}}, search={"effort": "low"}
    )
    assert any(stage["structure"] == "cascade" for stage in design.stages) == is_recursive
    assert any("designed as an FIR" in warning for warning in design.warnings) != is_recursive


@pytest.mark.parametrize("others", [[], [{"kind": "cic", "decimate": 2, "order": 1}]])
@pytest.mark.parametrize("phase", ["linear", "any"])
def test_a_listed_stage_that_spoils_a_linear_phase_gets_a_warning(tmp_path, others, phase):
    stages = [{"coefficients": {"b": [1, 2, 5], "fraction_bits": 3}}, *others]
    designer.build({"stage": stages, "filter": {"phase": phase}}).save(tmp_path)
    warnings = designer.build(tmp_path).warnings
    assert any("stage 1 is not a symmetric FIR" in text for text in warnings) == (phase == "linear")


def test_a_listed_stage_that_could_not_be_opened_again_is_refused():
    stage = {"kind": "moving_sum", "length": 1 << 20, "stretch": 8, "order": 3}
    with pytest.raises(designer.InputError, match=r"stage 1: its taps span \d+ samples"):
        designer.build({"stage": [stage]})
