import csv
import itertools
import os
import re
import signal
import sys

import numpy as np
import pytest
from scipy.signal import group_delay

import designer
from benchmarks.judge import exact_output, measured_response
from designer._search import driver, session
from designer._search.greedy import trunc
from designer._search.least_squares import solvers
from designer._shiftadd.digits import csd_count
from support import LOWPASS, QUICK, SPECS, STRUCTURES, assert_meets, passband, quick_build, stopband

TARGETS = {
    row["spec"]: row for row in csv.DictReader((SPECS / "targets.csv").read_text().splitlines())
}
QUICK_ROWS = [
    name for name in TARGETS if name.removeprefix("classic_") not in ("s2", "l2", "a", "b", "l1")
]


def figure(design, name):
    if name == "csd_half":
        taps = design.coefficients["b"]
        return sum(map(csd_count, taps[: (len(taps) + 1) // 2]))
    return design.complexity[name]


def test_trunc_gives_the_papers_example():
    x, low, high = (int(value * 512) for value in (1.248046875, 1.224609375, 1.27734375))
    assert (trunc(x, low, high, False) / 512, trunc(x, low, high, True) / 512) == (1.234375, 1.25)
    assert trunc(5, -3, 9, True) == 0
    assert trunc(5, 4, 6, True) == 5


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("direct_binary", 28),
        ("direct_csd", 23),
        ("cascade_binary", 20),
        ("cascade_csd", 17),
        ("lattice_binary", 25),
        ("lattice_csd", 17),
        ("fir_csd", 71),
    ],
)
def test_greedy_reaches_its_figures_and_beats_truncation(name, most):
    greedy, truncated = (
        figure(
            designer.build(SPECS / f"skaf_{name}.toml", search={"method": method}),
            TARGETS[f"skaf_{name}"]["figure"],
        )
        for method in ("greedy", "truncate")
    )
    assert greedy <= most
    assert greedy < truncated


@pytest.mark.parametrize("name", QUICK_ROWS)
def test_even_low_effort_reaches_the_published_figure(name):
    row = TARGETS[name]
    design = designer.build(SPECS / f"{name}.toml", search=QUICK)
    # Nothing is published for this one, and the best known takes high effort.
    most = 67 if name == "skaf_fir_adders" else int(row["published"] or row["known"])
    assert figure(design, row["figure"]) <= most


@pytest.mark.parametrize(
    ("bands", "filter"),
    [
        ([stopband(0, 0.5), passband(0.7, 1)], {}),
        (
            [stopband(0, 0.2), passband(0.4, 0.55), stopband(0.75, 1)],
            {"symmetry": "odd", "gain": "free"},
        ),
        ([passband(0, 0.2), stopband(0.4, 0.55), passband(0.75, 1)], {}),
        (LOWPASS, {"phase": "minimum"}),
        (LOWPASS, {"phase": "any", "gain": "free"}),
        (LOWPASS, {"structure": "cascade", "gain": "free"}),
        *((LOWPASS, {"structure": structure}) for structure in STRUCTURES),
        ([passband(0, 0.2, 0.1), stopband(0.22, 1, 80)], {"structure": "cascade", "order": 12}),
    ],
)
def test_the_default_meets_the_mask_and_is_no_worse_than_greedy(bands, filter):
    design, greedy = (
        quick_build(bands, filter, search={"method": method}) for method in ("auto", "greedy")
    )
    assert_meets(design, bands)
    assert_meets(greedy, bands)
    assert design.complexity["adders"] <= greedy.complexity["adders"]


@pytest.mark.parametrize(
    "filter", [{"phase": "any", "taps": 24}, {"structure": "cascade", "order": 4}]
)
def test_group_delay_bounds_hold(filter):
    bands = [
        passband(0, 0.2, 1, min_group_delay_samples=4, max_group_delay_samples=6),
        stopband(0.45, 1, 35),
    ]
    design = quick_build(bands, filter)
    delay = group_delay(
        (exact_output(design, [1] + [0] * 500), 1), np.linspace(0, 0.2 * np.pi, 500)
    )[1]
    assert_meets(design, bands)
    assert 4 - 1e-4 <= delay.min() <= delay.max() <= 6 + 1e-4


@pytest.mark.parametrize("structure", ["fir", "cascade"])
def test_the_same_seed_gives_the_same_files_on_any_number_of_cores(
    tmp_path, monkeypatch, structure
):
    contents = []
    for cores in (1, 3):
        monkeypatch.setattr(session, "available_cores", lambda cores=cores: cores)
        files = quick_build(LOWPASS, {"structure": structure}, search={"seed": 7}).save(
            tmp_path / str(cores)
        )
        contents.append({file.name: file.read_bytes() for file in files})
    assert contents[0] == contents[1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("structure", ["fir", "lattice"])
def test_a_passband_needs_no_upper_bound(structure):
    design = quick_build([{"from": 0, "to": 0.2, "min": 0.9}, LOWPASS[1]], {"structure": structure})
    assert_meets(design, LOWPASS[1:])
    assert abs(measured_response(design, np.linspace(0, 0.2, 500))).min() >= 0.9


def test_auto_compares_the_structures():
    design = quick_build([passband(0, 0.1, 1), stopband(0.2, 1, 30)], {"structure": "auto"})
    assert design.structure != "fir"
    assert all(f"as {structure}" in str(design) for structure in STRUCTURES)


@pytest.mark.parametrize("hardware", [{}, {"clock_rate": 1000}])
def test_auto_skips_an_fir_that_is_far_too_long(hardware):
    bands = [stopband(0, 0.001, 20), passband(0.004, 1, 1)]
    design = quick_build(bands, {"structure": "auto"}, sample_rate=2, hardware=hardware)
    assert_meets(design, bands)
    assert re.search(r"as fir +not tried: it needs about \d{3,} taps", str(design))


@pytest.mark.parametrize(("edge", "width"), [(0.1, 0.3), (0.15, 0.2), (0.3, 0.2)])
def test_zeros_at_both_ends_are_dropped_unless_the_length_was_given(edge, width):
    bands = [passband(0, edge), stopband(edge + width, 1)]
    design = quick_build(bands)
    taps = design.coefficients["b"]
    assert_meets(design, bands)
    assert taps[0] and taps[-1]
    assert len(quick_build(bands, {"taps": len(taps) + 2}).coefficients["b"]) == len(taps) + 2


def test_a_word_length_is_kept_or_refused():
    assert quick_build(LOWPASS, search={"fraction_bits": 9}).fraction_bits == 9
    with pytest.raises(designer.InfeasibleError, match="raise fraction_bits"):
        quick_build(LOWPASS, search={"fraction_bits": 3})


def test_a_time_limit_keeps_the_best_so_far():
    design = quick_build(LOWPASS, search={"time_limit_s": 1e-3, "effort": "high"})
    assert_meets(design, LOWPASS)
    assert "stopped" in str(design)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_keeps_the_best_so_far():
    def interrupt(stage, best_cost):
        if stage == "beam search":
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        design = quick_build(LOWPASS, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert_meets(design, LOWPASS)
    assert "stopped" in str(design)


def fewest_digits(taps_of, candidates, bands):
    """By trying every one."""
    integers = np.array(list(candidates))
    top, bottom = taps_of(integers)
    inside = np.ones(len(integers), bool)
    for band in bands:
        for omega in np.pi * np.linspace(band["from"], band["to"], 60):
            b, a = (
                abs(p[inside] @ np.exp(-1j * omega * np.arange(p.shape[1]))) for p in (top, bottom)
            )
            inside[inside] = (
                (band.get("min", 0) * a <= b + 1e-9) & (b <= band["max"] * a + 1e-9) & (a > 1e-9)
            )
    return min(
        sum(map(csd_count, [*b, *a[1:]]))
        for b, a in zip(top[inside].tolist(), bottom[inside].tolist(), strict=True)
    )


def exact_build(monkeypatch, bands, filter, bits):
    """With the heuristics after the greedy one left out, the exact method has work to do."""
    for name in ("search_fir", "search_iir"):
        monkeypatch.setattr(f"designer._search.driver.{name}", lambda *_: None)
    search = {"method": "exact", "measure": "csd", "fraction_bits": bits}
    return quick_build(bands, filter | {"transition": "free"}, search=search)


def test_branch_and_bound_agrees_with_enumeration(monkeypatch):
    bands = [{"from": 0, "to": 0.2, "min": 0.9, "max": 1.1}, {"from": 0.6, "to": 1, "max": 0.08}]
    design = exact_build(monkeypatch, bands, {"taps": 7}, 5)
    halves = itertools.product(range(-6, 7), range(-6, 10), range(16), range(24))
    least = fewest_digits(
        lambda h: (np.hstack([h, h[:, 2::-1]]), np.full((len(h), 1), 32)), halves, bands
    )
    assert design.complexity["csd"] == least
    assert "proved optimal" in str(design)


def test_the_biquad_method_agrees_with_enumeration(monkeypatch):
    bands = [{"from": 0, "to": 0.3, "min": 0.88, "max": 1.12}, {"from": 0.7, "to": 1, "max": 0.12}]
    design = exact_build(monkeypatch, bands, {"structure": "direct", "order": 2}, 4)
    sections = (
        (*b, 16, a1, a2)
        for b in itertools.product(range(-2, 10), repeat=3)
        for a2 in range(-15, 16)
        for a1 in range(-15 - a2, 16 + a2)
    )
    assert design.complexity["csd"] == fewest_digits(
        lambda s: (s[:, :3], s[:, 3:]), sections, bands
    )
    assert "proved optimal" in str(design)


@pytest.mark.parametrize("seed", range(4))
def test_the_closest_vector_is_the_closest(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(7, 4)) @ np.triu(np.ones((4, 4)))
    target, stop = matrix @ random.uniform(-2, 2, 4), np.zeros(1, np.int64)
    every = np.array(list(itertools.product(range(-8, 9), repeat=4)))
    found, is_proved = solvers.closest_vector(matrix, target, 10**6, stop)
    assert is_proved
    assert np.array_equal(found, every[np.linalg.norm(every @ matrix.T - target, axis=1).argmin()])
    assert not solvers.closest_vector(matrix, target, 1, stop)[1]


def test_the_default_finds_a_cheap_biquad_far_from_the_real_design(monkeypatch):
    monkeypatch.setattr(driver, "search_iir", lambda session, nominal: None)
    design = designer.build(SPECS / "biquad_hp0.toml")
    assert design.complexity["adders"] == int(TARGETS["biquad_hp0"]["published"])
