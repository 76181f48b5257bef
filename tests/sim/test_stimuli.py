"""The stimuli reach the values that they aim at, within their budget. No simulator runs here."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from designer._structures.convert import cascade_from_roots
from designer._structures.filters import fir_filter
from designer.sim import directed
from designer.sim.budget import choose_stimuli
from designer.sim.dut import dut_of
from designer.sim.model_view import ModelView
from designer.sim.run_plan import plan_run
from designer.sim.stimulus import PlannedCase, Stimulus, estimated_clocks
from support import TAPS, design_of, sample_filter

ONE_OF_EACH_FAMILY = {
    "noise",
    "noise at the specified rate",
    "the worst-case input",
    "after a reset in mid-stream",
    "the edge of saturation",
    "noise of varying amplitude",
}


def dut_for(integer_filter, **options):
    return dut_of(design_of(integer_filter, **options)._built.core)


def with_contract(dut, **fields):
    return replace(dut, ports=replace(dut.ports, contract=replace(dut.contract, **fields)))


def samples_named(plan, name):
    return [stimulus.samples for stimulus, _ in plan.cases if stimulus.name == name]


@pytest.mark.parametrize("bits", [16, 70])
def test_windows_land_on_each_side_of_both_limits(bits):
    model = dut_for(sample_filter("fir"), input_bits=bits, output_bits=bits).model
    outputs = set()
    for window in directed.saturation_edges(model, np.random.default_rng(0)):
        total = sum(int(x) * tap for x, tap in zip(window[::-1], TAPS, strict=False))
        outputs.add(Fraction(total, 512))  # the taps have 9 fraction bits
    limit = 2 ** (bits - 1)
    assert {side - Fraction(n, 4) for side in (limit, -limit) for n in (1, 2, 3, 4)} <= outputs


def test_each_inner_sum_of_a_direct_form_comes_near_its_extreme():
    taps = np.round(signal.firwin(41, 0.3) * 4096).astype(int).tolist()
    dut = dut_for(fir_filter(taps).with_integers(taps, 12), form="direct")
    inputs = [stimulus.samples for stimulus in choose_stimuli(dut, 1e6)]
    responses = dut.inner_responses()

    # The last sum is the output, so one response must be the taps, apart from its scale.
    centre = 20
    scaled = [response / response[centre] for response in responses if response[centre]]
    assert any(np.array_equal(abs(each * taps[centre]).round(), np.abs(taps)) for each in scaled)
    for response in responses:
        peak = max(abs(np.convolve(x, response)[: len(x)]).max() for x in inputs)
        assert peak > 0.96 * 32767 * abs(response).sum()


def test_a_narrow_recursive_filter_gets_the_time_to_settle():
    roots = signal.butter(2, 0.0005, output="zpk")
    design = design_of(cascade_from_roots(*roots).rounded(30))
    plan = plan_run([dut_of(design._built.core)], ["icarus", "verilator"])
    (steps,) = samples_named(plan, "steps and silence")
    assert plan.simulator == "verilator"
    assert len(steps) > 30_000
    assert not design.simulate(steps)[-100:].any()


def test_a_small_core_runs_in_icarus_unless_the_users_samples_are_many():
    dut = dut_for(sample_filter("fir"))
    plan = plan_run([dut], ["icarus", "verilator"])
    assert plan.simulator == "icarus"
    long_cases = [PlannedCase(Stimulus("long", np.zeros(10**6, int)), dut)]
    assert plan_run([dut], ["icarus", "verilator"], long_cases).simulator == "verilator"
    assert plan_run([dut], ["icarus"], long_cases).simulator == "icarus"


@pytest.mark.parametrize("budget", [200_000, 2_000_000])
def test_a_slow_core_gets_every_family_within_its_budget(budget):
    fast = dut_for(sample_filter("fir"), output_bits=16)
    slow = with_contract(fast, clocks_per_word=Fraction(12_000), longest_wait=999, latency=990)
    stimuli = choose_stimuli(slow, budget)
    assert {stimulus.name for stimulus in stimuli} >= ONE_OF_EACH_FAMILY
    clocks = sum(estimated_clocks(stimulus, slow) for stimulus in stimuli)
    assert 0.9 * budget < clocks < 1.3 * budget


def test_a_very_long_response_is_filled_and_driven_to_both_extremes():
    length = 200_001
    taps = signal.firwin(length, 1e-4)

    # A real core with such a response would take too long to build.
    class LongModel(ModelView):
        fill_length = settling_length = length
        dropped_bits = 0
        impulse_response = taps

    short = dut_for(sample_filter("fir"), rate={"decimate": 200})
    long = replace(short, model=LongModel(short.model.fixed_chain), datapath=None)
    plan = plan_run([long], ["verilator"])
    assert len(plan.cases[0].stimulus.samples) > length
    worst_cases = samples_named(plan, "the worst-case input")
    outputs = np.concatenate([signal.fftconvolve(x, taps)[: len(x) : 200] for x in worst_cases])
    assert min(outputs.max(), -outputs.min()) > 0.999 * 32767 * abs(taps).sum()
