"""A small, seeded sample of the mutation testing in `benchmarks/mutation.py`."""

from collections import Counter

import pytest

from benchmarks import mutation
from designer._spec.options import HardwareOptions
from designer.sim.run_plan import RunPlan, plan_run
from support import STRUCTURES


@pytest.mark.parametrize(
    "core", ["direct form, to even, saturating", "decimate by 3, 2 channels, AXI"]
)
def test_no_mutant_that_differs_survives(core):
    mutants = mutation.mutants(mutation.design_named(core), 25)
    outcomes = Counter(mutant.outcome for mutant in mutants)
    assert outcomes["caught"] >= 18
    assert not outcomes["missed"]


def test_the_equivalence_check_finds_what_weak_stimuli_miss(monkeypatch):
    def plan_only_silence(duts, simulators):
        cases = plan_run(duts, simulators).cases
        silence = next(case for case in cases if not case.stimulus.samples.any())
        return RunPlan("icarus", (silence,), clocks_per_second=1.0)

    monkeypatch.setattr(mutation, "plan_run", plan_only_silence)
    mutants = mutation.mutants(mutation.design_named("transposed, full output"), 12)
    assert "missed" in (mutant.outcome for mutant in mutants)


def test_every_structure_and_hardware_option_is_measured():
    specs = mutation.SPECS.values()
    assert {spec["filter"].get("structure", "fir") for spec in specs} >= set(STRUCTURES)
    assert {key for spec in specs for key in spec["hardware"]} == set(HardwareOptions.model_fields)
