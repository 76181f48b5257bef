"""An HDL file against the reference model, sample for sample from the first."""

from dataclasses import dataclass
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from designer._choices import Simulator
from designer._errors import VerificationError
from designer._fixedpoint.model import run_last_flags, run_model
from designer.hdl.core import Core
from designer.sim.simulators import choose_simulator, run_bench
from designer.sim.stimuli import noise, patterns

_SAMPLES_AFTER_RESET = 120


@dataclass(frozen=True)
class Verification:
    """A simulation that matched the model."""

    simulator: str
    samples: int
    """How many outputs were compared."""
    outputs: tuple[int, ...] = ()
    """What the hardware made of the caller's own samples."""
    waveform: bytes | None = None
    """A VCD file, if one was asked for."""


def verify_source(
    core: Core,
    source: Path,
    simulator: Simulator | None = None,
    own: list[int] | None = None,
    with_waveform: bool = False,
) -> Verification:
    words, frame = core.words, core.words.decimate * core.words.options.channels
    simulator = choose_simulator(simulator, source.suffix == ".vhd")
    after_reset = noise(words, -(-_SAMPLES_AFTER_RESET // frame) * frame, 2)
    plays = [patterns(words), {"noise after a reset in mid-stream": after_reset}]
    plays += [{"your samples": own}] if own else []
    runs = [
        _run(core, [x for part in play.values() for x in part], "your samples" not in play)
        for play in plays
    ]
    job = {
        "interface": words.options.interface,
        "reset": core.netlist.reset,
        "latency": core.latency,
        "paced": words.interpolate > 1,
        "interpolate": words.interpolate,
        "patience": core.latency + words.interpolate + 60,
        "runs": runs,
    }
    results, waveform = run_bench(simulator, source, core.module, job, with_waveform)
    for play, run, result in zip(plays, runs, results, strict=True):
        if fault := _fault(core, play, run, result):
            raise VerificationError(f"{source}: {fault}")
    outputs = results[-1]["outputs"][: len(run_model(words, own))] if own else ()
    return Verification(
        simulator, sum(len(result["outputs"]) for result in results), tuple(outputs), waveform
    )


def _run(core: Core, samples: list[int], gaps: bool) -> dict[str, Any]:
    if core.words.options.interface == "valid":
        return {"samples": samples, "gaps": gaps}
    # A sink sees only whole packets, so the stream ends on a sample that is kept.
    channels = core.words.options.channels
    samples = samples + [0] * ((channels - len(samples)) % (channels * core.words.decimate))
    last = (np.random.default_rng(3).random(len(samples) - 1) < 0.05).tolist()
    return {"samples": samples, "gaps": gaps, "last": [*last, True]}


def _fault(
    core: Core, play: dict[str, list[int]], run: dict[str, Any], result: dict[str, Any]
) -> str | None:
    words = core.words
    if result.get("violation"):
        return str(result["violation"])
    ends = list(
        accumulate(len(part) * words.interpolate / words.decimate for part in play.values())
    )
    expected = run_model(words, run["samples"]).tolist()
    for index, (wanted, actual) in enumerate(
        zip_longest(expected, result["outputs"], fillvalue="nothing")
    ):
        if wanted != actual:
            during = list(play)[min(int(np.searchsorted(ends, index, "right")), len(play) - 1)]
            return f"mismatch at sample {index} ({during}): expected {wanted}, actual {actual}"
    if "last" in run and result["last"] != (flags := run_last_flags(words, run["last"])):
        index = next(i for i, flag in enumerate(flags) if flag != result["last"][i])
        return (
            f"mismatch at sample {index}: expected tlast {flags[index]:d}, "
            f"actual {not flags[index]:d}"
        )
    if result.get("latency", core.latency) != core.latency:
        return f"the latency is {result['latency']} clocks, where {core.latency} are stated"
    return None
