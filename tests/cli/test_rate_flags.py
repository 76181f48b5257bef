"""Lists and ranges of rates on the command line."""

import csv
import json

import pytest

from designer._cli.specification_keys import specification_keys
from support import cli


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    """Keep `--stage` from adding to the repository's own designer.toml."""
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("8,16,32", [8, 16, 32]),
        ("8:12", {"from": 8, "to": 12}),
        ("8:512:4", {"from": 8, "to": 512, "step": 4}),
        ("[200, 400]", [200, 400]),
        ("{from = 8, to = 512, step = 4}", {"from": 8, "to": 512, "step": 4}),
    ],
)
def test_each_form_of_a_list_is_read_as_a_flag_and_in_a_stage(text, value):
    keys = specification_keys({"interpolate": text, "stages": [f"cic:decimate={text},order=3"]})
    assert keys["filter"] == {"interpolate": value}
    assert keys["stage"] == [{"kind": "cic", "decimate": value, "order": "3"}]


def test_a_plain_number_is_a_fixed_rate():
    assert specification_keys({"decimate": "8"}) == {"filter": {"decimate": 8}}


@pytest.mark.parametrize("text", ["", "2.5", "8,", "8:", "1:2:3:4", "[8", "{from}"])
def test_a_malformed_list_is_refused_with_the_forms_that_are_read(text):
    result = cli("build", "--pass", "0:0.1", "--decimate", text)
    assert result.status == 2
    assert "FROM:TO[:STEP]" in result.err


def test_a_build_is_exported_by_rate_and_rebuilt_with_other_hardware(tmp_path):
    assert cli("build", "--stage", "cic:decimate=4,6,order=2", "--out", tmp_path).status == 0
    exported = cli("export", tmp_path, "--rate", 6, "--out", tmp_path / "taps.csv")
    assert "taps_stage1.csv: CIC of order 2 and length 6" in exported.out
    assert "taps_stage2.csv" in exported.out
    assert "remove --rate" in cli("export", tmp_path / "taps_stage1.csv", "--rate", 6).err

    assert "designer export" in cli("inspect", tmp_path / "design.json").err

    flags = ("--sample-rate", "1M", "--clock-rate", "9M", "--channels", 2, "--json")
    rebuilt = json.loads(cli("build", tmp_path, "--out", tmp_path / "clocked", *flags).out)
    assert (
        rebuilt["coefficients"]
        == json.loads((tmp_path / "design.json").read_text())["coefficients"]
    )
    assert rebuilt["by_rate"][0]["low_sample_rate"] == 250_000


def test_a_tradeoff_keeps_the_list_in_its_workers(tmp_path):
    spec = tmp_path / "cic.toml"
    spec.write_text('stage = [{kind = "cic", order = 2, decimate = [4, 6]}]')
    assert cli("tradeoff", spec, "--vary", "stage.1.order=2,3", "--out", tmp_path).status == 0
    _, swept = csv.DictReader((tmp_path / "tradeoff.csv").read_text().splitlines())
    built = cli("build", "--stage", "cic:decimate=4,6,order=3", "--json", "--out", tmp_path / "3")
    assert int(swept["adders"]) == json.loads(built.out)["complexity"]["adders"]
