"""`design.json` of format 3, for a rate chosen at run time."""

import json

import pytest

import designer
from designer._storage.design_file import design_table
from support import noise, passband

STAGES = [{"kind": "cic", "order": 2, "decimate": [3, 4, 1]}, {"coefficients": [1, 3, 1]}]


@pytest.fixture(scope="module")
def design():
    return designer.build({"sample_rate": 1e6, "stage": STAGES, "hardware": {"clock_rate": 4e6}})


def saved(design, tmp_path, edit=lambda table: None):
    table = json.loads(json.dumps(design_table(design._built)))
    edit(table)
    (tmp_path / "design.json").write_text(json.dumps(table))
    return tmp_path / "design.json"


def test_it_opens_as_the_same_core(design, tmp_path):
    assert designer.build(saved(design, tmp_path)).hdl() == design.hdl()


@pytest.mark.parametrize("hardware", [{"clock_rate": 1e6}, {"interface": "axi-stream"}])
def test_other_hardware_keeps_the_samples(design, tmp_path, hardware):
    rebuilt, x = designer.build(saved(design, tmp_path), hardware=hardware), noise(200)
    for rate in design.rates:
        assert rebuilt.simulate(x, rate=rate).tolist() == design.simulate(x, rate=rate).tolist()


def test_a_narrower_output_saturates_the_bypass_too(design, tmp_path):
    rebuilt = designer.build(saved(design, tmp_path), hardware={"output_bits": 8})
    assert rebuilt.simulate([5, 300, -300], rate=1).tolist() == [5, 127, -128]


def first_cic(table):
    return table["coefficients"]["shared_stages"][0][0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table["rates"].reverse(), "designed for other rates"),
        (lambda table: table["coefficients"].clear(), "not those of shared stages"),
        (lambda table: first_cic(table).update(rates=[4]), "wrong rate, 4"),
        (lambda table: first_cic(table)["coefficients"].update(order=3), "differs too much"),
        (lambda table: table["coefficients"]["shared_stages"].pop(0), "do not decimate by 3"),
        (lambda table: table["hardware"]["precisions"].pop(), "a table for each stage"),
        (lambda table: table["hardware"]["precisions"][0].update(fraction_bits=-3), "too few"),
        (lambda table: table["hardware"]["timings"].pop(), "timings are damaged"),
        (lambda table: table["hardware"].update(output_bits=40), "the design gives"),
    ],
)
def test_a_damaged_file_is_refused(design, tmp_path, edit, message):
    with pytest.raises(designer.InputError, match=message):
        designer.build(saved(design, tmp_path, edit))


def test_it_is_not_read_as_coefficients(design, tmp_path):
    with pytest.raises(designer.InputError, match="a chain of stages, and not one filter"):
        designer.build({"filter": {"coefficients": str(saved(design, tmp_path))}})


@pytest.mark.parametrize("decimate", [5, [5, 10]])
def test_a_free_gain_does_not_outlive_its_key(tmp_path, decimate):
    stage = {"kind": "cic", "order": 3, "decimate": decimate}
    free = {"stage": [stage], "band": [passband(0, 0.02)], "filter": {"gain": "free"}}
    path = saved(designer.build(free), tmp_path)
    with pytest.raises(designer.InfeasibleError, match="the stored coefficients miss band 1"):
        designer.build(path, filter={"gain": "unity"})


def test_the_bypass_is_not_held_to_the_keys_of_a_single_filter(tmp_path):
    stage = {"kind": "cic", "order": 2, "decimate": [4, 1]}
    design = designer.build({"stage": [stage], "search": {"fraction_bits": 8}})
    assert designer.build(saved(design, tmp_path)).rates == [4, 1]
