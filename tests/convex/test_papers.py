import json

import numpy as np
import pytest
from scipy import integrate, signal

import designer
from benchmarks.judge import measured_response
from designer._search.least_squares import solvers
from support import ROOT, cli, decibels

PAPERS = ROOT / "examples" / "papers"


def designed(name, folder):
    assert cli("design", PAPERS / f"{name}.toml", "--out", folder).status == 0
    table = json.loads((folder / "nominal.json").read_text())
    return np.array(table["b"]) + 1j * np.array(table.get("b_imag", 0))


def level(taps, omega):
    return abs(signal.freqz(taps, worN=omega)[1])


def span(start, stop):
    return np.pi * np.linspace(start, stop, 20_001)


def test_lowpass30(tmp_path):
    taps = designed("lowpass30", tmp_path)
    assert len(taps) == 30
    assert abs(np.log(level(taps, span(0, 0.12)))).max() <= np.log(1.1)
    assert decibels(level(taps, span(0.24, 1))).max() <= -56.8


def test_pink50(tmp_path):
    omega = span(0.01, 1)
    assert abs(decibels(level(designed("pink50", tmp_path), omega) * np.sqrt(omega))).max() <= 0.505


def test_antenna12(tmp_path):
    weights = designed("antenna12", tmp_path)
    beam, sidelobes = (
        level(weights, -0.9 * np.pi * np.cos(span(*edges))) for edges in ((0, 1 / 6), (0.25, 1))
    )
    assert abs(np.log(beam)).max() <= np.log(1.58)
    assert decibels(sidelobes).max() <= -30.7


def test_filterbank48(tmp_path):
    taps, omega = designed("filterbank48", tmp_path).real, span(1 / 6, 1)
    assert integrate.simpson(level(taps, omega) ** 2, x=omega) / np.pi == pytest.approx(
        5.20e-4, rel=0.02
    )
    assert taps @ taps == pytest.approx(0.75)
    assert np.sqrt(2 * sum((taps[:-lag] @ taps[lag:]) ** 2 for lag in range(8, 48, 8))) <= 7.5e-4


@pytest.mark.parametrize(
    ("method", "most"), [("auto", 1.811e-7), ("qp", 1.05 * 2.375e-7), ("sdp", 1.05 * 2.375e-7)]
)
def test_lu79(method, most):
    design = designer.build(PAPERS / "lu79.toml", search={"method": method})
    error = sum(
        integrate.simpson((abs(measured_response(design, omega / np.pi)) - gain) ** 2, x=omega)
        for omega, gain in ((span(0, 0.4), 1), (span(0.5, 1), 0))
    )
    assert design.fraction_bits == 13
    assert error <= most
    assert ("proved" in str(design)) == (method == "auto")


@pytest.mark.parametrize(
    ("taps", "bits", "relaxed", "optimum"),
    [
        (7, 8, 0.0311, 0.0310816),
        (15, 8, 0.0060, 0.00603443),
        (23, 8, 0.0012, 0.00121086),
        (31, 8, 2.291e-4, 2.29080e-4),
        (39, 8, 7.35e-5, 7.35494e-5),
        (47, 12, 1.122e-5, 1.11463e-5),
        (55, 12, 3.456e-6, 3.45581e-6),
        (63, 12, 1.039e-6, 9.54586e-7),
        (71, 12, 4.30e-7, 3.28907e-7),
        (79, 12, 2.375e-7, 1.81022e-7),
    ],
)
def test_lus_table(taps, bits, relaxed, optimum):
    """`relaxed` is his QPR column. The word length is that of the cosine coefficients."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    omega = np.pi * np.r_[0.2 + 0.2 * nodes, 0.75 + 0.25 * nodes]
    root = np.sqrt(np.pi * np.r_[0.2 * weights, 0.25 * weights])
    matrix = root[:, None] * np.cos(np.outer(omega, np.arange(taps // 2 + 1))) / 2**bits
    target = root * (omega < 1.5)

    def error(integers):
        return np.sum((matrix @ integers - target) ** 2)

    closest, _ = solvers.closest_vector(matrix, target, 200_000_000, np.zeros(1, np.int64))
    assert error(closest) == pytest.approx(optimum, rel=1e-5)
    assert error(solvers.quadratic_relaxation(matrix, target)) <= 1.05 * relaxed
