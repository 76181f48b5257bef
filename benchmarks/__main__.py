"""`python -m benchmarks [SECTION ...]` measures, and rewrites docs/benchmarks.md."""

import re
import sys

from benchmarks import adders, fpga, jobs, mutation, papers, scaling, speed, verifier
from benchmarks.common import ROOT, SPECS, run

SECTIONS = {
    "jobs": jobs.jobs_table,
    "constants": adders.constants,
    "least-squares": papers.least_squares_table,
    "convex": papers.convex_examples,
    "fpga": fpga.comparison,
    "other": adders.other_filters,
    "sizes": scaling.sizes,
    "delays": scaling.delays,
    "hard": speed.hard_masks,
    "mutation": mutation.mutation_table,
    "verifier": verifier.speed_table,
    "targets": adders.targets,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"unknown section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    for name in ("classic_g1", "biquad_lp4"):  # compiles the kernels
        run("build", SPECS / f"{name}.toml", "warm", "--effort", "low")
    page = ROOT / "docs" / "benchmarks.md"
    for name in names or SECTIONS:
        text = f"<!-- {name} -->\n{SECTIONS[name]()}\n<!-- end -->"
        page.write_text(
            re.sub(f"<!-- {name} -->.*?<!-- end -->", text, page.read_text(), count=1, flags=re.S)
        )


if __name__ == "__main__":
    main(sys.argv[1:])
