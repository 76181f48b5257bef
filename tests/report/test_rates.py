"""What is said of a core whose rate is chosen at run time holds for all its rates."""

import json
import re
from functools import cache

import numpy as np
import pytest

import designer
from support import decibels, noise, passband, quick_build, stopband


@cache
def decimator():
    """Its stopband comes first, and lies past Nyquist at rate 1."""
    bands = [stopband(0.4, 1), passband(0, 0.08)]
    return quick_build(bands, {"decimate": [4, 12, 20, 1]})


def cic(rates, key="decimate", order=2, **tables):
    return designer.build({"stage": [{"kind": "cic", "order": order, key: rates}], **tables})


def levels_db(design, rate, start, stop):
    return decibels(design.response(np.linspace(start, stop, 4001), rate=rate))


def test_the_stated_levels_are_the_worst_that_any_rate_has(tmp_path):
    design = decimator()
    design.save(tmp_path)
    table = json.loads((tmp_path / "design.json").read_text())
    passbands = {rate: levels_db(design, rate, 0, 0.32 / rate) for rate in design.rates}
    peaks = {rate: levels_db(design, rate, 1.6 / rate, 1).max() for rate in (4, 12, 20)}

    stop, ripple = (each["achieved"] for each in table["achieved"][:2])
    worst = max(peaks, key=peaks.get)
    assert stop == f"at most {peaks[worst]:.2f} dB, at rate {worst}"
    lowest, highest = np.sort(np.hstack(list(passbands.values())))[[0, -1]]
    assert ripple.startswith(f"{lowest:+.4f} to {highest:+.4f} dB, at rate")
    assert [each["rate"] for each in table["by_rate"]] == [1, 4, 12, 20]
    for each in table["by_rate"]:
        rate = each["rate"]
        assert each["passband"] == pytest.approx([0, 0.32 / rate])
        assert each["ripple_db"] == pytest.approx(np.ptp(passbands[rate]), abs=1e-3)
        assert each["attenuation_db"] == (
            pytest.approx(-peaks[rate], abs=0.02) if rate > 1 else None
        )
        assert each["signal_gain"] == pytest.approx(design.response([0], rate=rate)[0].real)
    for text in (str(design), (tmp_path / "report.html").read_text()):
        assert stop in text
        assert ripple in text
    assert design.warnings == table["warnings"] == []


def test_the_summary_and_the_datasheet_name_the_port_and_the_bypasses():
    design = decimator()
    for text in (str(design), design.hdl()):
        assert "1, 4, 12 or 20" in text
        assert "5 bits, read only during a reset; the core powers up at rate 4" in text
        assert "bypassed if the rate is 1" in text
    assert "per output sample" not in str(design)
    datasheet = design.hdl().split("\n\n")[0]
    assert max(map(len, datasheet.splitlines())) <= 100


def test_the_latency_is_the_longest_of_any_rate():
    design = cic([4, 6, 1], "interpolate")
    contracts = design._built.core.contracts.values()
    assert design.latency == max(contract.latency for contract in contracts)
    assert design.last_latency == max(contract.last_latency for contract in contracts)
    assert re.search(f"latency +at most {design.latency} .* {design.last_latency} to", str(design))


def test_a_long_list_is_shortened_except_in_the_report(tmp_path):
    design = cic({"from": 2, "to": 41})
    assert 2 <= len(re.findall(r"(?m)^ +\d+ .* dB ", str(design))) <= 7
    assert "the ends and the worst of 40 rates" in str(design)
    design.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r'<tr><td class="number">(\d+)<', page) == [str(n) for n in range(2, 42)]
    assert "Gain at each rate" in page


def test_bursts_are_shown_with_a_clock_that_avoids_them():
    def summary_at(clock_rate):
        return str(
            cic([8, 32], "interpolate", sample_rate=1e6, hardware={"clock_rate": clock_rate})
        )

    assert re.search("bursts .* at rate 32; a clock of 2 MHz would avoid them", summary_at(2.5e6))
    assert "bursts" not in summary_at(2e6)


def test_a_rounding_stage_after_rounding_to_odd_draws_no_warning_of_bias():
    design = quick_build([passband(0, 0.25), stopband(0.75, 1, 50)], {"interpolate": [2, 4, 1]})
    assert "it only rounds" in str(design)
    assert design.warnings == []


def test_a_warning_of_bias_names_the_rate_that_has_it():
    design = cic([16, 2])
    (warning,) = design.warnings
    assert warning.startswith("at rate 2, half_up")
    assert "offset of 1/8 LSB" in warning
    samples = np.array(noise(8000))
    exact = np.convolve(samples, [0.25, 0.5, 0.25])[: len(samples) : 2]
    assert np.mean(design.simulate(samples, rate=2) - exact) == pytest.approx(1 / 8, abs=0.02)
