"""Each warning is true of the output samples, and disappears when its advice is followed."""

import json
import re
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal

import designer
from designer._report.warnings import warnings_of
from designer._structures.filters import IntegerFilter, Section, fir_filter
from support import LOWPASS, QUICK, ROOT, design_of, noise, passband, sample_filter, stopband

FIR, CASCADE = sample_filter("fir"), sample_filter("cascade")
PULSE = fir_filter([0] * 7).with_integers((-5, 13, 61, 92, 61, 13, -5), 8)
SMOOTHER = fir_filter([0] * 3).with_integers((1, 2, 1), 2)
FAINT = IntegerFilter("direct", (Section((1,), (-128,)),), 8)


class Case(NamedTuple):
    """A design that draws a warning, and a phrase by which that warning is known."""

    integers: IntegerFilter
    keys: dict
    phrase: str


CASES = {
    "top bits": Case(PULSE, {"input_bits": 2, "output_bits": 12}, "never needs"),
    "a wide bus": Case(FIR, {"output_bits": 40}, "never needs"),
    "recursive top bits": Case(CASCADE, {"output_bits": 24}, "never needs"),
    "nothing left": Case(FIR, {"output_bits": 16, "output_fraction_bits": -20}, "never needs"),
    "low bits": Case(FIR, {"output_fraction_bits": 14}, "lowest 5 bits"),
    "clipping": Case(FIR, {"output_bits": 12}, "clips"),
    "recursive clipping": Case(CASCADE, {"output_bits": 16, "output_fraction_bits": 2}, "clips"),
    "wrapping": Case(CASCADE, {"output_bits": 15, "overflow": "wrap"}, "wraps once"),
    "zero": Case(
        FIR, {"output_bits": 8, "output_fraction_bits": 17, "overflow": "wrap"}, "always 0:"
    ),
    "offset": Case(SMOOTHER, {"output_bits": 16}, "DC offset of 1/8"),
    "toggling": Case(CASCADE, {"rounding": "floor"}, "toggle"),
    "faint": Case(FAINT, {}, "loses 7"),
    "aliases": Case(SMOOTHER, {"decimate": 8}, "aliases"),
    "images": Case(SMOOTHER, {"interpolate": 8}, "images"),
}


def built_with(integers, **keys):
    """Return a design of the filter. The keys are a rate change and hardware options."""
    rate = {key: keys.pop(key) for key in ("decimate", "interpolate") if key in keys}
    return design_of(integers, rate=rate, **keys)


def warnings_with(design, phrase):
    return [warning for warning in warnings_of(design._built) if phrase in warning]


def remedies(warning):
    """Return the flags of each remedy that a warning offers, as specification keys."""
    alternatives = []
    for clause in warning.split(", or "):
        flags = re.findall(r"--([a-z-]+) ([-\w]+)", clause)
        if flags:
            alternatives.append({flag.replace("-", "_"): value for flag, value in flags})
    return alternatives


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_removes_the_warning(case):
    integers, keys, phrase = CASES[case]
    (warning,) = warnings_with(built_with(integers, **keys), phrase)
    assert remedies(warning)
    for remedy in remedies(warning):
        # Two other warnings may remain. A finer output may drop so few bits that rounding adds a
        # DC offset, and a lower interpolation still loses level.
        remaining = warnings_of(built_with(integers, **keys | remedy)._built)
        others = [text for text in remaining if "DC offset" not in text and "its input" not in text]
        assert not others
        assert not any(phrase in text for text in remaining)


def test_the_warnings_describe_the_samples():
    def outputs(case, samples):
        integers, keys, _ = CASES[case]
        return built_with(integers, **keys).simulate(samples)

    assert abs(outputs("top bits", noise(500, bits=2))).max() <= 2
    assert not outputs("zero", noise(500)).any()
    assert not (outputs("low bits", noise(500)) % 32).any()
    assert outputs("clipping", np.full(50, 2**13))[-1] == 2**11 - 1
    samples = noise(20_000)
    error = outputs("offset", samples) - signal.lfilter([0.25, 0.5, 0.25], 1, samples)
    assert error.mean() == pytest.approx(1 / 8, abs=0.01)


def test_a_stored_design_with_a_tiny_free_gain_opens_and_says_so(tmp_path):
    def times_16(values):
        return tuple(16 * value for value in values)

    # With four more fraction bits, the one numerator that is not scaled divides the gain by 16.
    first, *rest = CASCADE.sections
    sections = [Section(first.b, times_16(first.a))]
    sections += [Section(times_16(section.b), times_16(section.a)) for section in rest]
    design_of(IntegerFilter("cascade", tuple(sections), 14), output_bits=16).save(tmp_path)
    table = json.loads((tmp_path / "design.json").read_text())
    table["specification"]["band"] = [passband(0, 0.29, 1.3), stopband(0.6, 1, 30)]
    table["specification"]["filter"] = {"structure": "cascade", "gain": "free"}
    (tmp_path / "design.json").write_text(json.dumps(table | {"gain": 0.059}))
    (warning,) = warnings_of(designer.build(tmp_path)._built)
    assert "free gain is 0.059, so the output loses 4" in warning
    assert not warnings_of(designer.build(tmp_path, hardware=remedies(warning)[0])._built)


def test_a_tolerance_that_no_listed_stage_reads_draws_a_warning():
    stage, tolerance = {"coefficients": {"b": [0.21, 0.58, 0.21]}}, {"tolerance_db": 0.001}
    misplaced = designer.build({"filter": tolerance, "stage": [stage]}, search=QUICK)
    moved = designer.build({"stage": [stage | tolerance]}, search=QUICK)
    assert warnings_with(misplaced, "move it to each [[stage]]")
    assert not warnings_with(moved, "tolerance_db")
    assert abs(moved.response(np.zeros(1))) == pytest.approx(1, abs=10 ** (0.001 / 20) - 1)


def test_a_peak_in_a_free_transition_band_draws_a_warning():
    bands = [passband(0.3, 0.5, 0.1), stopband(0.6, 1, 50)]
    rounded = {"method": "truncate"}  # A search might find a design with no peak.
    free, bounded = (
        designer.build({"band": bands, "filter": {"transition": kind}}, search=rounded)
        for kind in ("free", "bounded")
    )
    assert abs(free.response(np.linspace(0, 0.3, 100))).max() > 2
    assert warnings_with(free, 'transition = "bounded"')
    assert not warnings_of(bounded._built)


def test_a_peak_beside_a_relative_mask_draws_a_warning():
    relative = {"kind": "relative_mask", "bands": [passband(0, 0.1, 3)]}
    design = designer.build(np.array([-4.0, 9, -4]), criterion=[relative], search=QUICK)
    assert warnings_with(design, "add a [[band]]")


@pytest.mark.parametrize("structure", ["fir", "cascade"])
@pytest.mark.parametrize("hardware", [{}, {"output_bits": 16}, {"output_bits": 18}])
def test_an_ordinary_filter_has_no_warning(structure, hardware):
    table = {"band": LOWPASS, "filter": {"structure": structure}, "hardware": hardware}
    assert warnings_of(designer.build(table, search={"method": "greedy"})._built) == ()


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_the_examples_have_no_warning(path):
    assert warnings_of(designer.build(path, search={"method": "truncate"})._built) == ()
