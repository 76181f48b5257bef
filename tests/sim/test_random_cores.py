"""Random filters with random options, on every target. A new option is a line in `HARDWARE`."""

import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from designer._spec.options import HardwareOptions
from designer._structures.filters import fir_filter
from designer.hdl.backends.printers import source_files
from designer.sim.verification import verify_source
from support import STRUCTURES, design_of, sample_filter

HARDWARE = {
    "input_bits": (2, 9, 16, 70),
    "output_bits": (None, 8),
    "output_fraction_bits": (None, 0, -2, 3),
    "rounding": ("half_up", "half_even", "floor"),
    "overflow": ("saturate", "wrap"),
    "interface": ("valid", "axi-stream"),
    "pipeline": ("none", "full", 2),
    "channels": (1, 1, 3),
    "form": ("auto", "auto", "direct", "transposed"),
    "tune_for": ("any", "ice40"),
    "reset_polarity": ("high", "low"),
    "reset_style": ("sync", "async"),
}
"""The values to draw from; one that is listed twice is drawn twice as often."""
RATES = ({}, {"decimate": 2}, {"decimate": 5}, {"interpolate": 2}, {"interpolate": 3})
MEASURES = ("adders", "adders", "csd", "binary")


def made_legal(hardware, structure, measure, rate):
    """Without the combinations that a build refuses."""
    if structure != "fir" or measure != "adders":
        hardware = hardware | {"form": "auto"}
    return hardware | {"channels": 1} if "interpolate" in rate else hardware


@st.composite
def designs(draw):
    structure, rate = draw(st.sampled_from(("fir", "fir", "fir", *STRUCTURES))), {}
    if structure == "fir":
        taps = draw(
            st.lists(st.integers(-400, 400) | st.just(0), min_size=1, max_size=14).filter(any)
        )
        filter = fir_filter(taps).with_integers(taps, draw(st.integers(0, 8)))
        rate = draw(st.sampled_from(RATES))
    else:
        filter = sample_filter(structure, draw(st.integers(1, 4)))
    measure = draw(st.sampled_from(MEASURES))
    hardware = {key: draw(st.sampled_from(values)) for key, values in HARDWARE.items()}
    return design_of(filter, measure, rate, **made_legal(hardware, structure, measure, rate))


@settings(max_examples=40)
@given(designs(), st.sampled_from(["verilog", "verilog", "vhdl", "amaranth"]))
def test_random_filters_and_options_are_bit_exact(design, target):
    core = design._built.core
    *_, (name, text) = source_files(core.netlist, (), target).items()
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, name).write_text(text)
        assert verify_source(core, Path(scratch, name)).samples > 100


def test_every_hardware_option_is_drawn():
    assert set(HARDWARE) == set(HardwareOptions.model_fields)
