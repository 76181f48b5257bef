"""What is legal but probably unwanted, each with the flag or key that mends it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from designer._arrays import Floats
from designer._built import Built
from designer._fixedpoint.budget import peak_gain
from designer._shiftadd.digits import trailing_zeros
from designer._spec.axis import WHOLE_BAND, band_grid
from designer._spec.check import has_free_gain
from designer._spec.criteria.levels import RelativeMask
from designer._spec.mask import mask_of
from designer._spec.model import Specification
from designer._spec.peaks import overview_grid
from designer._structures.response import magnitude
from designer.hdl.netlist.size import USUAL_CLOCK_RATE

_MANY_BITS = 3
_FEW_DROPPED_BITS = 4
_RIPPLE_DB = 2.0
"""A full-scale tone may saturate by this much: any ripple does that to a word of equal width."""
_FLAT_DB = 0.5
"""With no passband given, the passband is what lies this near the peak."""
_HIGH_PEAK_DB = 6.0
_LEAST_REJECTION_DB = 10.0


@dataclass(frozen=True)
class _Facts:
    """The whole filter, from port to port."""

    spec: Specification
    magnitude: Callable[[Floats], Floats]
    omega: Floats
    """Resolves every ripple from DC to Nyquist."""
    decimate: int
    interpolate: int
    is_recursive: bool
    mask_gain: float
    input_bits: int
    output_bits: int
    fraction_bits: int
    exact_fraction_bits: int
    """Those of the output before it is rounded."""
    largest_output: float
    """For any input, in LSBs of the input."""


def _facts(built: Built) -> _Facts:
    words, filter, last = built.core.words, built.real, built.core.words.stages[-1]
    largest = peak_gain(built.chain.stages) * 2.0 ** (words.options.input_bits - 1) / (1 + 1e-8)
    idle_bits = 0
    if last.stage.filter.structure == "fir":
        idle_bits = min(trailing_zeros(tap) for tap in last.filter.values if tap)
    return _Facts(
        spec=built.spec,
        magnitude=partial(magnitude, filter),
        omega=overview_grid(filter, WHOLE_BAND, 4),
        decimate=words.decimate,
        interpolate=words.interpolate,
        is_recursive=built.chain.is_recursive,
        mask_gain=built.verdict.gain,
        input_bits=words.options.input_bits,
        output_bits=words.output_bits,
        fraction_bits=words.output_fraction_bits,
        exact_fraction_bits=words.output_fraction_bits + last.dropped_bits - idle_bits,
        largest_output=largest,
    )


def warnings_of(built: Built) -> tuple[str, ...]:
    facts = _facts(built)
    passband = _passband(facts)
    # The zeros between an interpolator's inputs dilute the signal.
    tone_gain = float(facts.magnitude(passband).max()) / facts.interpolate
    # A wrong scale shows in several of these ways at once, and one flag mends them all.
    scale = (
        _always_zero(facts)
        or _clipping(facts, tone_gain)
        or _small_free_gain(facts)
        or _unused_top_bits(facts)
        or _unused_low_bits(facts)
        or _coarse_output(facts, tone_gain)
    )
    found = (
        _peak_out_of_band(facts),
        _folding(facts, passband, "decimate", facts.decimate),
        _folding(facts, passband, "interpolate", facts.interpolate),
        scale,
        _rounding_fault(facts),
        _missed_clock(built),
    )
    return tuple(filter(None, found))


def _decibels(ratio: float) -> float:
    return 20 * math.log10(max(ratio, 1e-300))


def _wanted_ranges(spec: Specification) -> list[Floats]:
    """The edges, in radians, of each range in which the specification asks for a signal."""
    relative = [b for c in spec.criteria if isinstance(c, RelativeMask) for b in c.bands]
    edges = [
        (band.start, band.stop) for band in (*spec.bands, *relative) if band.is_passband(spec.axis)
    ]
    aims = [aim for criterion in spec.criteria for aim in criterion.aims(spec.axis)]
    edges += [(aim.start, aim.stop) for aim in aims if aim.wanted and aim.start < aim.stop]
    return [spec.axis.omega(pair) for pair in edges]


def _passband(facts: _Facts) -> Floats:
    if ranges := _wanted_ranges(facts.spec):
        inside = [facts.omega[(facts.omega > low) & (facts.omega < high)] for low, high in ranges]
        return np.unique(np.hstack([*inside, *(band_grid(edges, 0, 8) for edges in ranges)]))
    levels = facts.magnitude(facts.omega)
    return facts.omega[levels >= levels.max() * 10 ** (-_FLAT_DB / 20)]


def _bits_needed(facts: _Facts, fraction_bits: int) -> int:
    """For an output that never overflows."""
    return max(2, 1 + math.ceil(facts.largest_output * 2.0**fraction_bits).bit_length())


def _scale_that_fills(facts: _Facts) -> str:
    """The flags for the finest output that never overflows and has no idle bit."""
    whole_bits = 1 + math.frexp(facts.largest_output)[1]
    fraction_bits = min(facts.output_bits - whole_bits, facts.exact_fraction_bits)
    needed = _bits_needed(facts, fraction_bits)
    flags = f"--output-fraction-bits {fraction_bits}"
    return flags + f" --output-bits {needed}" * (facts.output_bits - needed >= _MANY_BITS)


def _always_zero(facts: _Facts) -> str | None:
    idle_bits = facts.fraction_bits - facts.exact_fraction_bits
    if facts.spec.hardware.overflow != "wrap" or idle_bits < facts.output_bits:
        return None
    return (
        f"the output is always 0: it wraps to {facts.output_bits} bits that all lie below the "
        f"result's last; use {_scale_that_fills(facts)}"
    )


def _clipping(facts: _Facts, tone_gain: float) -> str | None:
    spare_bits = facts.output_bits - facts.input_bits - facts.fraction_bits
    excess_db = _decibels(tone_gain * 2.0**-spare_bits)
    wraps = facts.spec.hardware.overflow == "wrap"
    if excess_db <= (1e-6 if wraps else _RIPPLE_DB):
        return None
    return (
        f"a passband tone {'wraps' if wraps else 'clips'} once it is above {-excess_db:.2f} dB of "
        f"full scale; use {_scale_that_fills(facts)}, "
        f"or --output-bits {_bits_needed(facts, facts.fraction_bits)}"
    )


def _finer_by(facts: _Facts, lost_bits: int) -> str:
    if facts.spec.hardware.output_bits:
        return _scale_that_fills(facts)
    finer = min(facts.fraction_bits + lost_bits, facts.exact_fraction_bits)
    return f"--output-fraction-bits {finer}"


def _small_free_gain(facts: _Facts) -> str | None:
    if not has_free_gain(facts.spec) or facts.spec.hardware.output_fraction_bits is not None:
        return None
    lost_bits = math.floor(-math.log2(facts.mask_gain))
    if lost_bits < 1 or facts.fraction_bits >= facts.exact_fraction_bits:
        return None
    return (
        f"the free gain is {facts.mask_gain:.3g}, so the output loses {lost_bits} of the signal's "
        f"bits; use {_finer_by(facts, lost_bits)}, or build again from the specification"
    )


def _unused_top_bits(facts: _Facts) -> str | None:
    needed = _bits_needed(facts, facts.fraction_bits)
    if facts.output_bits - needed < _MANY_BITS:
        return None
    return (
        f"the output never needs more than {needed} of its {facts.output_bits} bits; "
        f"use {_scale_that_fills(facts)}"
    )


def _unused_low_bits(facts: _Facts) -> str | None:
    idle_bits = facts.fraction_bits - facts.exact_fraction_bits
    if idle_bits < _MANY_BITS or facts.spec.hardware.output_fraction_bits is None:
        return None
    remedy = _finer_by(facts, 0)
    return f"the lowest {idle_bits} bits of the output are always 0; use {remedy}"


def _coarse_output(facts: _Facts, tone_gain: float) -> str | None:
    options = facts.spec.hardware
    is_chosen = options.output_bits is not None or options.output_fraction_bits is not None
    lost_bits = round(-math.log2(max(tone_gain, 1e-300)))
    if is_chosen or lost_bits < _MANY_BITS or facts.fraction_bits >= facts.exact_fraction_bits:
        return None
    return (
        f"the passband is at {_decibels(tone_gain):.1f} dB, so the output loses {lost_bits} of the "
        f"signal's bits; use {_finer_by(facts, lost_bits)}"
    )


def _rounding_fault(facts: _Facts) -> str | None:
    rounding = facts.spec.hardware.rounding
    dropped_bits = facts.exact_fraction_bits - facts.fraction_bits
    if rounding == "floor" and facts.is_recursive and dropped_bits > 0:
        return (
            "with floor, a recursive filter's output may toggle between -1 and 0 when the input "
            "is silent; use --rounding half_even"
        )
    if rounding == "half_up" and 0 < dropped_bits <= _FEW_DROPPED_BITS:
        return (
            f"half_up rounds every tie upwards, which adds a DC offset of 1/{2 << dropped_bits} "
            "LSB; use --rounding half_even"
        )
    return None


def _peak_out_of_band(facts: _Facts) -> str | None:
    spec = facts.spec
    if not _wanted_ranges(spec) or any(band.is_transition for band in mask_of(spec)):
        return None
    free = facts.omega
    for band in spec.bands:
        low, high = spec.axis.omega([band.start, band.stop])
        free = free[(free < low) | (free > high)]
    if not len(free):
        return None
    levels = facts.magnitude(free)
    excess_db = _decibels(levels.max() / facts.magnitude(_passband(facts)).max())
    if excess_db <= _HIGH_PEAK_DB:
        return None
    where = f"{spec.axis.frequency(free[levels.argmax()]):.4g}{spec.axis.unit}"
    remedy = "add a [[band]] with max_db there"
    if any(band.is_transition for band in mask_of(spec.with_filter(transition="bounded"))):
        remedy = 'design it again with transition = "bounded" and enough taps'
    return (
        f"at {where}, where nothing bounds it, the gain is {excess_db:.0f} dB above the "
        f"passband's, which widens every word; {remedy}"
    )


def _missed_clock(built: Built) -> str | None:
    """Pipelining can shorten neither a loop nor a single adder."""
    options, core = built.spec.hardware, built.core
    if not options.clock_rate or (limit := 1e9 / core.size.delay_ns) >= options.clock_rate:
        return None
    depths = [schedule.depth for _, schedule in core.datapaths]
    is_in_series = max(depths, default=0) > 1
    if limit >= USUAL_CLOCK_RATE and not (is_in_series and built.chain.is_recursive):
        return None
    if is_in_series and options.pipeline:
        cause, remedy = "the adders in series allow", "remove pipeline"
    elif is_in_series and built.chain.is_recursive:
        cause, remedy = "the adders in series allow", "use a faster device, or --structure fir"
    else:
        cause, remedy = "the widest adder allows", "use a faster device, or fewer bits"
        remedy += ", or a rate change with smaller factors" * (len(built.chain.stages) > 1)
    return f"{cause} only about {limit / 1e6:.0f} MHz on an iCE40; {remedy}"


def _lower_factors(factor: int) -> list[int]:
    """Every one below a small factor; of a large one, a sample."""
    return (
        np.unique(np.geomspace(1, factor - 1, 60).round().astype(int))[::-1].tolist()
        if factor > 60
        else list(range(factor - 1, 0, -1))
    )


def _folding(facts: _Facts, passband: Floats, key: str, factor: int) -> str | None:
    """A rate change makes frequencies that differ by a multiple of the lower rate alike."""
    # An edge that lies on the lower rate's Nyquist frequency folds onto itself, harmlessly.
    middle = passband[len(passband) // 8 : len(passband) - len(passband) // 8]
    tones = middle[:: 1 + len(middle) // (32 if factor < 1000 else 2)]
    level = facts.magnitude(passband).max()

    def rejection_db(factor: int) -> float:
        twins = tones[:, None] + 2 * np.pi * np.arange(1, factor) / factor
        return -_decibels(facts.magnitude(twins.ravel()).max() / level) if factor > 1 else math.inf

    if (achieved := rejection_db(factor)) >= _LEAST_REJECTION_DB or facts.spec.stages:
        return None
    lower = next(f for f in _lower_factors(factor) if rejection_db(f) >= _LEAST_REJECTION_DB)
    harm = "aliases into" if key == "decimate" else "images of"
    return (
        f"{harm} the passband are only {max(achieved, 0):.0f} dB down; "
        f"narrow the filter, or use --{key} {lower}"
    )
