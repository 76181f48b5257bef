"""The manual's examples run, and its tables name everything that there is."""

import re
import shlex
import shutil
import tomllib

import pytest
from amaranth.hdl import Fragment

import designer
from designer._search import session
from designer._spec.criteria.kinds import KINDS
from support import ROOT, cli, passband, shell, stopband, surface

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```(toml|sh|python|verilog)\n(.*?)```", re.S)
CRITERIA = (ROOT / "docs" / "criteria.md").read_text()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda page: page.stem
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(session._WORK, "normal", session._WORK["low"])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    namespace = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, namespace)
        elif language == "toml":
            table = tomllib.loads(text)
            table["filter"] = table.get("filter", {}) | {"structure": "fir"}
            assert designer.design(table).b.any()
        if named := re.match(r"(?:#|//) (\S+\.(toml|v))\n", text):
            (tmp_path / named[1]).write_text(text)
    for line in re.findall(
        r"^(?:designer|yosys|nextpnr-ice40) .*",
        "".join(text for kind, text in BLOCK.findall(page.read_text()) if kind == "sh"),
        re.M,
    ):
        if not line.startswith("designer"):
            shell(line, tmp_path)
            continue
        ran = cli(*shlex.split(line, comments=True)[1:])
        assert ran.status == 0, ran.err
    if "core" in namespace:
        Fragment.get(namespace["top"], None)


@pytest.mark.parametrize("kind", KINDS)
def test_each_criterions_example_designs(kind):
    example = re.search(f'`(kind = "{kind}".*?)`', CRITERIA)
    needs_mask = example.start() < CRITERIA.index("## Approximation")
    bands = [passband(0, 0.2, 1), stopband(0.5, 1, 35)] * needs_mask
    table = tomllib.loads(f"criterion = [{{{example[1]}}}]")
    assert len(designer.design(table, band=bands, filter={"taps": 21}).b) == 21


def test_the_readme_shows_the_example_that_make_builds():
    assert (ROOT / "designer.toml").read_text() in (ROOT / "README.md").read_text()


def test_every_public_name_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    words = {name.rpartition(" ")[2] for name in surface()}
    assert {
        word for word in words if not re.search(rf"(?<![\w-]){re.escape(word)}\b", manual)
    } == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text()):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
