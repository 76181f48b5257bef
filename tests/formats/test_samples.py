import numpy as np
import pytest

import designer
from designer._formats.samples import read_samples
from support import cli


def words_of(tmp_path, text, channels=1):
    (tmp_path / "x.csv").write_text(text)
    return read_samples(tmp_path / "x.csv", 16, channels)[0]


def test_real_samples_span_full_scale_even_when_whole(tmp_path):
    np.save(tmp_path / "x.npy", np.array([1.0, 0, 0, -1]))
    assert read_samples(tmp_path / "x.npy", 16, 1)[0] == [32767, 0, 0, -32768]
    assert words_of(tmp_path, "1.\n0\n0\n0") == [32767, 0, 0, 0]


def test_integers_are_the_words_themselves(tmp_path):
    assert words_of(tmp_path, "1\n0\n0\n0") == [1, 0, 0, 0]
    assert words_of(tmp_path, "1.0e2\n-200.0\n1.0") == [100, -200, 1]


@pytest.mark.parametrize("rate", ["2G", 0.25])
def test_a_rate_that_no_wav_file_holds_is_one_line(tmp_path, rate):
    designer.build([1, 2, 1], sample_rate=rate).save(tmp_path / "core")
    (tmp_path / "x.csv").write_text("1\n2\n3")
    ran = cli(
        "verify", tmp_path / "core", "--samples", tmp_path / "x.csv", "--output", tmp_path / "y.wav"
    )
    assert (ran.status, ran.err.count("\n"), "use .npy or .csv" in ran.err) == (2, 1, True)
