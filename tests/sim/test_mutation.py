"""A seeded sample of the measurement in `benchmarks/mutation.py`."""

from collections import Counter

import pytest

from benchmarks import mutation
from designer._spec.options import HardwareOptions
from designer.sim import budget
from support import STRUCTURES


@pytest.mark.parametrize(
    "row", ["direct form, to even, saturating", "decimate by 3, 2 channels, AXI"]
)
def test_no_mutant_that_differs_survives(row):
    fates = Counter(mutant.fate for mutant in mutation.mutants(mutation.design_of_row(row), 25))
    assert fates["caught"] >= 18
    assert not fates["missed"]


def test_the_judge_sees_what_a_feeble_bench_misses(monkeypatch):
    def feeble(subject, simulators):
        plan = budget.plan_run(subject, simulators)
        silent = [stimulus for stimulus in plan.stimuli if not stimulus.samples.any()]
        return budget.Plan("icarus", tuple(silent[:1]), 1.0)

    monkeypatch.setattr(mutation, "plan_run", feeble)
    found = mutation.mutants(mutation.design_of_row("transposed, full output"), 12)
    assert "missed" in (mutant.fate for mutant in found)


def test_every_structure_and_hardware_option_is_measured():
    rows = mutation.ROWS.values()
    assert {row["filter"].get("structure", "fir") for row in rows} >= set(STRUCTURES)
    assert {key for row in rows for key in row["hardware"]} == set(HardwareOptions.model_fields)
