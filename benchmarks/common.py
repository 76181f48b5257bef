"""Timing the command as a user runs it, and printing tables."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import designer

ROOT = Path(__file__).parent.parent
SPECS = ROOT / "benchmarks" / "specs"
OUT = ROOT / "build" / "bench"


class Timed(NamedTuple):
    folder: Path
    seconds: float
    megabytes: float
    cpu_seconds: float

    @property
    def design(self) -> designer.Design:
        return designer.build(self.folder)


def run(command: str, source: Path, label: str, *flags: str, **environment: str) -> Timed:
    """From start to exit, imports and the report included."""
    folder = OUT / f"{source.stem}-{label}"
    arguments = [
        sys.executable,
        "-m",
        "designer",
        command,
        str(source),
        "--out",
        str(folder),
        *flags,
    ]
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=log, stderr=log, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        log.seek(0)
        if status:
            raise RuntimeError(log.read())
    megabytes = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    return Timed(folder, seconds, megabytes, usage.ru_utime + usage.ru_stime)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(header) + " |", "|" + "---|" * len(header)]
    for row in rows:
        lines.append("| " + " | ".join(map(str, row)) + " |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def marked(text: object, is_met: bool) -> str:
    return str(text) if is_met else f"{text} **miss**"
