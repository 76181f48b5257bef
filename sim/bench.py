"""The cocotb bench. It runs inside the simulator, on a job that the runner wrote as JSON."""

import itertools
import json
import os
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

JOB_VARIABLE = "DESIGNER_JOB"
Word = int | str
"""Text where a bit is neither 0 nor 1."""


def _word(signal: Any) -> Word:
    value = signal.value
    return value.to_signed() if value.is_resolvable else str(value)


class _Bench:
    def __init__(self, dut: Any, job: dict[str, Any]) -> None:
        self.dut, self.job, self.random = dut, job, random.Random(0)
        self.is_axi = job["interface"] == "axi-stream"
        prefix = "s_axis_t" if self.is_axi else "in_"
        self.valid, self.data = dut[f"{prefix}valid"], dut[f"{prefix}data"]
        self.mask = (1 << len(self.data)) - 1

    async def reset(self) -> None:
        """For one clock only, and with a sample on offer that must not get in."""
        signal, is_low = self.dut[self.job["reset"]], self.job["reset"] == "rst_n"
        await FallingEdge(self.dut.clk)
        signal.value, self.valid.value = int(not is_low), int(not self.is_axi)
        await FallingEdge(self.dut.clk)
        signal.value, self.valid.value = int(is_low), 0

    async def leave_samples_in_flight(self) -> None:
        for _ in range(2 * self.job["latency"] + 37):
            await FallingEdge(self.dut.clk)
            self.valid.value, self.data.value = 1, self.random.getrandbits(len(self.data))

    async def play_valid(self, run: dict[str, Any]) -> dict[str, Any]:
        """Inputs change, and outputs are read, at falling edges."""
        dut, samples, paced = self.dut, run["samples"], self.job["paced"]
        outputs: list[Word] = []
        sent, idle, first_in, first_out = 0, 0, None, None
        for cycle in itertools.count():
            await FallingEdge(dut.clk)
            if dut.out_valid.value != 0:
                outputs.append(
                    _word(dut.out_data) if dut.out_valid.value == 1 else "out_valid unknown"
                )
                first_out = cycle if first_out is None else first_out
            # Stretches at full rate alternate with stretches full of gaps.
            offers = sent < len(samples) and not (
                run["gaps"] and cycle & 64 and self.random.random() < 0.4
            )
            self.valid.value = int(offers)
            self.data.value = (
                samples[sent] & self.mask if offers else self.random.getrandbits(len(self.data))
            )
            if offers and (not paced or dut.in_ready.value == 1):
                sent, idle, first_in = sent + 1, 0, cycle if first_in is None else first_in
            idle += 1
            if idle > self.job["patience"]:
                break
        latency = None if first_in is None or first_out is None else first_out - first_in
        return {"outputs": outputs, "latency": latency}

    async def play_axi(self, run: dict[str, Any], source: Any, sink: Any) -> dict[str, Any]:
        if run["gaps"]:
            for end, period in ((source, 128), (sink, 192)):
                end.set_pause_generator(
                    i % period > period // 3 and self.random.random() < 0.4
                    for i in itertools.count()
                )
        sink.pause = False
        start = 0
        for stop in (i + 1 for i, last in enumerate(run["last"]) if last):
            source.send_nowait([sample & self.mask for sample in run["samples"][start:stop]])
            start = stop
        violation = await self._watch_until_quiet(len(run["samples"]))
        for end in (source, sink):
            end.clear_pause_generator()
        sink.pause, top = True, 1 << len(self.dut.m_axis_tdata) - 1
        frames = [sink.recv_nowait().tdata for _ in range(sink.count())]
        outputs = [(word ^ top) - top for frame in frames for word in frame]
        last = [i == len(frame) - 1 for frame in frames for i in range(len(frame))]
        return {"outputs": outputs, "last": last, "violation": violation}

    async def _watch_until_quiet(self, samples: int) -> str | None:
        """A word that is offered and refused must stay as it is."""
        dut, idle, refused = self.dut, 0, None
        for _ in range(8 * (samples + 10) * self.job["interpolate"] + 2 * self.job["patience"]):
            await RisingEdge(dut.clk)
            offer = (dut.m_axis_tvalid.value, _word(dut.m_axis_tdata), dut.m_axis_tlast.value)
            if refused and offer != refused:
                return "m_axis changed while it waited for m_axis_tready"
            refused = offer if offer[0] == 1 and dut.m_axis_tready.value == 0 else None
            idle = 0 if offer[0] == 1 or self.valid.value == 1 else idle + 1
            if idle > self.job["patience"]:
                return None
        return "the stream never ended"


def _axi_ends(dut: Any) -> tuple[Any, Any]:
    from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, byte_lanes=1)
    for end in (source, sink):
        end.log.setLevel("WARNING")
    return source, sink


@cocotb.test()
async def play(dut: Any) -> None:
    """Record what comes out. The runner compares it, so that one routine words every mismatch."""
    path = Path(os.environ[JOB_VARIABLE])
    job = json.loads(path.read_text())
    bench, results = _Bench(dut, job), []
    bench.valid.value, bench.data.value = 0, 0
    if bench.is_axi:
        dut.m_axis_tready.value, dut.s_axis_tlast.value = 0, 0
    Clock(dut.clk, 10, "ns").start()
    await bench.reset()
    ends = _axi_ends(dut) if bench.is_axi else None
    for number, run in enumerate(job["runs"]):
        if number:
            await ClockCycles(dut.clk, 3)
            await bench.leave_samples_in_flight()
            await bench.reset()
        results.append(await (bench.play_axi(run, *ends) if ends else bench.play_valid(run)))
    path.with_suffix(".out").write_text(json.dumps(results))
