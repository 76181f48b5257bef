"""An FIR's graph that takes a block of samples at once, and makes only the outputs that are kept.

With fewer clocks than samples, the block is a word of several lanes. With clocks to spare,
channels take turns in the graph, and so do the digits of each sample.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from math import floor
from typing import Literal

from designer._fixedpoint.words import WordLengths, signed_width
from designer._shiftadd.digits import csd_count
from designer.hdl.datapath.arithmetic import Datapath
from designer.hdl.datapath.blocks import Block, block_of, digit_bits, lower_block
from designer.hdl.datapath.ledger import Ledger, besides_digits
from designer.hdl.datapath.proof import prove_block
from designer.hdl.netlist.counters import cycle
from designer.hdl.netlist.delays import line
from designer.hdl.netlist.parts import Bit, Register, Vector, Wire, padded, resized
from designer.hdl.timing.blocks import Intake, Job, Made, intakes, leaving
from designer.hdl.timing.pipeline import Pipeline, place, placement_of
from designer.hdl.timing.registers import least_cells, retimed
from designer.hdl.timing.streams import Pace, Stream, Wait, Workshop, joined, played, registered

_MOST_DIGITS_TO_SHARE = 140
_SEEDS = 8
_MOST_TAPS_OF_A_CIC = 2048


@dataclass(frozen=True)
class Lanes:
    intake: Intake
    copies: int
    """Of the graph, each for its share of the channels."""
    digits: int = 1
    seed: int | None = None
    """For the search for shared sums; None builds the direct form."""
    adders_a_stage: int | None = None
    jobs: int = 1
    kind: Literal["lanes"] = "lanes"

    def turns(self, pace: Pace) -> int:
        """The clocks that each word keeps the graph busy."""
        return pace.lanes // pace.frames // self.copies * self.digits

    def pace_after(self, jobs: Sequence[Job], given: Pace) -> Pace | None:
        pace = self.intake.pace(given)
        if not pace or pace.lanes // pace.frames % self.copies:
            return None
        block = block_of(jobs[-1].words, pace.frames)
        fired = pace.keeping(block.inputs // pace.frames)
        if self.turns(pace) > fired.gap:
            return None
        if block.outputs > 1 or self.copies == pace.channels:
            return replace(fired, lanes=pace.channels * block.outputs, gap=floor(fired.period))
        in_turn = pace.lanes // pace.frames > self.copies
        return replace(fired, lanes=self.copies, gap=self.digits if in_turn else fired.gap)

    def least_cells(self, jobs: Sequence[Job], given: Pace, bits: int, use_ram: bool) -> int:
        words, pace = jobs[-1].words, replace(given, lanes=self.intake.lanes)
        block, turns = block_of(words, pace.frames), self.turns(pace)
        datapath = _proved(words, block, self.digits, self.seed)
        waiting = (block.inputs - pace.frames) * pace.channels * (not use_ram or pace.words < 8)
        waiting += block.inputs * pace.lanes // pace.frames * (turns > 1)
        own = self.copies * least_cells(datapath, pace.words * turns, use_ram)
        return own + bits * (waiting + self.intake.samples_held(given))

    def variations(self, jobs: Sequence[Job], given: Pace) -> Iterator["Lanes"]:
        """Shared sums, where the graph has several outputs and is not too large to search."""
        words = jobs[-1].words
        block = block_of(words, replace(given, lanes=self.intake.lanes).frames)
        if block.outputs > 1 and sum(map(csd_count, words.filter.values)) <= _MOST_DIGITS_TO_SHARE:
            yield from (replace(self, seed=seed) for seed in range(_SEEDS))

    def build(self, shop: Workshop, jobs: Sequence[Job], stream: Stream) -> Made:
        words, after = jobs[-1].words, self.pace_after(jobs, stream.pace)
        assert after
        stream = self.intake.stream(shop, stream)
        pace, turns = stream.pace, self.turns(stream.pace)
        block = block_of(words, pace.frames)
        if turns == 1:
            stream = registered(shop, "x", stream)
        valid, samples = _gathered(shop, stream, block)
        wait = Wait.BLOCK if block.outputs > 1 else Wait.NOTHING
        lag = stream.lag.thinned(wait) if block.inputs > pace.frames else stream.lag
        flags: dict[str, Vector] = {}
        if turns > 1:
            valid, samples, flags = self._in_turns(shop, words, valid, samples, turns)
            lag = lag.later(1 + (self.digits > 1) + self.digits - 1)
            lag = lag.repeated(turns // self.digits, self.digits)
        datapath = _proved(words, block, self.digits, self.seed)
        slots = pace.words * turns
        stages = retimed(datapath, self.adders_a_stage, slots)
        placement = placement_of(datapath, stages, slots, shop.options.stores_inverted)
        pipeline = Pipeline(shop, {"valid": (valid,), **flags})
        outputs = [
            place(pipeline, placement, own, words.output_bits, f"_copy{copy}" * (self.copies > 1))
            for copy, own in enumerate(samples)
        ]
        made = [sample for frame in zip(*outputs, strict=True) for sample in frame]
        stream = leaving(pipeline, placement, made, Stream(valid, (), after, lag))
        if after.lanes > len(made):
            stream = _in_frames(shop, stream, self.copies, block.outputs)
        recoders = block.inputs * (self.digits > 1)
        live = sum(map(bool, datapath.exact))
        digits = sum(
            csd_count(tap)
            for output in range(block.outputs)
            for tap in words.filter.values[
                output * words.decimate % words.interpolate :: words.interpolate
            ]
        )
        ledger = Ledger(digits, recoders, first_terms=live) + besides_digits(datapath)
        adders = datapath.adders + recoders
        additions = Fraction(
            (adders - ledger.rounding) * self.digits + ledger.rounding, block.outputs
        )
        how = self._in_words(words, pace, block)
        return Made(
            stream, ledger.sharing(adders).times(self.copies), additions, how, ((datapath, stages),)
        )

    def _in_turns(
        self,
        shop: Workshop,
        words: WordLengths,
        start: Bit,
        samples: list[list[Vector]],
        turns: int,
    ) -> tuple[Bit, list[list[Vector]], dict[str, Vector]]:
        """By copy and age, the digits that are in turn; with the flags that mark a word's ends."""
        circuit, bits = shop.circuit, digit_bits(words.input_span, self.digits)
        ages, whole = len(samples[0]), bits * self.digits
        rows = [
            [
                resized(channel[age], whole)[low : low + bits]
                for channel in samples[copy :: self.copies]
                for low in range(0, whole, bits)
            ]
            for copy in range(self.copies)
            for age in range(ages)
        ]
        valid, digits = played(shop, "waiting", start, rows, turns)
        flags: dict[str, Vector] = {}
        if self.digits > 1:
            place_in_word = cycle(circuit, "digit_place", self.digits, valid)
            clears = circuit.logic("word_ends", (place_in_word.last,), (~valid,))
            digits = [
                _signed_digit(shop, f"digit_{i}", raw, clears) for i, raw in enumerate(digits)
            ]
            flags = {
                "first_digit": circuit.register(Register("first_digit", (place_in_word.first,))),
                "kept": circuit.register(Register("last_digit", (place_in_word.last,))),
            }
            valid = circuit.flag("digit_valid", (valid,))
        return valid, [digits[i : i + ages] for i in range(0, len(digits), ages)], flags

    def _in_words(self, words: WordLengths, pace: Pace, block: Block) -> str:
        parts = []
        if self.digits > 1:
            parts.append(
                f"{self.digits} digits of {digit_bits(words.input_span, self.digits)} bits"
            )
        if block.inputs > 1 or block.outputs > 1:
            parts.append(f"{block.inputs} in and {block.outputs} out at once")
        if pace.channels > 1:
            turns = f"channels take turns in {self.copies}" if self.copies < pace.channels else ""
            parts.append(turns.removesuffix(" in 1") or f"{self.copies} channels side by side")
        return ", ".join(["serial" if self.turns(pace) > 1 else "parallel", *parts])


@lru_cache(maxsize=128)
def _proved(words: WordLengths, block: Block, digits: int, seed: int | None) -> Datapath:
    datapath = lower_block(words, block, digits, seed)
    prove_block(datapath, words, block)
    return datapath


def _gathered(shop: Workshop, stream: Stream, block: Block) -> tuple[Bit, list[list[Vector]]]:
    """When a block is whole; and its samples, by channel of the word and then by age."""
    circuit, pace = shop.circuit, stream.pace
    groups, channels = block.inputs // pace.frames, pace.lanes // pace.frames
    lags = [group * pace.words for group in range(groups)]
    earlier = [
        shop.delays.connect(line(f"earlier_{lane}", len(sample), lags), sample, stream.valid)
        for lane, sample in enumerate(stream.samples)
    ]
    ends = cycle(circuit, "channel", pace.words if groups > 1 else 1, stream.valid).last
    phase = cycle(circuit, "phase", groups, circuit.logic("frame_ends", (stream.valid, ends)))
    is_due = phase.last if block.newest == block.inputs - 1 else phase.first
    return circuit.logic("block_is_whole", (stream.valid, is_due)), [
        [
            earlier[frame * channels + c][lag]
            for lag in lags
            for frame in reversed(range(pace.frames))
        ]
        for c in range(channels)
    ]


def _signed_digit(shop: Workshop, name: str, raw: Vector, clears: Bit) -> Vector:
    """A digit of half its range or more is taken as negative, and the next makes up for it."""
    circuit, carry = shop.circuit, Bit(f"{name}_carry")
    total = circuit.wire(Wire(f"{name}_sum", "+", ((raw,), (padded((carry,), len(raw)),))))
    carries = circuit.logic(f"{name}_carries", (raw[-1], ~clears), (total[-1], ~clears))
    circuit.register(Register(carry.signal, (carries,), reset=0))
    return circuit.register(Register(name, total))


def _in_frames(shop: Workshop, stream: Stream, copies: int, frames: int) -> Stream:
    """Channels that took turns, each with several outputs, are interleaved again."""
    pace, turns = stream.pace, stream.pace.channels // copies
    whole = joined(
        shop, "outputs", replace(stream, pace=replace(pace, lanes=copies * frames)), turns
    )
    order = [
        (turn * frames + frame) * copies + copy
        for frame in range(frames)
        for turn in range(turns)
        for copy in range(copies)
    ]
    return replace(whole, samples=tuple(whole.samples[i] for i in order), pace=pace)


def lanes_timings(jobs: Sequence[Job], pace: Pace) -> Iterator[Lanes]:
    """For the first job, or for both halves of a short CIC that drops no bits."""
    job = jobs[0]
    words, is_cic = job.words, job.words.stage.filter.structure == "cic"
    if words.stage.is_recursive or job.half == "differences" or any(words.pruned_bits):
        return
    if is_cic and (words.stage.order > _MOST_TAPS_OF_A_CIC or pace.frames == 1):
        return
    width = signed_width(*words.input_span)
    # Of the ways to cut a sample into digits of one width, that with the fewest.
    cuts = {digit_bits(words.input_span, n): n for n in range(width // 2 + 1, 0, -1)}
    for intake in intakes(pace):
        channels = intake.lanes // replace(pace, lanes=intake.lanes).frames
        for copies in (c for c in range(1, channels + 1) if channels % c == 0):
            yield from (Lanes(intake, copies, n, jobs=1 + bool(job.half)) for n in cuts.values())
