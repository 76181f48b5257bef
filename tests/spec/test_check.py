import numpy as np
import pytest
from scipy import signal

from designer._spec.check import check
from designer._spec.reader import parse_specification
from designer._structures.filters import Filter, Section, fir_filter


def holds(filter, *bands, **options):
    return check(parse_specification({"band": list(bands), "filter": options}), filter).holds


@pytest.mark.parametrize("seed", range(5))
def test_a_peak_between_grid_points_is_found(seed):
    taps = np.random.default_rng(seed).normal(size=80)
    peak = abs(signal.freqz(taps, worN=np.linspace(0.1, 0.9, 400_001) * np.pi)[1]).max()
    assert holds(fir_filter(taps), {"from": 0.1, "to": 0.9, "max": peak * (1 + 1e-7)})
    assert not holds(fir_filter(taps), {"from": 0.1, "to": 0.9, "max": peak * (1 - 1e-8)})


def test_a_narrow_resonance_is_found():
    radius, angle = 1 - 1e-6, 1.2345
    resonator = Filter("direct", (Section((1e-5,), (-2 * radius * np.cos(angle), radius**2)),))
    peak = 1e-5 / ((1 - radius**2) * np.sin(angle))
    assert holds(resonator, {"from": 0, "to": 1, "max": peak * 1.0001})
    assert not holds(resonator, {"from": 0, "to": 1, "max": peak * 0.9999})


def test_edges_count_and_a_bound_may_be_touched():
    average, edge = fir_filter([0.5, 0.5]), np.cos(0.15 * np.pi)
    assert holds(average, {"from": 0, "to": 0.3, "min": edge, "max": 1})
    assert not holds(average, {"from": 0, "to": 0.3, "min": edge + 1e-8, "max": 1})


def test_transitions_are_bounded_unless_free():
    rising, band = fir_filter([2, -1]), {"from": 0, "to": 0.01, "ripple_db": 1}
    assert not holds(rising, band)
    assert holds(rising, band, transition="free")


def test_a_free_gain_scales_the_mask():
    spec = parse_specification(
        {"band": [{"from": 0, "to": 1, "ripple_db": 0.1}], "filter": {"gain": "free"}}
    )
    verdict = check(spec, fir_filter([3.0]))
    assert verdict.holds
    assert verdict.gain == pytest.approx(3)


def test_sloped_and_tabulated_bounds():
    average = fir_filter([0.5, 0.5])
    assert holds(average, {"from": 0, "to": 1, "min": [1, 0]})
    assert not holds(average, {"from": 0, "to": 1, "max": [1, 0.2]})
    assert holds(average, {"from": 0, "to": 1, "max": [[0, 1.01], [0.5, 0.9], [1, 0.15]]})


def test_phase_group_delay_and_stability():
    delay, whole = fir_filter([0, 0, 1]), {"from": 0, "to": 1}
    phase = whole | {"min_phase_deg": -1, "max_phase_deg": 1}
    assert holds(delay, phase | {"phase_delay_samples": 2}, phase="any")
    assert not holds(delay, phase | {"phase_delay_samples": 1.99}, phase="any")
    assert holds(delay, whole | {"max_group_delay_samples": 2})
    assert not holds(delay, whole | {"max_group_delay_samples": 1.999})
    assert not holds(
        Filter("direct", (Section((1e-3,), (-2.0, 1.0)),)), {"from": 0.5, "to": 1, "max": 1}
    )
