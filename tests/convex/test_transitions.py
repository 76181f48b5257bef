"""Outside the ranges of criteria the response is bounded, as it is between bands."""

import json

import numpy as np
import pytest
from scipy import signal

import designer
from designer._convex.lengths import estimated_taps
from designer._report.warnings import warnings_of
from designer._spec.reader import parse_specification
from support import LOWPASS, QUICK

WHOLE = np.linspace(0, 1, 4001)
HILBERT = {"kind": "hilbert", "from": 0.05, "to": 0.3, "max": 0.01}
HALF = [{"to": 0.15}, {"from": 0.3, "to": 0.5, "gain": 0}]
STOPBAND = {"kind": "level", "from": 0.3, "to": 0.5, "minimize": True}
NOTCH = [{"kind": "dc_gain", "equals": 1}, {"kind": "zero", "at": 0.05}]


def peak(taps):
    return abs(signal.freqz(taps, worN=np.pi * WHOLE)[1]).max()


@pytest.mark.parametrize(
    ("criteria", "most"),
    [
        ([HILBERT | {"max": None, "minimize": True}], 1.1),
        ([{"kind": "squared_error", "bands": HALF, "minimize": True}], 1.05),
        ([{"kind": "l1_error", "bands": HALF, "minimize": True}], 1.05),
        ([{"kind": "peak_error", "bands": HALF, "max": 0.1}], 1.1),
        ([{"kind": "peak_error", "bands": HALF, "of": "power", "max": 0.02}], 1.05),
        ([{"kind": "differentiator", "to": 0.3, "minimize": True}], 1.05 * np.pi),
        ([{"kind": "db_error", "to": 0.3, "gain_db": [0, -20], "minimize": True}], 1.1),
        ([{"kind": "equalizer", "measured": [[[0.1, 76], [0.3, 64]]], "minimize": True}], 2.1),
        ([{"kind": "dc_gain", "equals": 2}, STOPBAND], 2.1),
        ([{"kind": "nyquist", "period": 5}, STOPBAND], 1.05),
    ],
    ids=lambda value: value[0]["kind"] if isinstance(value, list) else "",
)
def test_every_kind_that_wants_a_level_bounds_the_rest(criteria, most):
    design = designer.design({"filter": {"taps": 31}, "criterion": criteria})
    assert peak(design.b) <= most
    assert "transition (" in str(design)


def test_a_transition_that_is_written_out_is_designed_like_one_that_is_not():
    shoulder = {"from": 0.2, "to": 0.45, "max_db": 0.25}
    specs = [{"band": bands} for bands in (LOWPASS, [*LOWPASS, shoulder])]
    plain, written = (designer.design(spec | {"filter": {"taps": 25}}) for spec in specs)
    assert np.allclose(written.b, plain.b, atol=1e-4)
    assert len({estimated_taps(parse_specification(spec)) for spec in specs}) == 1


def test_a_hilbert_transformer_is_tame_and_small():
    design = designer.build({"criterion": [HILBERT]}, search=QUICK)
    assert abs(design.response(WHOLE)).max() <= 1.05
    assert design.complexity["adders"] <= 25


def test_a_free_transition_is_still_kept_within_reason():
    design = designer.design({"filter": {"transition": "free"}, "criterion": [HILBERT]})
    assert 2 < peak(design.b) <= 30 * 1.05


def test_only_the_default_bound_gives_way():
    design = designer.design({"filter": {"taps": 3}, "criterion": NOTCH})
    assert peak(design.b) > 100
    assert 'transition = "free"' in str(design)
    with pytest.raises(designer.InfeasibleError):
        designer.design({"filter": {"taps": 3, "transition": "bounded"}, "criterion": NOTCH})


def test_given_and_stored_taps_that_pass_the_bound_still_build(tmp_path):
    criterion = {"kind": "peak_error", "to": 0.02, "max": 0.05}
    given = {"b": [-4, 9, -4], "fraction_bits": 0}
    designer.build({"filter": {"coefficients": given}, "criterion": [criterion]}).save(tmp_path)
    table = json.loads((tmp_path / "design.json").read_text())
    assert table["specification"]["filter"]["transition"] == "free"
    table["specification"]["filter"]["transition"] = "bounded"  # as earlier releases stored it
    (tmp_path / "design.json").write_text(json.dumps(table))
    for changes in ({}, {"hardware": {"pipeline": "full"}}):
        design = designer.build(tmp_path, **changes)
        assert design.simulate([1, 0, 0]).tolist() == [-4, 9, -4]
        assert "24 dB above" in warnings_of(design._built)[0]
