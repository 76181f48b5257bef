"""The rate table and the proof of a core whose rate is chosen at run time."""

from dataclasses import replace

import pytest

import designer
from designer.hdl.variable_rate.proof import prove_every_rate
from designer.hdl.variable_rate.rate_table import rate_table_for
from designer.hdl.variable_rate.shared_stages import hardware_of


@pytest.mark.parametrize(
    "rates", [(2, 1), (200, 400, 800, 1600), (7, 6, 5, 64), tuple(range(9, 300, 3))]
)
def test_every_value_of_the_port_runs_as_a_listed_rate(rates):
    table = rate_table_for(rates)
    assert [table.rate_for(rate) for rate in rates] == list(rates)
    assert {table.rate_for(value) for value in range(1 << table.port.width)} == set(rates)


@pytest.mark.parametrize(
    ("key", "stage", "field"),
    [
        ("decimate", 0, "ratios"),
        ("decimate", 0, "input_shifts"),
        ("decimate", 1, "constants"),
        ("interpolate", 0, "constants"),
        ("interpolate", 1, "ratios"),
        ("interpolate", 1, "shifts"),
    ],
)
def test_the_proof_finds_a_wrong_setting_at_one_rate(key, stage, field):
    core = designer.build({"stage": [{"kind": "cic", "order": 3, key: [4, 6, 16]}]})._built.core
    hardware = [hardware_of(core.variable, index) for index in range(len(core.variable.stages))]
    prove_every_rate(core.variable, hardware, core.rate_table)

    block, *others = hardware[stage].blocks
    by_rate = getattr(block, field)
    wrong = replace(block, **{field: {**by_rate, 6: by_rate[6] + 1}})
    hardware[stage] = hardware[stage]._replace(blocks=(wrong, *others))
    with pytest.raises(designer.VerificationError, match="not the model's at rate 6"):
        prove_every_rate(core.variable, hardware, core.rate_table)


def test_a_sparse_list_gets_no_rom():
    rates = sorted(factor << power for factor in (4, 6) for power in range(10))
    core = designer.build({"stage": [{"kind": "cic", "order": 1, "decimate": rates}]})._built.core
    assert not core.netlist.memories
