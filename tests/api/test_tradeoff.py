import csv
import subprocess
import sys
import threading
import time

import pytest

import designer
from support import QUICK, ROOT, cli

BANK = ROOT / "examples" / "papers" / "filterbank48.toml"
PEAK_DB = 8.781512503836437
LOWPASS = (
    "[filter]\ntaps = 15\n[[band]]\nfrom = 0\nto = 0.2\nripple_db = 1\n[[band]]\n"
    "from = 0.45\nto = 1\nattenuation_db = 30\n"
)


def rows(folder):
    return list(csv.DictReader((folder / "tradeoff.csv").read_text().splitlines()))


def sweep(folder, count):
    return [
        "tradeoff",
        BANK,
        "--vary",
        f"band.2.max_db=-24:-10:{count}",
        "--build",
        "none",
        "--out",
        folder,
    ]


def saved_points(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("points/*.json")}


def wait_for_a_point(folder):
    deadline = time.monotonic() + 300
    while not saved_points(folder):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_davidsons_curves(tmp_path):
    levels = ",".join(str(PEAK_DB - db) for db in (36, 33, 30))
    ran = cli(
        "tradeoff",
        BANK,
        "--vary",
        f"band.2.max_db={levels}",
        "--curves",
        "criterion.2.max=7.5e-4,7.5e-3",
        "--effort",
        "low",
        "--out",
        tmp_path,
    )
    assert ran.status == 0, ran.err
    infeasible, at_33, at_30, _, looser, _ = rows(tmp_path)
    assert infeasible["status"] == "infeasible"
    energies = [float(row["convex_limit"]) for row in (at_33, at_30, looser)]
    assert energies == pytest.approx([5.20e-4, 2.69e-4, 2.37e-4], rel=0.02)
    assert energies[0] <= float(at_33["quantised"]) <= 1.1 * energies[0]
    assert (tmp_path / "tradeoff.png").read_bytes().startswith(b"\x89PNG")


def test_adders_against_attenuation(tmp_path):
    (tmp_path / "lowpass.toml").write_text(LOWPASS)
    cli(
        "tradeoff",
        tmp_path / "lowpass.toml",
        "--vary",
        "band.2.attenuation_db=20,40,90",
        "--effort",
        "low",
        "--out",
        tmp_path,
    )
    easy, hard, hopeless = rows(tmp_path)
    assert list(easy)[1:] == ["status", "convex_limit", "quantised", "adders"]
    assert int(easy["adders"]) < int(hard["adders"])
    assert int(hard["convex_limit"]) <= 15 < int(hopeless["convex_limit"])
    assert hopeless["status"] == "infeasible"


def test_a_chain_is_swept_by_its_size(tmp_path):
    """As one FIR it would pass the limits, which must not make it infeasible."""
    spec = tmp_path / "radio.toml"
    spec.write_text(
        "sample_rate = 2e6\n[filter]\ndecimate = 1000\n[[band]]\nfrom = 0\nto = 600\n"
        "ripple_db = 1\n[[band]]\nfrom = 1400\nto = 1e6\nattenuation_db = 40\n"
        "[hardware]\nclock_rate = 8e6\n"
    )
    flags = ["--vary", "band.2.attenuation_db=40,80", "--effort", "low", "--out", tmp_path]
    assert "no convex limit" in cli("tradeoff", spec, *flags, "--build", "none").err
    assert cli("tradeoff", spec, *flags).status == 0
    easy, hard = rows(tmp_path)
    assert [(row["status"], row["convex_limit"]) for row in (easy, hard)] == [("ok", "")] * 2
    estimate = designer.build(spec, search=QUICK).estimate
    assert {key: int(easy[key]) for key in estimate} == estimate
    assert int(easy["logic_cells"]) < int(hard["logic_cells"])


@pytest.mark.parametrize(
    "vary", ["band.9.max_db=1,2", "band.2.max_dB", "band.2.mx=1,2", "band.2.max_db=1:2:1"]
)
def test_a_bad_sweep_is_refused(tmp_path, vary):
    assert cli("tradeoff", BANK, "--vary", vary, "--out", tmp_path).status == 2


def test_a_killed_sweep_resumes(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "designer", *map(str, sweep(tmp_path, 8))], stderr=subprocess.DEVNULL
    ) as process:
        wait_for_a_point(tmp_path)
        process.kill()
    before = saved_points(tmp_path)
    assert cli(*sweep(tmp_path, 8)).status == 0
    assert before.items() < saved_points(tmp_path).items()
    assert [row["status"] for row in rows(tmp_path)] == ["ok"] * 8


def test_a_cluster_survives_a_lost_worker(tmp_path):
    import distributed

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        victim = cluster.workers[0].process.process

        def lose_a_worker():
            wait_for_a_point(tmp_path)
            cluster.sync(victim.kill)

        loser = threading.Thread(target=lose_a_worker)
        loser.start()
        ran = cli(*sweep(tmp_path, 10), "--scheduler", cluster.scheduler_address)
        loser.join()
        assert not victim.is_alive()
    assert ran.status == 0, ran.err
    energies = [float(row["convex_limit"]) for row in rows(tmp_path)]
    assert len(energies) == 10
    assert energies[0] > energies[-1] > 0
