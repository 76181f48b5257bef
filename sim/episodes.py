"""A stimulus as the steps that the harness plays, and as what must then come out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from designer._fixedpoint.model import Words
from designer.sim.arithmetic import Arithmetic
from designer.sim.checks import Episode
from designer.sim.ports import Ports, hexadecimal, lane_bits, lines
from designer.sim.stimuli import Stimulus

BEGINS, RESET, PULSE, VALID, UNTIL_READY, LAST = (1 << bit for bit in range(6))
"""A step's flags. PULSE asserts the reset between two edges of the clock."""
_ALWAYS, _FOR_EVER = 0xFFFF, (1 << 31) - 1
_FIELDS = {"flags": 8, "readiness": 16, "refusals": 32, "clocks": 32, "word": 0}
"""By name, the bits in a line of the harness's file; its template says what they mean."""

Steps = NDArray[Any]


def _steps(count: int = 1, **fields: Any) -> Steps:
    """Unless it names a word, a step drives random data."""
    steps = np.zeros(count, [(name, np.int64) for name in _FIELDS])
    for name, value in ({"readiness": _ALWAYS, "clocks": 1, "word": -1} | fields).items():
        steps[name] = value
    return steps


def whole_words(samples: Words, arithmetic: Arithmetic, ports: Ports, more: int = 0) -> Words:
    """Filled up with its last sample, and `more` words of it, to whole frames and whole words."""
    lanes = ports.contract.in_lanes
    count = len(samples) + more * lanes
    missing = count - len(samples) + -count % math.lcm(arithmetic.channels, lanes)
    return np.concatenate([samples, np.repeat(samples[-1:], missing)])


def longest_turn(ports: Ports) -> int:
    """The most clocks that one input word keeps the core busy."""
    return max(ports.contract.longest_wait + 1, math.ceil(ports.contract.clocks_a_word))


def episodes(
    stimuli: Iterable[Stimulus], arithmetic: Arithmetic, ports: Ports
) -> Iterator[tuple[Episode, bytes]]:
    """Each with its lines of the harness's file."""
    random = np.random.default_rng(3)
    for number, stimulus in enumerate(stimuli):
        stimulus = replace(stimulus, stalls=stimulus.stalls and ports.is_axi)
        start = _start(ports, number, random)
        yield _episode(stimulus, start, arithmetic, ports, random)


def _start(ports: Ports, number: int, random: Generator) -> Steps:
    """Most resets last one clock, with a word on offer that must not get in."""
    if not number and ports.contract.powers_up_reset:
        return _steps(0)
    if number and ports.reset_is_asynchronous and random.random() < 0.4:
        return _steps(flags=PULSE, refusals=1)
    flags = RESET | VALID * (random.random() < 0.7) | LAST * (random.random() < 0.5)
    readiness = random.choice([0, _ALWAYS])
    return _steps(flags=flags, readiness=readiness, refusals=1, clocks=random.choice([1, 1, 1, 3]))


def _episode(
    stimulus: Stimulus, start: Steps, arithmetic: Arithmetic, ports: Ports, random: Generator
) -> tuple[Episode, bytes]:
    contract, lanes = ports.contract, ports.contract.in_lanes
    samples = whole_words(stimulus.samples, arithmetic, ports)
    count = len(samples if stimulus.ending == "drained" else stimulus.samples) // lanes
    body = _offers(stimulus, count, ports, random)
    ending = _ending(stimulus, count, ports, random)
    if stimulus.ending == "blocked":  # one more word is offered again and again
        samples = np.append(samples[: count * lanes], stimulus.samples[-1:])
        samples = whole_words(samples, arithmetic, ports, int(ending["clocks"].sum()))
    lasts = random.random(len(samples) // lanes) < random.choice([0.05, 0.3, 0.3, 0.7])
    lasts[count:] = lasts[count : count + 1]
    steps = np.concatenate([start, body, ending])
    steps["flags"][0] |= BEGINS
    named = steps["word"] >= 0
    steps["flags"][named] |= LAST * lasts[steps["word"][named]]
    # Padding bits, and the data between offers, are random.
    width = ports.widths["in_data"]
    data = random.integers(0, 2, (len(steps), lanes, width // lanes), np.uint8)
    words = lane_bits(samples, arithmetic.input_bits * lanes, lanes)
    data[named, :, : arithmetic.input_bits] = words[steps["word"][named]]
    columns = [hexadecimal(lane_bits(steps[name], bits)) for name, bits in _FIELDS.items() if bits]
    outputs = arithmetic.outputs(samples)
    expected = hexadecimal(lane_bits(outputs, ports.widths["out_data"], contract.out_lanes))
    episode = Episode(
        name=stimulus.name,
        data=expected,
        last=_last_flags(lasts, len(expected), arithmetic, ports),
        channel=np.arange(len(expected)) * contract.out_lanes % arithmetic.channels,
        needs=_needs(len(expected), arithmetic, ports),
        words=count,
        is_paced=stimulus.source == "paced",
        is_timed=not stimulus.stalls and stimulus.ending != "blocked",
        is_drained=stimulus.ending == "drained",
        clocks=int(_expected_clocks(steps, ports)),
    )
    return episode, lines(*columns, hexadecimal(data))


def _expected_clocks(steps: Steps, ports: Ports) -> float:
    waits, contract = steps["flags"] & UNTIL_READY > 0, ports.contract
    pace = min(float(contract.clocks_a_word), contract.longest_wait + 1)
    fixed = steps["clocks"][~waits].sum() + waits.sum()
    return contract.clocks_to_start + max(fixed, waits.sum() * pace)


def _offers(stimulus: Stimulus, count: int, ports: Ports, random: Generator) -> Steps:
    """For each word a pause, which may be empty, and then the offer."""
    contract, turn = ports.contract, longest_turn(ports)
    busy = min(turn, contract.longest_wait + 1)
    patience = min(contract.clocks_to_start + 200 * (contract.latency + turn), _FOR_EVER)
    pauses = _steps(count, clocks=0, flags=LAST * (random.random(count) < 0.5))
    offers = _steps(count, flags=VALID | UNTIL_READY, clocks=patience, word=np.arange(count))
    if stimulus.source == "paced":
        period = contract.clocks_a_word
        due = np.arange(count).astype(object) * period.numerator // period.denominator
        pauses["clocks"][1:] = np.diff(due) - 1
        pauses["clocks"][:1] = random.integers(min(turn, 4 * busy) + 1)
    if stimulus.source == "gaps":
        # Stretches at full rate alternate with stretches full of gaps; a few gaps empty the core.
        chance = np.repeat(random.choice([0.1, 0.5, 0.9], count), 8)[:count]
        pauses["clocks"] = (random.random(count) < chance) * random.geometric(
            0.6 / busy**0.5, count
        )
        pace = min(busy, math.ceil(contract.clocks_a_word))
        pauses["clocks"] += (random.random(count) < 0.2) * random.integers(2 * pace, size=count)
        pauses["clocks"][random.integers(count, size=3)] += contract.latency + 2 * busy + 4
    steps = np.stack([pauses, offers], 1).ravel()
    steps = steps[steps["clocks"] > 0]
    if stimulus.source == "gaps" and not ports.reset_is_asynchronous:
        steps["flags"] |= PULSE * (random.random(len(steps)) < 0.1)
    if stimulus.stalls:
        _stall(steps, contract.latency + 2 * busy, random)
    if stimulus.source == "paced":
        return np.concatenate([_steps(flags=UNTIL_READY, clocks=patience), steps])
    return steps


def _stall(steps: Steps, clocks_to_fill: int, random: Generator) -> None:
    """The sink is ready at random, and now and then waits until the core has backed up."""
    count = len(steps)
    first, second = random.integers(1 << 16, size=(2, count))
    busy = np.repeat(random.integers(4, size=count), 8)[:count]
    steps["readiness"] = np.choose(busy, [first & second, first, first | second, _ALWAYS])
    steps["readiness"] |= 1 << random.integers(16, size=count)
    long = random.integers(count, size=min(count, 4)) if count else []
    steps["refusals"] = (random.random(count) < 0.1) * random.integers(2, 6, count)
    steps["refusals"][long] = random.integers(2, 2 * clocks_to_fill + 8, len(long))


def _ending(stimulus: Stimulus, count: int, ports: Ports, random: Generator) -> Steps:
    contract = ports.contract
    through = contract.latency + longest_turn(ports)
    if stimulus.ending == "in start-up":
        return _steps(clocks=random.integers(1, contract.clocks_to_start + 1))
    if stimulus.ending == "blocked":
        clocks = random.integers(1, 2 * (contract.latency + contract.longest_wait) + 8)
        return _steps(flags=VALID, readiness=0, clocks=clocks, word=count)
    if stimulus.ending == "cut":
        busy = contract.latency + contract.longest_wait
        clocks = random.integers(busy + 1) * (random.random() < 0.7) + (not count)
        readiness = random.integers(1 << 16) if stimulus.stalls else _ALWAYS
        return _steps(int(clocks > 0), clocks=clocks, readiness=readiness)
    # After back-pressure every stage may hold a word.
    return _steps(refusals=1, clocks=(6 if stimulus.stalls else 1) * through + through // 4 + 6)


def _needs(count: int, arithmetic: Arithmetic, ports: Ports) -> NDArray[np.int64]:
    """For each output word, the last input word that it, or an output before it, needs."""
    contract, channels = ports.contract, arithmetic.channels
    output, channel = np.divmod(np.arange(count * contract.out_lanes), channels)
    sample = output * arithmetic.decimate // arithmetic.interpolate * channels + channel
    latest = np.maximum.accumulate(sample)[contract.out_lanes - 1 :: contract.out_lanes]
    return np.asarray(latest // contract.in_lanes)


def _last_flags(
    lasts: NDArray[np.bool_], count: int, arithmetic: Arithmetic, ports: Ports
) -> NDArray[np.bool_]:
    """A word's `tlast` belongs to its last sample, and comes out with the word that holds it."""
    if "out_last" not in ports.names:
        return np.zeros(count, bool)
    contract = ports.contract
    flags = np.zeros((len(lasts), contract.in_lanes), bool)
    flags[:, -1] = lasts
    out = arithmetic.last_flags(flags.ravel().tolist())[: count * contract.out_lanes]
    return np.asarray(np.reshape(out, (count, contract.out_lanes)).any(1))
