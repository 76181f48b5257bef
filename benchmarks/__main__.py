"""`python -m benchmarks [SECTION ...]` measures, and rewrites docs/benchmarks.md."""

import re
import subprocess
import sys

from benchmarks import adders, fpga, jobs, mutation, papers, scaling, verifier
from benchmarks.common import ROOT, SPECS, run

SECTIONS = {
    "jobs": jobs.jobs_table,
    "targets": adders.targets,
    "fpga": fpga.comparison,
    "mutation": mutation.mutation_table,
    "verifier": verifier.speed_table,
    "times": scaling.times,
    "convex": papers.convex_examples,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"unknown section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    if len(names) != 1:  # a child's peak memory counts its parent's, which a section leaves high
        for name in names or SECTIONS:
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
        return
    for name in ("classic_g1", "biquad_lp4"):  # compiles the kernels
        run("build", SPECS / f"{name}.toml", "warm", "--effort", "low")
    page = ROOT / "docs" / "benchmarks.md"
    (name,) = names
    text = f"<!-- {name} -->\n{SECTIONS[name]()}\n<!-- end -->"
    page.write_text(
        re.sub(f"<!-- {name} -->.*?<!-- end -->", text, page.read_text(), count=1, flags=re.S)
    )


if __name__ == "__main__":
    main(sys.argv[1:])
