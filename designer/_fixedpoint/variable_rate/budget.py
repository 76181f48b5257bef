"""The error budget of shared stages: the fewest bits with which every rate stays within it.

Each place that drops bits first gets a share for its worst rate, as in `_fixedpoint/budget.py`. No
rate has the worst case in every place, and a stage that is exact spends nothing. So bits are then
taken away, from the costliest places first, while every rate's error still fits.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from designer._fixedpoint.budget import Place, fewest_bits, places_of
from designer._fixedpoint.plan import plan_word_lengths
from designer._fixedpoint.stages.base import INNER_ERROR_LSB, Precision
from designer._fixedpoint.variable_rate.precision import SharedPrecision, precisions_at
from designer._spec.options import HardwareOptions
from designer._structures.variable_chain import VariableChain

_PlaceKey = tuple[int, int | None]
"""The index of a shared stage, and that of a pruning point inside it or None for its output."""


class _Budget(NamedTuple):
    """All that the error at each rate depends on, apart from the bits that are kept."""

    chain: VariableChain
    places: Mapping[int, list[Place]]
    """For each rate, the places in its own chain."""
    output_fraction_bits: int
    shifts_input: bool

    def precisions(self, bits: Mapping[_PlaceKey, int]) -> tuple[SharedPrecision, ...]:
        """Return the precisions that keep these bits in each place."""
        precisions = []
        for index in range(len(self.chain.stages)):
            points = [
                kept for (at, point), kept in bits.items() if at == index and point is not None
            ]
            never_rising = tuple(accumulate(reversed(points), max))[::-1]
            output_bits = bits.get((index, None), self.output_fraction_bits)
            shifts_input = self.shifts_input and bool(points)
            precisions.append(SharedPrecision(output_bits, never_rising, shifts_input))
        return tuple(precisions)

    def fits(self, bits: Mapping[_PlaceKey, int], allowed_error: float) -> bool:
        """Tell whether every rate's error, in output LSBs, is at most the allowed one."""
        precisions = self.precisions(bits)
        return all(
            self._error(rate, precisions_at(self.chain, precisions, rate)) <= allowed_error
            for rate in self.places
        )

    def _error(self, rate: int, precisions: list[Precision]) -> float:
        stages, error = self.chain.at_rate(rate).stages, 0.0
        for place in self.places[rate]:
            stage, precision = stages[place.stage], precisions[place.stage]
            input_bits = precisions[place.stage - 1].fraction_bits if place.stage else 0
            pruned = (0, *precision.pruned_bits)
            if place.pruning_point is not None:
                before, after = pruned[place.pruning_point : place.pruning_point + 2]
                error += place.error * (2**after - 2**before) * 2.0**-input_bits
                continue
            exact_bits = input_bits + stage.filter.fraction_bits - pruned[-1]
            if stage.is_recursive or precision.fraction_bits < exact_bits:
                error += place.error * 2.0**-precision.fraction_bits
        return error


def share_error_among_rates(
    chain: VariableChain, options: HardwareOptions, *, shifts_input: bool
) -> tuple[SharedPrecision, ...]:
    """Return a precision for each shared stage. `options.output_fraction_bits` must be set."""
    output_bits = options.output_fraction_bits
    assert output_bits is not None
    places = {rate: places_of(chain.at_rate(rate), output_bits) for rate in chain.rates}
    budget = _Budget(chain, places, output_bits, shifts_input)
    worst = _worst_places(chain, places)
    stages = [shared.largest for shared in chain.stages]
    in_loops = sum(stage.stored_words for stage in stages if stage.is_recursive)
    registers = max(1, sum(place.registers for place in worst.values()) + in_loops)
    allowed_error = INNER_ERROR_LSB * (1 - in_loops / registers)

    bits = dict(zip(worst, fewest_bits(list(worst.values()), allowed_error), strict=True))
    while not budget.fits(bits, allowed_error):
        bits = {key: count + 1 for key, count in bits.items()}
    costliest_first = sorted(worst, key=lambda key: -worst[key].registers)
    while costliest_first:
        for key in list(costliest_first):
            fewer = bits | {key: bits[key] - 1}
            has_effect = budget.precisions(fewer) != budget.precisions(bits)
            if has_effect and budget.fits(fewer, allowed_error):
                bits = fewer
            else:
                costliest_first.remove(key)
    precisions = budget.precisions(bits)
    for index, stage in enumerate(stages):
        if stage.is_recursive:
            precisions = _with_guard_bits(chain, options, precisions, index, registers)
    return precisions


def _worst_places(
    chain: VariableChain, places: Mapping[int, list[Place]]
) -> dict[_PlaceKey, Place]:
    """Return each place with its largest error and cost, where bits are scaled like the output."""
    found: dict[_PlaceKey, list[Place]] = defaultdict(list)
    for rate, at_rate in places.items():
        active = [index for index, shared in enumerate(chain.stages) if rate in shared.by_rate]
        for place in at_rate:
            index, error = active[place.stage], place.error
            if place.pruning_point is not None:
                error *= 2.0 ** chain.stages[index].by_rate[rate].filter.fraction_bits
            found[index, place.pruning_point].append(place._replace(error=error))
    return {
        key: Place(*key, max(each.error for each in alike), max(each.registers for each in alike))
        for key, alike in found.items()
    }


def _with_guard_bits(
    chain: VariableChain,
    options: HardwareOptions,
    precisions: tuple[SharedPrecision, ...],
    index: int,
    registers: int,
) -> tuple[SharedPrecision, ...]:
    """Return the precisions with the most guard bits that any rate needs in a recursive stage.

    `registers` is the number among which the error budget is shared.
    """
    needed = []
    for rate in chain.stages[index].by_rate:
        at_rate = chain.at_rate(rate)
        position = sum(1 for shared in chain.stages[:index] if rate in shared.by_rate)
        with_shares = [
            replace(precision, error_share=stage.stored_words / registers)
            for precision, stage in zip(
                precisions_at(chain, precisions, rate), at_rate.stages, strict=True
            )
        ]
        stages = plan_word_lengths(at_rate, options, with_shares).stages
        input_bits = sum(fixed.output_fraction_bits for fixed in stages[:position])
        needed.append([input_bits + bits for bits in stages[position].guard_bits])
    guard_bits = tuple(max(column) for column in zip(*needed, strict=True))
    changed = replace(precisions[index], guard_bits=guard_bits)
    return (*precisions[:index], changed, *precisions[index + 1 :])
