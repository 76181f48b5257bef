"""Each criterion is taken to integers, and measured there with plain NumPy."""

import numpy as np
import pytest
from scipy import integrate, signal

import designer
from designer._spec.criteria.kinds import KINDS
from support import LOWPASS, QUICK, decibels, passband, stopband

WIDE = [passband(0, 0.2, 1), stopband(0.5, 1, 35)]
TWO_BANDS = [{"from": 0, "to": 0.2}, {"from": 0.45, "to": 1, "gain": 0}]
ROOM = [[0.02, 70], [0.2, 76], [0.5, 68], [0.9, 72]]


def w(start, stop):
    return np.pi * np.linspace(start, stop, 3001)


def response(h, omega, delay=0):
    return signal.freqz(h, worN=omega)[1] * np.exp(1j * delay * omega)


def level(h, start, stop):
    return abs(response(h, w(start, stop)))


def error_integral(h, power, of=lambda x: x, delay=10):
    parts = ((w(0, 0.2), 1), (w(0.45, 1), 0))
    return sum(
        integrate.simpson(abs(of(response(h, o, delay)) - gain) ** power, x=o) for o, gain in parts
    )


def slope(values, omega):
    return np.diff(values) / np.diff(omega)


def equalized_db(h):
    f, db = np.array(ROOM).T
    return decibels(level(h, 0.02, 0.9)) + np.interp(w(0.02, 0.9) / np.pi, f, db)


# (criterion, phase, bands, what must hold)
CASES = [
    (
        {"kind": "level", "from": 0.7, "max_db": -55},
        "linear",
        WIDE,
        lambda h: decibels(level(h, 0.7, 1)).max() <= -55,
    ),
    (
        {"kind": "energy", "from": 0.5, "max": 2e-6},
        "linear",
        WIDE,
        lambda h: integrate.simpson(level(h, 0.5, 1) ** 2, x=w(0.5, 1)) / np.pi <= 2e-6,
    ),
    ({"kind": "energy", "equals": 0.3}, "minimum", WIDE, lambda h: abs(h @ h - 0.3) <= 3e-5),
    (
        {"kind": "relative_mask", "bands": WIDE},
        "linear",
        [passband(0, 0, 0.5, gain_db=12)],
        lambda h: level(h, 0.5, 1).max() / level(h, 0, 0.2).min() <= 10 ** (-34.5 / 20),
    ),
    (
        {"kind": "peak_error", "bands": TWO_BANDS, "max": 0.01, "delay_samples": 7},
        "any",
        [],
        lambda h: abs(response(h, w(0, 0.2), 7) - 1).max() <= 0.01 >= level(h, 0.45, 1).max(),
    ),
    (
        {"kind": "squared_error", "bands": TWO_BANDS, "max": 2e-5},
        "linear",
        [],
        lambda h: error_integral(h, 2) <= 2e-5,
    ),
    (
        {"kind": "squared_error", "of": "power", "bands": TWO_BANDS, "max": 1e-4},
        "minimum",
        [],
        lambda h: error_integral(h, 2, lambda x: abs(x) ** 2) <= 1e-4,
    ),
    (
        {"kind": "l1_error", "bands": TWO_BANDS, "max": 0.01},
        "linear",
        [],
        lambda h: error_integral(h, 1) <= 0.01001,
    ),
    (
        {"kind": "phase_error", "to": 0.2, "delay_samples": 6, "max": 3},
        "any",
        WIDE,
        lambda h: abs(np.angle(response(h, w(0, 0.2), 6), True)).max() <= 3,
    ),
    (
        {"kind": "hilbert", "from": 0.15, "to": 0.85, "max": 0.01},
        "linear",
        [],
        lambda h: abs(response(h, w(0.15, 0.85), 10) + 1j).max() <= 0.01,
    ),
    (
        {"kind": "differentiator", "to": 0.6, "max": 0.01},
        "linear",
        [],
        lambda h: abs(response(h, w(0.001, 0.6), 10) / w(0.001, 0.6) - 1j).max() <= 0.01,
    ),
    (
        {"kind": "db_error", "from": 0.1, "exponent": -0.5, "max": 0.2},
        "minimum",
        [],
        lambda h: abs(decibels(level(h, 0.1, 1) * np.sqrt(w(0.1, 1)))).max() <= 0.2,
    ),
    (
        {"kind": "equalizer", "measured": [ROOM], "gain_range_db": 3, "max": 0.5},
        "minimum",
        [],
        lambda h: np.ptp(equalized_db(h)) <= 1,
    ),
    (
        {"kind": "equalizer", "measured": [ROOM], "bands_per_octave": 3, "max": 0.5},
        "minimum",
        [{"from": 0, "to": 1, "max_db": 6}],
        lambda h: np.ptp(equalized_db(h)[:1500]) <= 3,
    ),
    (
        {"kind": "monotonic", "to": 0.4},
        "linear",
        WIDE,
        lambda h: slope(level(h, 0, 0.4), w(0, 0.4)).max() <= 1e-5,
    ),
    (
        {"kind": "concavity", "to": 0.2},
        "linear",
        WIDE,
        lambda h: np.diff(level(h, 0, 0.2), 2).max() <= 1e-12,
    ),
    (
        {"kind": "slope", "to": 0.45, "min": -1.5, "max": 1.5},
        "minimum",
        WIDE,
        lambda h: abs(slope(level(h, 0, 0.45), w(0, 0.45))).max() <= 1.5,
    ),
    (
        {"kind": "slope_db", "from": 0.2, "to": 0.8, "min": -4, "max": -2},
        "minimum",
        [passband(0, 0.1, 2)],
        lambda h: abs(slope(decibels(level(h, 0.2, 0.8)), np.log2(w(0.2, 0.8))) + 3).max() <= 1,
    ),
    ({"kind": "flatness", "at": 0}, "linear", WIDE, lambda h: h @ (np.arange(21) - 10) ** 2 == 0),
    (
        {"kind": "zero", "at": 1, "multiplicity": 2},
        "linear",
        WIDE,
        lambda h: h @ (-1.0) ** np.arange(21) == 0,
    ),
    ({"kind": "zero", "at": 0.7}, "minimum", WIDE, lambda h: level(h, 0.7, 0.7)[0] <= 1e-4),
    ({"kind": "dc_gain", "equals": 1}, "linear", WIDE, lambda h: h.sum() == 1),
    ({"kind": "dc_gain", "equals": 1}, "minimum", WIDE, lambda h: h.sum() == 1),
    ({"kind": "dc_gain", "equals": 1.01}, "linear", WIDE, lambda h: abs(h.sum() - 1.01) <= 1.01e-4),
    ({"kind": "envelope", "max": 1.04}, "linear", WIDE, lambda h: np.cumsum(h).max() <= 1.04),
    (
        {"kind": "nyquist", "period": 3},
        "linear",
        WIDE,
        lambda h: abs(h[10] - 1 / 3) <= 1e-4 and np.count_nonzero(h[1::3]) == 1,
    ),
    (
        {"kind": "tap_error", "target": [0, 0.01], "norm": "inf", "max": 0.33},
        "linear",
        WIDE,
        lambda h: abs(h).max() <= 0.33,
    ),
    ({"kind": "sparsity", "max": 1.25}, "linear", WIDE, lambda h: abs(h).sum() <= 1.25),
    (
        {"kind": "self_orthogonality", "period": 3, "norm": "inf", "max": 1e-3},
        "minimum",
        WIDE,
        lambda h: abs(np.correlate(h, h, "full")[23::3]).max() <= 1e-3,
    ),
]


def built_taps(bands, criteria, **filter):
    design = designer.build(
        {"band": bands, "criterion": criteria, "filter": {"taps": 21} | filter}, search=QUICK
    )
    return np.array(design.coefficients["b"]) * 2.0**-design.fraction_bits / design.gain


@pytest.mark.parametrize(
    ("criterion", "phase", "bands", "holds"), CASES, ids=[f"{c[0]['kind']}-{c[1]}" for c in CASES]
)
def test_a_criterion_holds_for_the_integers(criterion, phase, bands, holds):
    assert holds(built_taps(bands, [criterion], phase=phase))


def test_every_kind_has_a_case():
    assert {case[0]["kind"] for case in CASES} | {"band_edge"} == set(KINDS)


def test_criteria_combine_under_a_free_gain():
    criteria = [
        {"kind": "dc_gain", "equals": 1},
        {"kind": "zero", "at": 1},
        {"kind": "monotonic", "to": 0.3},
    ]
    h = built_taps(WIDE, criteria, gain="free")
    assert h.sum() == pytest.approx(1, abs=1e-12)
    assert abs(h @ (-1.0) ** np.arange(21)) < 1e-15


@pytest.mark.parametrize("slack", [0.02, 0.5])
def test_an_objective_becomes_a_bound_through_its_slack(slack):
    bands, criteria = (
        [passband(0, 0.2)],
        [{"kind": "level", "from": 0.4, "minimize": True, "slack": slack}],
    )
    least = designer.design(
        {"band": bands, "criterion": criteria, "filter": {"taps": 21}}
    ).objective
    assert least <= level(built_taps(bands, criteria), 0.4, 1).max() <= least * (1 + slack)


def test_least_squares_matches_scipy():
    table = {
        "criterion": [{"kind": "squared_error", "bands": TWO_BANDS, "minimize": True}],
        "filter": {"taps": 21},
    }
    assert np.allclose(
        designer.design(table).b, signal.firls(21, [0, 0.2, 0.45, 1], [1, 1, 0, 0]), atol=1e-6
    )


def test_the_tightest_band_edge():
    criteria = [{"kind": "band_edge", "band": 2, "edge": "from", "minimize": True}]
    edge = designer.design(
        {"band": LOWPASS, "criterion": criteria, "filter": {"taps": 21}}
    ).objective
    with pytest.raises(designer.InfeasibleError):
        designer.design({"band": [LOWPASS[0], stopband(edge - 0.001, 1)], "filter": {"taps": 21}})
    assert decibels(level(built_taps(LOWPASS, criteria), edge + 0.1 * (edge - 0.2), 1)).max() <= -40


def test_floating_gains_serve_several_responses():
    louder = [[f, db + 6] for f, db in ROOM]
    criterion = {"kind": "equalizer", "measured": [ROOM, louder], "minimize": True}
    fixed, floating = (
        designer.design(
            {"criterion": [criterion | more], "filter": {"taps": 21, "phase": "minimum"}}
        ).objective
        for more in ({}, {"gain_range_db": 4})
    )
    assert floating < 0.5 < 3 < fixed


def test_conflicting_criteria_are_named():
    criteria = [{"kind": "nyquist"}, {"kind": "self_orthogonality", "period": 2}]
    with pytest.raises(designer.InputError, match=r"1 \(nyquist\).*2 \(self_orthogonality\)"):
        designer.design({"criterion": criteria, "filter": {"taps": 21}})
