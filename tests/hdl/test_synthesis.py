import json

import pytest

import designer
from support import cli, design_of, sample_filter


@pytest.mark.parametrize("device", ["ice40", "ecp5", "xilinx"])
def test_area_and_clock_rate(tmp_path, device):
    design_of(sample_filter("fir"), input_bits=8).save(tmp_path)
    ran = cli("synth", tmp_path, "--device", device, "--json")
    result = json.loads(ran.out)
    assert 50 < result["luts"] < 600
    assert 50 < result["flip_flops"] < 300
    assert result["dsp_blocks"] == 0
    assert result["fmax_mhz"] is None if device == "xilinx" else result["fmax_mhz"] > 20
    assert f"{result['luts']} LUTs" in (tmp_path / "report.html").read_text()


def test_the_time_limit_and_a_missing_tool(tmp_path, monkeypatch):
    design_of(sample_filter("fir")).save(tmp_path)
    with pytest.raises(designer.DesignerError, match="raise --time-limit"):
        designer.synthesize(tmp_path, time_limit_s=0.001)
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    with pytest.raises(designer.MissingToolError, match="pip install yowasp"):
        designer.synthesize(tmp_path)
