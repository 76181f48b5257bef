"""Build folders: reopening a saved design, and never damaging a build or a user's files."""

import errno
import json
import os
import signal

import pytest

import designer
from support import LOWPASS, cli, design_of, noise, quick_build, sample_filter


def contents(folder):
    """Return the bytes of each file in a folder, by name."""
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def searched():
    """Return an FIR that the search found, so that it is saved with a mask."""
    return quick_build(LOWPASS, name="core")


def rebuild_edited(design, folder, edit):
    """Save a design, apply `edit` to the table in its `design.json`, and build from that file."""
    design.save(folder)
    table = json.loads((folder / "design.json").read_text())
    edit(table)
    (folder / "design.json").write_text(json.dumps(table))
    return cli("build", folder / "design.json", "--out", folder / "again")


def test_a_saved_design_rebuilds_to_the_same_files(tmp_path, searched):
    searched.save(tmp_path / "first")
    result = cli("build", tmp_path / "first" / "design.json", "--out", tmp_path / "second")
    assert result.status == 0
    assert contents(tmp_path / "first") == contents(tmp_path / "second")


def test_a_saved_design_takes_new_hardware_options(tmp_path, searched):
    searched.save(tmp_path)
    pipelined = designer.build(tmp_path, hardware={"pipeline": "full"})
    assert pipelined.latency > searched.latency
    assert pipelined.simulate(noise(50)).tolist() == searched.simulate(noise(50)).tolist()
    with pytest.raises(designer.InputError, match="build from the specification"):
        designer.build(tmp_path, filter={"taps": 99})


@pytest.mark.parametrize(
    ("edit", "status", "message"),
    [
        (lambda t: t.update(format=4), 2, "newer"),
        (lambda t: t.update(fraction_bits=t["fraction_bits"] + 1), 1, "miss band 1"),
        (lambda t: t.update(gain=2), 2, "gain"),
        (lambda t: t.update(structure="magic"), 2, "structure"),
        (lambda t: t.update(coefficients={"b": [0.5]}), 2, "integers"),
        (lambda t: t["coefficients"]["b"].append(0), 2, "not symmetric"),
        (lambda t: t["hardware"].update(output_bits=3), 2, "--output-bits"),
        (lambda t: t.update(search=7), 2, "damaged"),
        (lambda t: t.update(specification=[1]), 2, "objects"),
    ],
)
def test_an_edited_design_is_rechecked(tmp_path, searched, edit, status, message):
    result = rebuild_edited(searched, tmp_path, edit)
    assert result.status == status
    assert message in result.err
    assert not (tmp_path / "again").exists()


def test_edited_counts_are_worked_out_again(tmp_path, searched):
    result = rebuild_edited(searched, tmp_path, lambda t: t["complexity"].update(adders=1))
    assert result.status == 0
    rebuilt = json.loads((tmp_path / "again" / "design.json").read_text())
    assert rebuilt["complexity"] == searched.complexity


def test_too_few_guard_bits_are_refused(tmp_path):
    cascade = design_of(sample_filter("cascade"))
    result = rebuild_edited(cascade, tmp_path, lambda t: t["hardware"].update(guard_bits=[-9, -9]))
    assert result.status == 2
    assert "guard_bits" in result.err


def test_only_files_of_the_last_build_are_replaced_or_removed(tmp_path, searched):
    (tmp_path / "notes.txt").write_text("mine")
    searched.save(tmp_path)
    (tmp_path / "core_tb.v").write_text("edited")
    searched.save(tmp_path, "vhdl")
    assert not (tmp_path / "core.v").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "core_tb.v").read_text() == "edited"


def test_a_users_file_of_the_same_name_stops_the_build(tmp_path, searched):
    (tmp_path / "core.v").write_text("mine")
    with pytest.raises(designer.InputError, match="not written by a build"):
        searched.save(tmp_path)
    assert contents(tmp_path) == {"core.v": b"mine"}


def test_a_failed_build_leaves_the_previous_one_whole(tmp_path, searched, monkeypatch):
    searched.save(tmp_path)
    before = contents(tmp_path)
    infeasible = ["--pass", "0:0.2", "--stop", "0.3:1", "--taps", 5]
    assert cli("build", *infeasible, "--out", tmp_path).status == 1

    def full_disk(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    with pytest.raises(designer.InputError, match="No space left"):
        searched.save(tmp_path, "vhdl")
    assert contents(tmp_path) == before


def test_an_interrupt_while_writing_waits_for_the_last_file(tmp_path, searched, monkeypatch):
    searched.save(tmp_path / "whole")
    real_replace = os.replace

    def interrupted_replace(*paths):
        signal.raise_signal(signal.SIGINT)
        real_replace(*paths)

    monkeypatch.setattr(os, "replace", interrupted_replace)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        searched.save(tmp_path / "interrupted")
    signal.signal(signal.SIGINT, previous)
    assert contents(tmp_path / "interrupted") == contents(tmp_path / "whole")


@pytest.mark.parametrize("target", ["verilog", "amaranth", "vhdl"])
def test_a_name_cannot_inject_code_or_leave_the_folder(tmp_path, target):
    name = '../../up"; */ <script>alert(1)</script>\n`include "x" {{7*7}}'
    files = designer.build([1, 2, 1], name=name).save(tmp_path / "a" / "b", target)
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == set(files)
    for file in files:
        if file.name != "design.json":  # It stores the name as a JSON string.
            assert "<script>" not in file.read_text()
    assert designer.verify(tmp_path / "a" / "b").samples


def test_a_listed_file_outside_the_folder_is_not_removed(tmp_path, searched):
    searched.save(tmp_path / "first")
    searched.save(tmp_path / "second")
    table = json.loads((tmp_path / "second" / "design.json").read_text())
    table["files"]["../first/core.v"] = table["files"]["core.v"]
    (tmp_path / "second" / "design.json").write_text(json.dumps(table))
    searched.save(tmp_path / "second")
    assert (tmp_path / "first" / "core.v").exists()
