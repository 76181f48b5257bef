"""The planner for a rate chosen at run time. Each mask is measured on the model's own samples."""

from fractions import Fraction

import numpy as np
import pytest

import designer
from designer._planning.variable_rate.gains import simplest_constant
from designer._shiftadd.digits import csd_count
from designer._structures.variable_chain import Variation
from support import QUICK, decibels, passband, stopband

CIC, GAIN = Variation.CIC_RATIO, Variation.GAIN
PRECISE = {"input_bits": 24, "output_fraction_bits": 4}


def build(filter, bands, **keys):
    return designer.build({"band": bands, "filter": filter, **keys}, search=QUICK, hardware=PRECISE)


def impulse_response(design, key, rate):
    """Return the response at the high rate from simulations, at the level of the signal."""
    height, frames = 2**23 - 1, 60
    scale = height * 2**design.output_fraction_bits
    if key == "interpolate":
        return design.simulate([height] + [0] * frames, rate=rate) / scale / rate
    # An impulse that comes p samples late shows the taps that are p before the kept ones.
    taps = np.zeros((frames + 1) * rate)
    for phase in range(rate):
        x = np.zeros((frames + 1) * rate, int)
        x[phase] = height
        taps[rate - 1 - phase :: rate] = design.simulate(x, rate=rate) / scale
    return taps


@pytest.mark.parametrize(
    ("filter", "edges", "ripple_db", "variations"),
    [
        ({"decimate": [16, 32, 64]}, (0.005, 0.11), 1, {CIC}),
        ({"decimate": [12, 20, 28], "gain": "free"}, (0.05, 0.11), 0.3, {CIC, GAIN}),
        ({"interpolate": {"from": 8, "to": 48, "step": 2}}, (0.06, 0.19), 0.5, {CIC, GAIN}),
        ({"decimate": [2, 4, 8, 1]}, (0.3, 0.7), 0.03, set()),
        ({"interpolate": [2, 4, 1]}, (0.3, 0.7), 0.1, set()),
        ({"decimate": [2, 3]}, (0.3, 0.6), 0.2, set()),  # each rate has its own shaping stage
    ],
)
def test_the_mask_holds_at_every_rate_with_one_gain(filter, edges, ripple_db, variations):
    design = build(filter, [passband(0, edges[0], ripple_db), stopband(edges[1], 1, 45)])
    stages = design._built.core.variable.chain.stages
    assert {shared.variation for shared in stages} - {Variation.NONE} == variations
    for rate in design.rates:
        taps = impulse_response(design, next(iter(filter)), rate)
        levels = decibels(np.fft.rfft(taps, 1 << 16) / design.gain)
        frequencies = np.linspace(0, 1, len(levels)) * rate / design.rates[0]
        assert abs(levels[frequencies <= edges[0]]).max() <= ripple_db / 2 + 1e-4
        assert levels[frequencies >= edges[1]].max(initial=-99) <= -45 + 1e-2


def test_rates_of_unlike_droop_share_a_cic_and_not_a_shaping_stage():
    design = build({"decimate": {"from": 4, "to": 40}}, [passband(0, 0.15, 0.2), stopband(0.35, 1)])
    cic, *others = design._built.core.variable.chain.stages
    assert set(cic.by_rate) == set(design.rates)
    assert sum(1 for shared in others if shared.largest.order > 0) > 1


@pytest.mark.parametrize("key", ["decimate", "interpolate"])
def test_a_plain_cic_needs_no_mask_and_keeps_the_level(key):
    rates = [1, 5, 16, 100]
    design = designer.build({"stage": [{"kind": "cic", "order": 3, key: rates}]})
    for rate in rates:
        settled = design.simulate([30000] * 5 * rate, rate=rate)[-1]
        assert abs(decibels(np.array(settled / 30000))) < 0.01 + 3e-4


@pytest.mark.parametrize("rates", [[2, 3], [3, 2, 1]])
def test_given_taps_have_one_gain_at_every_rate(rates):
    design = designer.build({"stage": [{"coefficients": [1, 2, 3, 3, 2, 1], "interpolate": rates}]})
    levels = [design.simulate([10000] * 8, rate=rate)[-1] for rate in rates]
    assert max(levels) / min(levels) < 1.003


def test_without_keep_level_an_interpolator_has_the_taps_level():
    bands = [passband(0, 0.05), stopband(0.2, 1)]
    design = build({"interpolate": [8, 16, 24], "keep_level": False}, bands)
    for rate in design.rates:
        assert abs(decibels(design.response([0], rate=rate))) <= 0.25


def test_listed_stages_stay_and_the_planner_adds_the_rest():
    stages = [{"kind": "cic", "decimate": [4, 6]}]
    design = build({"decimate": [8, 12]}, [passband(0, 0.07), stopband(0.17, 1)], stage=stages)
    assert [stage["decimate"] for stage in design.stages_at(12)][:2] == [6, 2]


@pytest.mark.parametrize(
    ("filter", "bands", "message"),
    [
        ([8, 1], [passband(0, 0.02), stopband(0.1, 1)], "rate 1 is a bypass, and so misses band 2"),
        ([4, 8], [passband(0, 0.3), stopband(0.4, 1)], "at rate 4, .* folds onto itself"),
        ({"from": 4, "to": 64}, [passband(0, 0.23, 0.01), stopband(0.25, 1, 90)], "rate 23 shares"),
    ],
)
def test_a_list_that_cannot_be_built_names_the_rate(filter, bands, message):
    with pytest.raises(designer.InfeasibleError, match=message):
        build({"decimate": filter}, bands)


def test_a_clock_below_the_sample_rate_is_refused_with_one_that_works():
    spec = {"sample_rate": 1e6, "stage": [{"kind": "cic", "order": 1, "decimate": [2, 4]}]}
    with pytest.raises(designer.InputError, match="--clock-rate 1000000 "):
        designer.build(spec, hardware={"clock_rate": 5e5})
    assert designer.build(spec, hardware={"clock_rate": 1e6}).rates == [2, 4]


def test_a_gain_constant_has_the_fewest_signed_digits():
    rng = np.random.default_rng(0)
    for low in rng.uniform(0.5, 2, 50):
        high = low * 1.004
        constant = simplest_constant(low, high)
        inside = range(int(low * 2**12) + 1, int(high * 2**12) + 1)
        assert low <= constant <= high
        assert csd_count(constant.numerator) <= min(map(csd_count, inside))
    assert simplest_constant(0.75, 0.75) == Fraction(3, 4)
