"""`Design` and the other functions, for a rate that is chosen at run time."""

import io

import numpy as np
import pytest

import designer
from support import LOWPASS

CIC = {"stage": [{"kind": "cic", "order": 2, "decimate": [4, 6, 1]}]}


@pytest.fixture(scope="module")
def design():
    return designer.build(CIC)


def test_the_exported_stages_of_a_rate_have_its_response(design):
    frequencies = np.linspace(0, 1, 9)
    for rate in design.rates:
        response, spacing = 1, 1
        for number, stage in enumerate(design.stages_at(rate), 1):
            arrays = np.load(io.BytesIO(design.export("npz", number, rate=rate)))
            taps = arrays["b"] / 2.0 ** arrays["fraction_bits"]
            response *= np.polyval(taps[::-1], np.exp(-1j * np.pi * frequencies * spacing))
            spacing *= stage["decimate"]
        assert response == pytest.approx(design.response(frequencies, rate=rate))


def test_the_coefficients_are_those_of_the_first_rate(design):
    assert design.structure == "chain"
    assert design.coefficients == {"stages": design.stages_at(4)}


def test_a_gain_stage_counts_by_its_longest_constant(design):
    constants = [design.stages_at(rate)[1]["coefficients"]["b"][0] for rate in (4, 6)]
    assert design.complexity["binary"] == max(constant.bit_count() for constant in constants)


@pytest.mark.parametrize("rate", [None, 1])
def test_a_rate_is_plotted(design, rate):
    assert len(design.plot(rate=rate).axes) == 6


def test_a_rate_that_is_not_listed_is_refused(design):
    with pytest.raises(designer.InputError, match="choose 4, 6 or 1"):
        design.export("csv", 1, rate=5)


def test_real_coefficients_need_one_rate():
    with pytest.raises(designer.InputError, match="give one rate"):
        designer.design({"filter": {"decimate": [2, 4]}, "band": LOWPASS})
