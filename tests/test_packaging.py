"""The package works once installed, away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from support import ROOT, shell

SOURCES = ("designer", "hdl", "sim", "templates")
PROBE = """
import sys, designer, designer.sim, designer.hdl, designer.templates
assert designer.sim.__file__.startswith(sys.argv[1]), designer.sim.__file__
from designer._cli.main import main
main(sys.argv[2:])
"""


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def install(requirement, site):
    shell(
        f"{sys.executable} -m pip install --quiet --no-deps --no-build-isolation "
        f"--target {site} {requirement}",
        site.parent,
    )
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "designer",
        "bin",
    }


def run_installed(site, *arguments):
    """Without `site`, the editable install of the checkout is not on the path."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    }
    command = [sys.executable, "-S", "-c", PROBE, str(site), *arguments]
    return subprocess.run(
        command, cwd=site.parent, env=environment, capture_output=True, text=True, check=False
    )


def test_the_wheel_builds_and_verifies_a_filter(tmp_path, clone):
    shell(f"{sys.executable} -m build --wheel --no-isolation --outdir {tmp_path}", clone)
    install(next(tmp_path.glob("filter_designer-*.whl")), tmp_path / "site")
    modules = {path.name for name in SOURCES for path in (clone / name).rglob("*.*")}
    assert modules <= {path.name for path in (tmp_path / "site").rglob("*.*")}
    flags = "--pass 0:0.2 --stop 0.6:1 --attenuation-db 30 --search greedy --verify"
    done = run_installed(tmp_path / "site", "build", *flags.split())
    assert done.returncode == 0, done.stderr
    assert "bit-exact" in done.stdout


def test_pip_installs_from_a_git_address(tmp_path, clone):
    shell(
        "git init -q && git add . && git -c user.name=test -c "
        "user.email=test@example.com commit -qm test",
        clone,
    )
    install(f"git+{clone.as_uri()}", tmp_path / "site")
    assert run_installed(tmp_path / "site", "init").returncode == 0
    assert "[[band]]" in (tmp_path / "designer.toml").read_text()
