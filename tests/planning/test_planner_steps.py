"""The planner's steps one by one, on the examples that their modules give."""

import math
import typing

import numpy as np
import pytest

from designer._planning.stages.chain_mask import chain_mask_of
from designer._planning.stages.coarse_cost import coarse_cost
from designer._planning.stages.factorisations import SMALL_FACTORS, factorisations
from designer._planning.stages.images import images_of
from designer._planning.stages.kinds.cic import CicTemplate as Cic
from designer._planning.stages.kinds.fir import FirTemplate as Fir
from designer._planning.stages.kinds.half_band import HalfBandTemplate as HalfBand
from designer._planning.stages.kinds.table import TEMPLATES
from designer._planning.strategy import plans_stages
from designer._spec.options import HardwareOptions, StageOptions
from designer._spec.reader import parse_specification
from support import passband, stopband

BANDS = [passband(0, 0.1), stopband(0.15, 1, 60)]


def mask_with(bands):
    return chain_mask_of(parse_specification({"band": bands}))


def test_the_factorisations_of_an_interpolation_by_6():
    every = set(factorisations(mask_with(BANDS), 6, 1, SMALL_FACTORS))
    plain = {each for each in every if {type(template) for template in each} <= {Fir, Cic}}
    assert plain == {
        (Fir(6),),
        (Fir(1), Fir(6)),
        (Fir(1), Cic(6)),
        (Fir(2), Fir(3)),
        (Fir(2), Cic(3)),
        (Fir(3), Fir(2)),
        (Fir(1), Fir(2), Fir(3)),
        (Fir(1), Fir(2), Cic(3)),
        (Fir(1), Fir(3), Fir(2)),
    }
    assert (HalfBand(2), Fir(3)) in every


@pytest.mark.parametrize(("interpolate", "decimate"), [(1, 24), (24, 1), (10, 7), (4, 15), (1, 1)])
def test_every_factorisation_makes_the_whole_rate_change(interpolate, decimate):
    mask = mask_with([passband(0, 0.005), stopband(0.01, 1)])
    options = {"frames_per_clock": 2, "may_be_recursive": True}
    every = list(factorisations(mask, interpolate, decimate, SMALL_FACTORS, **options))
    assert len(set(every)) == len(every) > 0
    for stages in every:
        assert math.prod(stage.interpolate for stage in stages) == interpolate
        assert math.prod(stage.decimate for stage in stages) == decimate


def test_each_kind_that_a_user_can_list_has_one_template():
    accepted = set(typing.get_args(StageOptions.model_fields["kind"].annotation)) - {"auto"}
    assert sorted(name for kind in TEMPLATES for name in kind.listed_as) == sorted(accepted)


def test_an_image_is_bounded_relative_to_its_baseband_frequency():
    images = images_of(mask_with(BANDS), 4, (1, 4), points=60)
    column = np.argmin(abs(images.baseband - 0.05 * np.pi))
    assert images.frequencies[:, column] / np.pi == pytest.approx(
        [0.05, 0.55, 1.05, 1.55], abs=0.003
    )
    ratios = images.allowed_ratios(images.magnitudes([]))
    assert ratios[1:, column] == pytest.approx(0.001, rel=0.05)


def test_every_image_counts_where_a_stage_repeats_out_of_step_with_the_shaping_stage():
    mask = mask_with([passband(0, 7e-4), stopband(12e-4, 1)])
    assert len(images_of(mask, 364, (40, 7, 91), 60).numbers) == 364  # 40 does not divide 364
    assert len(images_of(mask, 364, (1, 91), 60).numbers) < 364


@pytest.mark.parametrize("clocks", [None, 1.0])
def test_the_rules_of_thumb_prefer_a_cic_for_a_large_decimation(clocks):
    mask = mask_with([passband(0, 0.006), stopband(0.014, 1, 70)])
    alone, after_a_cic = (
        coarse_cost(mask, stages, HardwareOptions(), clocks)
        for stages in [(Fir(decimate=100),), (Cic(decimate=25), Fir(decimate=4))]
    )
    assert after_a_cic < alone / 2


@pytest.mark.parametrize(
    ("options", "clock_rate", "expected"),
    [
        ({"structure": "chain"}, None, True),
        ({"structure": "fir"}, 100, False),
        ({"structure": "cascade"}, 100, False),
        ({"structure": "auto"}, None, False),
        ({"structure": "auto"}, 100, True),
        ({"structure": "auto", "taps": 99}, 100, False),  # a chain has no one length
        ({"structure": "fir", "decimate": 257}, None, True),  # beyond the limit of one FIR
    ],
)
def test_which_specifications_may_get_a_chain(options, clock_rate, expected):
    hardware = {"clock_rate": clock_rate}
    table = {"band": BANDS, "filter": options, "sample_rate": 2, "hardware": hardware}
    assert plans_stages(parse_specification(table)) == expected
