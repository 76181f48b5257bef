import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import signal

import designer
from support import LOWPASS, STRUCTURES, design_of, quick_build, sample_filter

MEASURE = """<script>
const boxes = [...document.querySelectorAll('figure svg, svg.graph')]
    .map(e => e.getBoundingClientRect());
document.title = JSON.stringify([boxes.length, Math.min(...boxes.map(b => b.width)),
    document.documentElement.scrollWidth - innerWidth, document.body.scrollHeight]);
</script>"""


def chromium(folder, *arguments):
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    assert program, "the report's tests need Chromium"
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1200,3000"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        program,
        *flags.split(),
        *as_root,
        f"--user-data-dir={folder / 'profile'}",
        *arguments,
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


@pytest.mark.parametrize("kind", ["searched", "600 taps"])
def test_the_page_renders_in_a_browser(tmp_path, kind):
    long_taps = np.round(signal.firwin(600, 0.2) * 2**17)
    (quick_build(LOWPASS) if kind == "searched" else designer.build(long_taps)).save(tmp_path)
    page = tmp_path / "measured.html"
    page.write_text((tmp_path / "report.html").read_text() + MEASURE)
    dom = chromium(tmp_path, "--dump-dom", f"--screenshot={tmp_path / 'page.png'}", page.as_uri())
    drawings, narrowest, sideways, height = map(
        float, re.search(r"<title>\[(.*?)\]", dom)[1].split(",")
    )
    assert drawings == 7
    assert narrowest > 100
    assert sideways <= 0
    assert height < 4000
    pixels = imread(tmp_path / "page.png")[400:1400, :, :3]
    assert (abs(pixels - [0x0B / 255, 0x5C / 255, 0xAD / 255]).max(2) < 0.15).sum() > 1000


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_page_is_whole_and_self_contained(tmp_path, structure):
    design = design_of(sample_filter(structure))
    design.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    for heading in (
        "Passband",
        "Group delay",
        "Poles and zeros",
        "Adder ledger",
        "signed digits",
        "out_data",
    ):
        assert heading in page
    assert not re.search(r'https?:|src=|href="[^#]', page)
    assert len(design.plot().axes) == 6


@pytest.mark.parametrize(
    ("format", "words"),
    [("signed", "two&#39;s complement"), ("unsigned", "offset binary"), ("pdm", "0 for -1")],
)
def test_the_input_port_is_described_in_its_own_format(tmp_path, format, words):
    design_of(sample_filter("fir"), input_format=format).save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert words in re.search("<th>in_data</th>.*", page)[0]
    assert "complement" in re.search("<th>out_data</th>.*", page)[0]


def test_results_are_shown_once_they_exist_and_never_stale(tmp_path):
    def is_shown():
        return "Bit-exact" in (tmp_path / "report.html").read_text()

    design = design_of(sample_filter("fir"))
    design.save(tmp_path)
    assert not is_shown()
    designer.verify(tmp_path)
    assert is_shown()
    design.save(tmp_path)
    assert is_shown()
    design_of(sample_filter("fir"), pipeline="full").save(tmp_path)
    assert not is_shown()
    assert not (tmp_path / "results.json").exists()
