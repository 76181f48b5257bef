"""The tests of the signal files that `designer verify` reads and writes."""

import numpy as np
import pytest
from formats.readings import read

import designer
from designer._formats.sample_reading import read_samples
from support import cli


def read_words(tmp_path, text, channels=1):
    """Return the 16-bit input words for a sample file with this text."""
    (tmp_path / "x.csv").write_text(text)
    return read_samples(tmp_path / "x.csv", 16, channels)[0]


def test_real_samples_span_full_scale_even_when_whole(tmp_path):
    np.save(tmp_path / "x.npy", np.array([1.0, 0, 0, -1]))
    assert read_samples(tmp_path / "x.npy", 16, 1)[0] == [32767, 0, 0, -32768]
    assert read_words(tmp_path, "1.\n0\n0\n0") == [32767, 0, 0, 0]


def test_integers_are_the_words_themselves(tmp_path):
    assert read_words(tmp_path, "1\n0\n0\n0") == [1, 0, 0, 0]
    assert read_words(tmp_path, "1.0e2\n-200.0\n1.0") == [100, -200, 1]


@pytest.mark.parametrize("rate", ["2G", 0.25])
def test_a_rate_that_a_wav_file_cannot_hold_is_refused_in_one_line(tmp_path, rate):
    designer.build([1, 2, 1], sample_rate=rate).save(tmp_path / "core")
    (tmp_path / "x.csv").write_text("1\n2\n3")
    result = cli(
        "verify", tmp_path / "core", "--samples", tmp_path / "x.csv", "--output", tmp_path / "y.wav"
    )
    assert result.status == 2
    assert result.err.count("\n") == 1
    assert "use .npy or .csv" in result.err


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nn;value\n0;0,25\n1;-0,5\n2;0,125",
        '"sep=,"\n0.25\n-0.5\n0.125',
        ",0\n0,0.25\n1,-0.5\n2,0.125",
        ",level\n0,0.25\n1,-0.5\n2,0.125",
        "time,level\n0,0.25\n2e-5,-0.5\n4e-5,0.125",
        'level,remark\n0.25,first\n-0.5,\n0.125,"last, at 3"',
        "0.25\tok\n-0.5\tclipped\n0.125\tok",
        "when,level\n2024-01-01 10:00,0.25\n2024-01-01 10:01,-0.5\n2024-01-01 10:02,0.125",
        "array([ 0.25 , -0.5  ,\n 0.125])",
        "const float x[] = {0.25f, -0.5f, 0.125f};",
    ],
)
def test_samples_and_taps_take_the_same_forms(tmp_path, text):
    assert read_words(tmp_path, text) == [8192, -16384, 4096]
    assert read(text)["b"] == [0.25, -0.5, 0.125]


def test_an_index_column_is_not_a_channel(tmp_path):
    assert read_words(tmp_path, ",left,right\n0,1,2\n1,3,4\n2,5,6", 2) == [1, 2, 3, 4, 5, 6]


def test_a_column_with_units_is_not_dropped_as_text(tmp_path):
    with pytest.raises(designer.InputError, match="line 2"):
        read_words(tmp_path, "n,level\n0,0.25 V\n1,0.5 V\n2,0.25 V")


def test_an_array_of_booleans_is_a_bit_stream(tmp_path):
    np.save(tmp_path / "x.npy", np.array([True, False, True]))
    assert read_samples(tmp_path / "x.npy", 1, 1)[0] == [1, 0, 1]
