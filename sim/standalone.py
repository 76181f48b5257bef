"""The files with which a build folder can be tested without Python.

They are a self-checking test bench with its two files of vectors, a FuseSoC core file, and the C
model.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from designer._choices import Target
from designer._fixedpoint.integers import Samples
from designer.hdl.core import Core
from designer.hdl.variable_rate.assembly import VariableCore
from designer.sim import directed, patterns
from designer.sim.c_model import c_model, variable_rate_c_model
from designer.sim.dut import Dut, dut_of
from designer.sim.hex_text import Text, to_bits, to_hex, to_lines
from designer.templates import render_template

_MAX_CLOCKS, _MAX_INPUTS = 300_000, 20_000
"""The test bench aims to stay within both, so that it is quick and its files are small."""
_MIN_OUTPUT_WORDS = 16
"""A large decimation gets the input for this many words, whatever that takes."""
_MAX_OUTPUTS = 1_000_000
"""A large interpolation has its input cut off after about this many output samples."""
_SEGMENTS = 8
"""The input has two impulses, noise, three steps and two worst cases, which share the limit."""
_HIGHEST_QUICK_RATE = 1024
"""A higher rate needs so much input that the test bench plays it only for lack of another."""
_NOISE_LENGTH = 600
_NOISE_SEED = 1
_TIMEOUT_MARGIN_CLOCKS = 100
"""The time-out allows this much for the test bench's own pauses."""


class _Run(NamedTuple):
    """What the test bench plays after one reset. Only a core with a `rate` port gets several."""

    rate: int | None
    dut: Dut
    inputs: Text
    expected: Text


def standalone_files(core: Core, target: Target) -> dict[str, str]:
    """Return the text of each file by its name. The test bench is VHDL only for that target."""
    module, runs = core.module, _runs(core)
    contracts = [run.dut.contract for run in runs]
    longest_pause = max(contract.last_latency + contract.longest_wait for contract in contracts)
    inputs = np.concatenate([run.inputs for run in runs])
    expected = np.concatenate([run.expected for run in runs])
    suffix = "vhd" if target == "vhdl" else "v"
    bench = render_template(
        f"bench.{suffix}.j2",
        module=module,
        ports=runs[0].dut.ports,
        channels=runs[0].dut.model.channels,
        input_words=len(inputs),
        output_words=len(expected),
        timeout=2 * longest_pause + _TIMEOUT_MARGIN_CLOCKS,
        rates=[run.rate for run in runs if run.rate],
        input_ends=list(accumulate(len(run.inputs) for run in runs)),
        output_ends=list(accumulate(len(run.expected) for run in runs)),
    )
    if isinstance(core, VariableCore):
        model_files = variable_rate_c_model(module, core.variable)
    else:
        model_files = c_model(module, core.fixed_chain)
    core_file = render_template(
        "fusesoc.core.j2",
        module=module,
        structure=core.fixed_chain.chain.real().structure,
        is_vhdl=target == "vhdl",
        suffix=suffix,
    )
    return {
        f"{module}_tb.{suffix}": bench,
        f"{module}.core": core_file,
        **model_files,
        f"{module}_input.hex": to_lines(inputs).decode(),
        f"{module}_expected.hex": to_lines(expected).decode(),
    }


def _runs(core: Core) -> list[_Run]:
    """Return the test vectors for each rate that the test bench plays."""
    rates: Sequence[int | None] = _rates_to_play(core.rates) if core.rates else [None]
    runs = []
    for rate in rates:
        dut = dut_of(core.at_rate(rate) if rate else core)
        samples = _input_samples(dut, share=1 / len(rates))
        inputs = to_hex(to_bits(samples, dut.ports.widths["in_data"], dut.contract.in_lanes))
        runs.append(_Run(rate, dut, inputs, dut.expected_words(samples)))
    return runs


def _rates_to_play(rates: tuple[int, ...]) -> list[int]:
    """Return the first rate, and of the others the lowest and the highest that is quick."""
    first, *others = rates
    lowest = min(others, default=first)
    highest = max((rate for rate in others if rate <= _HIGHEST_QUICK_RATE), default=lowest)
    return list(dict.fromkeys([first, lowest, highest]))


def _input_samples(dut: Dut, share: float) -> Samples:
    """Return impulses, noise, steps, and any worst cases that fit in this share of the limits."""
    model, bits = dut.model, dut.model.input_bits
    max_length = _max_segment_length(dut, share)
    length = min(model.settling_length, max_length)
    noise_length = min(max(_NOISE_LENGTH, length), max_length)
    noise = patterns.noise(bits, noise_length, np.random.default_rng(_NOISE_SEED))
    signal = np.concatenate(
        [patterns.impulses(bits, length), noise, patterns.step_inputs(bits, length)]
    )
    if model.settling_length <= max_length:
        for window in islice(directed.worst_cases(model), 2):
            # A window must start at the phase of the decimation that follows a reset.
            padding = np.zeros(-len(signal) % model.decimate, signal.dtype)
            signal = np.concatenate([signal, padding, window])
    max_inputs = int(share * _MAX_OUTPUTS) * model.decimate // model.interpolate
    signal = signal[: max(1, max_inputs // model.channels)]
    return dut.padded(patterns.on_every_channel(signal, model))


def _max_segment_length(dut: Dut, share: float) -> int:
    """Return the most samples of one channel that each segment of the input may have."""
    model, contract = dut.model, dut.contract
    affordable = min(_MAX_CLOCKS / dut.min_clocks_per_word * contract.in_lanes, _MAX_INPUTS)
    needed = _MIN_OUTPUT_WORDS * contract.out_lanes * model.decimate / model.interpolate
    return math.ceil(max(share * affordable, needed) / model.channels / _SEGMENTS)
