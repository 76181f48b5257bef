"""Layouts: the shared stages of a core, with the rates that use each, before they are designed.

As in `stages/factorisations.py`, the planned stages are first written from the low rate up:

1. A shaping stage's factor divides every rate. If the rates share none, each gets the first of a
   few shaping stages whose factor divides it.
2. Each further FIR serves every rate that its factor still divides. The others bypass it.
3. A CIC makes whatever remains of each rate.

A CIC's droop goes with 1 - 1/R^2. Where that varies too much for one shaping stage, the rates are
also tried in groups of similar droop, with a shaping stage for each group and one CIC for all.

For the rates 4, 8 and 24, these are some of the layouts:

    FIR 2, CIC of 2, 4 or 12
    FIR 2, FIR 2, CIC of 2 or 6, which rate 4 bypasses
    FIR 4, FIR 2 for the rates 8 and 24, FIR 3 for rate 24
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from designer._choices import Progress
from designer._limits import MAX_RATE_CHANGE_OF_ONE_FIR
from designer._planning.stages.factorisations import SMALL_FACTORS, divisors
from designer._planning.stages.kinds.base import (
    Factorisation,
    SearchedTemplate,
    StageTemplate,
    find_shaping_stage,
)
from designer._planning.stages.kinds.cic import CicTemplate
from designer._planning.stages.kinds.fir import FirTemplate
from designer._planning.stages.kinds.half_band import HalfBandTemplate
from designer._planning.stages.user_stages import listed_stage
from designer._planning.variable_rate.masks import RateMasks
from designer._structures.variable_chain import SharedStage, VariableChain

SharedTemplate = Mapping[int, StageTemplate]
"""One shared stage, as a template for each rate that does not bypass it."""
Layout = tuple[SharedTemplate, ...]
"""The shared stages from the input to the output."""

MOST_SHAPING_STAGES = 8
"""Rates that share no factor get at most this many shaping stages."""
_MOST_FIRS = 6
"""The most FIRs in series that are planned for one rate."""
_MOST_IMAGE_REJECT_FIRS = 7
"""The most FIRs that are planned for all rates together, besides the shaping stages."""
_MOST_RATES_FOR_A_ROW_OF_FIRS = 24
"""A longer list needs a CIC in any case, so it gets at most one FIR that some rates bypass."""
_DROOP_DIVISIONS = (2, 4, 8, 16, 32, 128)
"""Within a group, the droop may vary by the whole list's variation divided by one of these."""
_MOST_RATES_DESIGNED_FOR = 6
"""Of more rates that use the same stages, only a few stand for all until the final check."""

_Remainders = Mapping[int, int]
"""For each rate, the factor that is still to be planned."""


def factorisation_at(layout: Layout, rate: int) -> Factorisation:
    """Return the stages that a rate uses."""
    return tuple(shared[rate] for shared in layout if rate in shared)


def indices_at(layout: Layout, rate: int) -> list[int]:
    """Return the indices in the layout of the stages that a rate uses."""
    return [index for index, shared in enumerate(layout) if rate in shared]


def with_stage(layout: Layout, index: int, shared: SharedTemplate) -> Layout:
    """Return the layout with another stage at this index."""
    return (*layout[:index], shared, *layout[index + 1 :])


def with_only(layout: Layout, rates: Sequence[int]) -> Layout:
    """Return the layout for some rates, of which at least one must use each stage."""
    return tuple({rate: shared[rate] for rate in rates if rate in shared} for shared in layout)


def finished_chain(layout: Layout, rates: Sequence[int]) -> VariableChain:
    """Return the chain of a layout that has nothing left to design."""
    stages = []
    for shared in layout:
        known = {rate: template.known_stage for rate, template in shared.items()}
        stages.append(SharedStage({rate: stage for rate, stage in known.items() if stage}))
        assert len(stages[-1].by_rate) == len(shared)
    return VariableChain(tuple(rates), tuple(stages))


def needs_search(layout: Layout) -> bool:
    """Tell whether any stage has coefficients to search for."""
    return any(isinstance(next(iter(shared.values())), SearchedTemplate) for shared in layout)


def shaping_stages(layout: Layout, rates: Sequence[int]) -> list[int]:
    """Return the indices of the shaping stages.

    The list is empty if some rate has none, or if a stage would be one at only some of its rates.
    """
    rates_by_index: dict[int, set[int]] = defaultdict(set)
    for rate in rates:
        factorisation = factorisation_at(layout, rate)
        if not any(isinstance(template, SearchedTemplate) for template in factorisation):
            return []
        rates_by_index[indices_at(layout, rate)[find_shaping_stage(factorisation)[0]]].add(rate)
    is_whole = all(
        own == layout[index].keys() & set(rates) for index, own in rates_by_index.items()
    )
    return sorted(rates_by_index) if is_whole else []


def typical_rates(layout: Layout, rates: Sequence[int]) -> list[int]:
    """Return rates that stand for all of these, which must be in rising order.

    Among those that use the same stages, the lowest differ most, because a CIC's droop and its
    attenuation soon settle as its ratio grows.
    """
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for rate in rates:
        alike[tuple(indices_at(layout, rate))].append(rate)
    typical = []
    for group in alike.values():
        typical += group if len(group) <= _MOST_RATES_DESIGNED_FOR else [*group[:3], group[-1]]
    return sorted(typical)


def layouts_for(masks: RateMasks, progress: Progress) -> Iterator[Layout]:
    """Yield the listed stages with each way to make the rest of the rates, or alone."""
    before, after = _listed_stages(masks, progress)
    remainders = {}
    for rate in masks.filtered_rates:
        listed = factorisation_at(before + after, rate)
        remainders[rate] = rate // math.prod(each.interpolate * each.decimate for each in listed)
    is_whole = max(remainders.values()) == 1
    has_gap = any(stage.kind == "auto" for stage in masks.spec.stages)
    if is_whole and not has_gap:
        yield before + after
        if not masks.spec.bands or shaping_stages(before + after, masks.filtered_rates):
            return
    for planned in _planned_stages(remainders):
        if not masks.is_interpolator:
            planned = tuple(
                {rate: template.transposed() for rate, template in shared.items()}
                for shared in reversed(planned)
            )
        yield before + planned + after


def _listed_stages(masks: RateMasks, progress: Progress) -> tuple[Layout, Layout]:
    """Return the user's stages before the place of the planned ones, and those after it."""
    before: list[SharedTemplate] = []
    after: list[SharedTemplate] = []
    has_gap = any(stage.kind == "auto" for stage in masks.spec.stages)
    # With no `kind = "auto"`, planned stages go at the end with the lower rate.
    filling = after if masks.is_interpolator and not has_gap else before
    for index, options in enumerate(masks.spec.stages):
        if options.kind == "auto":
            filling = after
        elif options.rate_list:
            filling += _stages_for_a_list(masks, index, progress)
        else:
            template = listed_stage(masks.spec_at(masks.filtered_rates[0]), index, progress)
            assert template
            filling.append(dict.fromkeys(masks.filtered_rates, template))
    return tuple(before), tuple(after)


def _stages_for_a_list(masks: RateMasks, index: int, progress: Progress) -> list[SharedTemplate]:
    """Return one CIC for all the factors that a stage lists, or else an FIR for each above 1."""
    rate_list, templates = masks.spec.stages[index].rate_list, {}
    assert rate_list
    for rate, factor in zip(masks.spec.rates, rate_list.rates, strict=True):
        if factor > 1:
            template = listed_stage(masks.spec_at(rate), index, progress)
            assert template
            templates[rate] = template
    if all(template.is_cic for template in templates.values()):
        return [templates]
    return [{rate: template} for rate, template in templates.items()]


def _planned_stages(remainders: _Remainders) -> Iterator[Layout]:
    """Yield the planned stages as those of an interpolator: from the low rate to the high one."""
    if max(remainders.values()) > 1:
        yield (_cic_for(remainders),)
    for factors in _shaping_factors(sorted(set(remainders.values()))):
        shaping: dict[int, dict[int, StageTemplate]] = {factor: {} for factor in factors}
        rest = {}
        for rate, remainder in remainders.items():
            factor = next(factor for factor in factors if remainder % factor == 0)
            shaping[factor][rate], rest[rate] = FirTemplate(factor), remainder // factor
        if len(factors) == 1:
            for groups in _groups_of_similar_droop(rest):
                yield (
                    *(dict.fromkeys(each, FirTemplate(*factors)) for each in groups),
                    _cic_for(rest),
                )
        for others in _image_reject_stages(rest, dict.fromkeys(rest, 1)):
            yield (*shaping.values(), *others)
            # A half-band corrects no droop, so the stage beside it must be an FIR that does.
            if factors == (2,) and others and not any(each.is_cic for each in others[0].values()):
                yield (dict.fromkeys(remainders, HalfBandTemplate(2)), *others)


def _shaping_factors(remainders: list[int]) -> Iterator[tuple[int, ...]]:
    """Yield lists of factors for shaping stages, such that one of them divides each remainder."""
    common = math.gcd(*remainders)
    for factor in divisors(common):
        if SMALL_FACTORS.allows(factor) and factor <= MAX_RATE_CHANGE_OF_ONE_FIR:
            yield (factor,)
    primes = tuple(
        sorted({divisors(each)[1] if each > 1 else 1 for each in remainders}, key=_one_last)
    )
    each_alone = tuple(reversed(remainders))
    for factors in dict.fromkeys((primes, each_alone)):
        if 1 < len(factors) <= MOST_SHAPING_STAGES and max(factors) <= MAX_RATE_CHANGE_OF_ONE_FIR:
            yield factors


def _one_last(factor: int) -> tuple[bool, int]:
    """Sort the factor 1 after the others, since it divides everything."""
    return factor == 1, factor


def _groups_of_similar_droop(ratios: _Remainders) -> list[tuple[tuple[int, ...], ...]]:
    """Return ever finer ways to cut the rates into groups, by the droop of a CIC of their ratio."""
    rates = sorted(ratios, key=ratios.__getitem__, reverse=True)
    span = ratios[rates[-1]] ** -2 - ratios[rates[0]] ** -2
    ways = []
    for fineness in _DROOP_DIVISIONS:
        groups = [[rates[0]]]
        for rate in rates[1:]:
            if ratios[rate] ** -2 - ratios[groups[-1][0]] ** -2 > span / fineness:
                groups.append([])
            groups[-1].append(rate)
        if 1 < len(groups) <= MOST_SHAPING_STAGES:
            ways.append(tuple(map(tuple, groups)))
    return list(dict.fromkeys(ways))


def _image_reject_stages(
    remainders: _Remainders, firs: Mapping[int, int], most_stages: int = _MOST_IMAGE_REJECT_FIRS
) -> Iterator[Layout]:
    """Yield the ways to make the remainders from FIRs and then perhaps a CIC.

    `firs` holds the number of FIRs that each rate has so far. At most `most_stages` are added.
    """
    unfinished = [remainder for remainder in remainders.values() if remainder > 1]
    if not unfinished:
        yield ()
        return
    yield (_cic_for(remainders),)
    if max(firs.values()) == _MOST_FIRS or most_stages == 0:
        return
    # An FIR costs most at the smallest rate change that uses it, and is of most use there too.
    for factor in divisors(min(unfinished))[1:]:
        if factor <= SMALL_FACTORS.max_factor:
            served = [rate for rate, remainder in remainders.items() if remainder % factor == 0]
            is_long_list = len(remainders) > _MOST_RATES_FOR_A_ROW_OF_FIRS
            stages_left = 0 if is_long_list and len(served) < len(remainders) else most_stages - 1
            rest = {**remainders, **{rate: remainders[rate] // factor for rate in served}}
            more_firs = {**firs, **{rate: firs[rate] + 1 for rate in served}}
            for others in _image_reject_stages(rest, more_firs, stages_left):
                yield (dict.fromkeys(served, FirTemplate(factor)), *others)


def _cic_for(remainders: _Remainders) -> SharedTemplate:
    return {rate: CicTemplate(ratio) for rate, ratio in remainders.items() if ratio > 1}
