"""The level of a signal from the input port to the output port.

This covers `keep_level`, the gain that a design states, exact gains, signs and offset binary.
"""

import json

import numpy as np
import pytest
from scipy import signal

import designer
from support import QUICK, STRUCTURES, cli, decibels, passband, quick_build, stopband

LEVEL = 10_000
"""The constant input with which a DC gain is measured."""
BANDS = [passband(0, 0.05, 0.2), stopband(0.2, 1, 50)]
HALF_BAND = [-1, 0, 9, 16, 9, 0, -1]
CIC = {"kind": "cic", "interpolate": 100, "order": 3}
SMOOTHER = {"b": [0.222153], "a": [1, -0.777847]}
UNITY_AT_DC = {"from": 0, "to": 0, "min": 1, "max": 1}
SPECS = {
    "a mask": {"filter": {"interpolate": 8}, "band": BANDS},
    "a free gain": {"filter": {"interpolate": 8, "gain": "free"}, "band": BANDS},
    "a chain": {"filter": {"interpolate": 8, "structure": "chain"}, "band": BANDS},
    "a rational rate change": {"filter": {"interpolate": 8, "decimate": 3}, "band": BANDS},
    "criteria": {
        "filter": {"interpolate": 8, "taps": 47},
        "band": BANDS,
        "criterion": [{"kind": "dc_gain", "equals": 1}],
    },
    "integers": {"filter": {"interpolate": 2, "coefficients": {"b": HALF_BAND}}},
    "taps with a gain of 1": {
        "filter": {"interpolate": 2, "coefficients": {"b": HALF_BAND, "fraction_bits": 5}}
    },
    "taps with a gain of 2 already": {
        "filter": {"interpolate": 2, "coefficients": {"b": HALF_BAND, "fraction_bits": 4}}
    },
    "real taps": {
        "filter": {"interpolate": 3, "coefficients": {"b": signal.firwin(31, 0.3).tolist()}}
    },
    "a CIC": {"stage": [CIC]},
    "a decimating CIC": {"stage": [{"kind": "cic", "decimate": 5, "order": 3}]},
    "a CIC under a mask": {"stage": [CIC], "band": [passband(0, 1e-4, 0.1)]},
    "listed stages": {"stage": [{"coefficients": {"b": HALF_BAND}, "interpolate": 2}, CIC]},
}
"""A specification for each way in which `keep_level` has to scale a design."""


def settled_output(design, sample=LEVEL):
    """Return the mean output, in input LSBs, for a constant input."""
    outputs = design.simulate(np.full(600, sample))
    return outputs[len(outputs) // 2 :].mean() / 2**design.output_fraction_bits


def build_with_keep_level(spec):
    return designer.build(spec, filter={"keep_level": True}, search=QUICK)


@pytest.mark.parametrize("case", SPECS)
def test_keep_level_gives_a_gain_of_1_and_the_design_opens_again(tmp_path, case):
    design = build_with_keep_level(SPECS[case])
    assert settled_output(design) / design.gain == pytest.approx(LEVEL, rel=0.012)
    assert design.signal_gain == pytest.approx(settled_output(design) / LEVEL, rel=1e-3)
    assert not [text for text in design.warnings if "below its input" in text]
    design.save(tmp_path)
    assert designer.build(tmp_path).hdl() == design.hdl()


def test_the_response_includes_the_interpolation_and_attenuation_is_relative_to_it():
    design = build_with_keep_level(SPECS["a mask"])
    assert abs(design.response([0]))[0] == pytest.approx(8, rel=0.012)
    assert -53 < decibels(design.response(np.linspace(0.2, 1, 2000)) / 8).max() <= -50


def test_keep_level_can_be_added_to_a_stored_design(tmp_path):
    designer.build(SPECS["a mask"], search=QUICK).save(tmp_path)
    assert settled_output(designer.build(tmp_path)) == pytest.approx(LEVEL / 8, rel=0.012)
    assert settled_output(build_with_keep_level(tmp_path)) == pytest.approx(LEVEL, rel=0.012)


def test_keep_level_is_not_advised_where_it_would_amplify():
    design = quick_build([BANDS[0] | {"gain_db": 12}, BANDS[1]], {"interpolate": 8})
    (warning,) = design.warnings
    assert "scale the mask's passband to 0 dB" in warning
    assert "--keep-level" not in warning


def test_the_summary_gives_attenuation_relative_to_a_passband_that_is_not_at_0_db():
    design = quick_build([passband(0, 0.2, gain_db=20), stopband(0.5, 1, 30)])
    assert " dB below the passband" in str(design)


def test_every_description_states_the_gain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = cli("build", "--stage", "cic:interpolate=100,order=3", "--out", tmp_path, "--json")
    # An interpolating CIC has a gain of R^(N - 1), which a power of two scales to below 1.
    assert json.loads(ran.out)["signal_gain"] == pytest.approx(100**2 / 2**14)
    texts = [(tmp_path / name).read_text() for name in ("filter.v", "report.html")]
    for text in (*texts, str(designer.build(tmp_path))):
        assert "0.610352 (-4.29 dB) from input to output" in text


def test_a_constant_corrects_a_listed_cic_for_its_mask():
    design = designer.build({"stage": [CIC], "band": [passband(0, 1e-4, 0.1, gain_db=40)]})
    assert [stage["structure"] for stage in design.stages] == ["fir", "cic"]
    assert settled_output(design) == pytest.approx(LEVEL, rel=0.006)


def test_a_moving_sum_has_order_1_by_default():
    design = designer.build({"stage": [{"kind": "moving_sum", "length": 16}]})
    assert design.simulate([1] + [0] * 16).tolist() == [1] * 16 + [0]


def exact_gain_at(folder, z):
    """Return a stored design's gain at z = 1 or z = -1, to 12 decimals, from a settled tone."""
    design = designer.build(folder, hardware={"input_bits": 48, "output_fraction_bits": 0})
    tone = 2**46 * z ** np.arange(3000)
    return round(design.simulate(tone)[-1] / tone[-1], 12)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_given_gains_of_0_and_1_stay_exact(tmp_path, structure, kind):
    if structure == "fir":
        given = signal.firwin(21, 0.3, pass_zero=kind)
    else:
        given = signal.butter(3, 0.3, kind, output="sos")
    designer.build(given, filter={"structure": structure}, search=QUICK).save(tmp_path)
    z_in_passband = 1 if kind == "lowpass" else -1
    assert exact_gain_at(tmp_path, z_in_passband) == 1
    if structure != "fir":  # only the Butterworth filter has an exact zero
        assert exact_gain_at(tmp_path, -z_in_passband) == 0


@pytest.mark.parametrize("structure", [name for name in STRUCTURES if name != "fir"])
@pytest.mark.parametrize("wanted", [1, -0.75])
def test_a_recursive_design_meets_a_dc_gain_exactly(tmp_path, structure, wanted):
    bands = [passband(0, 0.2, 1, gain_db=decibels(wanted)), stopband(0.5, 1, 25)]
    criterion = [{"kind": "dc_gain", "equals": wanted}]
    quick_build(bands, {"structure": structure}, criterion=criterion).save(tmp_path)
    assert exact_gain_at(tmp_path, 1) == wanted


def test_an_exact_gain_can_be_given_up():
    exact = designer.build({"filter": {"coefficients": SMOOTHER, "keep_exact_gains": True}})
    free = designer.build({"filter": {"coefficients": SMOOTHER, "keep_exact_gains": False}})
    assert settled_output(exact, 4000) == 4000
    assert settled_output(free, 4000) != 4000


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("tolerance_db", [None, 0.1])
def test_a_mask_never_flips_a_given_sign(sign, tolerance_db):
    given = SMOOTHER | {"b": [sign * SMOOTHER["b"][0]]}
    design = quick_build([UNITY_AT_DC], {"coefficients": given, "tolerance_db": tolerance_db})
    assert settled_output(design) == sign * LEVEL
    # With no tolerance, only the mask holds the response, and a warning says so.
    is_warned = any("abandoned" in text for text in design.warnings)
    assert is_warned == (tolerance_db is None)


def test_unsigned_samples_pass_from_port_to_port(tmp_path, brief_runs):
    formats = {"input_format": "unsigned", "output_format": "unsigned"}
    hardware = formats | {"input_bits": 8, "output_bits": 8}
    design = build_with_keep_level(SPECS["integers"] | {"hardware": hardware})
    design.save(tmp_path)
    samples = [0] * 8 + [255] * 8 + [77] * 8
    outputs = designer.verify(tmp_path, samples=samples).outputs
    assert (outputs[15], outputs[31], outputs[47]) == (0, 255, 77)
    assert list(outputs) == design.simulate(samples).tolist()


def test_the_gain_counts_only_the_phases_that_a_decimation_keeps():
    taps = {"b": [3, 4, 3], "fraction_bits": 3}
    design = designer.build({"filter": {"coefficients": taps, "interpolate": 2, "decimate": 2}})
    # Only the even taps reach an output, and they sum to 6/8.
    assert design.signal_gain == pytest.approx(0.75) == settled_output(design) / LEVEL


def test_a_half_band_interpolator_keeps_the_level():
    bands = [{"from": 0, "to": 0.35, "ripple_db": 0.35}, {"from": 0.65, "to": 1, "max_db": -47}]
    options = {"interpolate": 2, "keep_level": True}
    design = designer.build({"band": bands, "filter": options}, search={"effort": "low"})
    taps = design.coefficients["b"]
    assert taps[len(taps) // 2] == 2**design.fraction_bits  # the input passes straight through
