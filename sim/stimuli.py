"""Which inputs a core gets, with which handshakes and resets, within a budget of clocks."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np
from numpy.random import Generator

from designer._fixedpoint.model import Words
from designer.sim import aiming, patterns
from designer.sim.arithmetic import Arithmetic
from designer.sim.ports import Ports

_LONGEST_NOISE = 100_000
_RESETS = 24


@dataclass(frozen=True)
class Stimulus:
    """What happens from one reset to the next."""

    name: str
    samples: Words
    """Interleaved, as the input port takes them."""
    source: Literal["eager", "paced", "gaps"] = "eager"
    """It offers a word on every clock, at the specified rate, or at random."""
    stalls: bool = False
    """The sink refuses words at random, if it has a port to say so."""
    ending: Literal["drained", "cut", "blocked", "in start-up"] = "drained"
    """The next reset comes when all is out, at any moment, to a full core, or before it starts."""


Scene = tuple[Stimulus, ...]
"""Stimuli that make sense only together."""


@dataclass(frozen=True)
class _Setting:
    arithmetic: Arithmetic
    ports: Ports
    random: Generator

    def length(self, words: int) -> int:
        """The samples of a channel that take this many words in, and give as many out."""
        arithmetic, contract = self.arithmetic, self.ports.contract
        lanes = contract.out_lanes * arithmetic.decimate / arithmetic.interpolate
        return math.ceil(words * max(lanes, contract.in_lanes / 4) / arithmetic.channels)

    def each(self, signal: Callable[[], Words]) -> Words:
        signals = [signal() for _ in range(self.arithmetic.channels)]
        return patterns.interleaved(signals, self.arithmetic)

    def noise(self, length: int) -> Words:
        return self.each(lambda: patterns.noise(self.arithmetic.input_bits, length, self.random))

    def varied_noise(self, length: int) -> Words:
        bits = self.arithmetic.input_bits
        stretch = max(1, min(length // bits, 2 * self.arithmetic.memory + 20))
        return self.each(lambda: patterns.noise_of_every_size(bits, length, stretch, self.random))


def clocks_of(stimulus: Stimulus, ports: Ports) -> float:
    """About how long it plays."""
    contract = ports.contract
    pace = float(contract.clocks_a_word)
    if stimulus.source != "paced":
        pace = min(pace, contract.longest_wait + 1)
    slowed = 1 + (stimulus.source == "gaps") + (stimulus.stalls and ports.is_axi)
    around = contract.clocks_to_start + slowed**2 * (contract.latency + 2 * pace + 8)
    return around + len(stimulus.samples) / contract.in_lanes * pace * slowed


def stimuli(arithmetic: Arithmetic, ports: Ports, clocks: float) -> list[Stimulus]:
    """The first fills the core once, whatever that costs. The other kinds share the clocks evenly,
    and each has its most telling scenes first."""
    setting = _Setting(arithmetic, ports, np.random.default_rng(1))
    first = Stimulus("noise", setting.noise(arithmetic.depth + setting.length(8)))
    kinds = [iter(kind) for kind in _kinds(setting)]
    left, chosen = clocks - clocks_of(first, ports), [[(first,)], *([] for _ in kinds)]
    left = max(left, 6 * clocks_of(replace(first, samples=first.samples[:0]), ports), clocks / 2)
    turns = [(0.0, number) for number in range(len(kinds))]
    while turns and left > 0:
        spent, number = heapq.heappop(turns)
        if scene := next(kinds[number], None):
            # A scene may take twice an even share of what is left, and is cut short past that.
            scene = _shortened(scene, left * min(1, 2 / (len(turns) + 1)), ports)
            cost = sum(clocks_of(stimulus, ports) for stimulus in scene)
            chosen[number + 1].append(scene)
            left -= cost
            heapq.heappush(turns, (spent + cost, number))
    return [stimulus for kind in chosen for scene in kind for stimulus in scene]


def more_noise(arithmetic: Arithmetic, ports: Ports, clocks: float) -> Iterator[Stimulus]:
    """For the clocks that are left. Only many samples find a fault far below the output's LSB."""
    setting = _Setting(arithmetic, ports, np.random.default_rng(2))
    contract = ports.contract
    pace = min(float(contract.clocks_a_word), contract.longest_wait + 1)
    length = int(clocks / pace * contract.in_lanes / arithmetic.channels)
    parts = 2 * math.ceil(length / max(_LONGEST_NOISE, 4 * arithmetic.memory) / 2)
    for part in range(parts if length >= 2 * arithmetic.depth else 0):
        make = setting.varied_noise if part % 2 else setting.noise
        yield Stimulus("more noise", make(length // parts))


def _shortened(scene: Scene, clocks: float, ports: Ports) -> Scene:
    share = clocks / sum(clocks_of(stimulus, ports) for stimulus in scene)
    return tuple(
        replace(stimulus, samples=stimulus.samples[: math.ceil(len(stimulus.samples) * share)])
        for stimulus in scene
    )


def _kinds(setting: _Setting) -> list[Iterable[Scene]]:
    arithmetic, random = setting.arithmetic, setting.random
    return [
        _handshakes(setting),
        _aimed(setting, "the worst-case input", aiming.worst_cases(arithmetic)),
        _resets(setting),
        _aimed(setting, "the edge of saturation", aiming.edges_of_saturation(arithmetic, random)),
        _plain(setting),
        _aimed(setting, "a near tie", aiming.near_ties(arithmetic, random)),
        _aimed(setting, "an inner sum's extreme", aiming.inner_extremes(arithmetic)),
    ]


def _handshakes(setting: _Setting) -> Iterator[Scene]:
    # A few words of each kind come first, for the core on which a word takes long.
    for words in (12, 150):
        length = max(setting.length(words), 3)
        yield (Stimulus("noise at the specified rate", setting.noise(length), "paced"),)
        yield (Stimulus("noise with gaps", setting.varied_noise(length), "gaps"),)
        if setting.ports.is_axi:
            yield (Stimulus("noise with back-pressure", setting.noise(length), stalls=True),)
            yield (
                Stimulus(
                    "noise with gaps and back-pressure", setting.varied_noise(length), "gaps", True
                ),
            )


def _resets(setting: _Setting) -> Iterator[Scene]:
    """What a reset fails to clear shows only if it was loud, and has time to come out."""
    arithmetic, ports, random = setting.arithmetic, setting.ports, setting.random
    for number in range(_RESETS):
        # A circular memory is up to twice as long as what it must hold.
        deep = arithmetic.depth * (number < 4)
        length = 2 * deep + int(random.integers(1, 2 + setting.length(4) + arithmetic.channels % 2))
        history = setting.noise(length + 1)
        history = history[: len(history) - random.integers(arithmetic.channels)]
        is_blocked = ports.is_axi and number % 3 == 1
        scene = [
            Stimulus(
                "noise before a reset",
                history,
                stalls=number % 3 == 2,
                ending="blocked" if is_blocked else "cut",
            )
        ]
        if ports.contract.clocks_to_start and number % 2:
            scene.append(Stimulus("start-up", history[:0], ending="in start-up"))
        after = setting.noise(deep + max(2, setting.length(3)))
        # Silence hides nothing behind saturation.
        after = after if number % 2 else setting.each(lambda n=after: 0 * n[:: arithmetic.channels])
        yield (*scene, Stimulus("after a reset in mid-stream", after, stalls=number % 5 == 4))


def _plain(setting: _Setting) -> Iterator[Scene]:
    arithmetic, random, bits = setting.arithmetic, setting.random, setting.arithmetic.input_bits
    length, settled = setting.length(200), arithmetic.memory + setting.length(2)
    yield (Stimulus("noise of every size", setting.varied_noise(2 * length)),)
    if arithmetic.dropped_bits:
        coarse = setting.each(lambda: patterns.coarse_noise(arithmetic, length, random))
        yield (Stimulus("rounding ties", coarse),)
    signals: dict[str, Callable[[], Words]] = {
        "steps and silence": lambda: patterns.steps(bits, settled),
        "random extremes": lambda: patterns.extremes(bits, random.random(length) < 0.5),
        "alternating extremes": lambda: patterns.extremes(bits, np.arange(settled) % 2),
        "impulses": lambda: patterns.impulses(bits, settled),
    }
    for name, signal in signals.items():
        yield (Stimulus(name, patterns.on_every_channel(signal(), arithmetic)),)


def _aimed(setting: _Setting, name: str, windows: Iterator[Words]) -> Iterator[Scene]:
    """Channels that take turns in one datapath share out the windows; each lane gets them all."""
    arithmetic, lanes = setting.arithmetic, setting.ports.contract.out_lanes
    channels, bits = arithmetic.channels, arithmetic.input_bits
    period = arithmetic.decimate // math.gcd(arithmetic.decimate, arithmetic.interpolate)
    # The noise that follows carries an inner sum's value to the output.
    tail = min(arithmetic.depth, setting.length(8))
    while group := list(islice(windows, channels if lanes == 1 else 1)):
        for delay in range(0, period * lanes // math.gcd(lanes, channels), period):
            length = delay + max(map(len, group)) + tail
            signals = [patterns.noise(bits, length, setting.random) >> 1 for _ in range(channels)]
            for channel, signal in enumerate(signals):
                window = group[channel % len(group)]
                signal[:delay], signal[delay : delay + len(window)] = 0, window
            yield (Stimulus(name, patterns.interleaved(signals, arithmetic)),)
