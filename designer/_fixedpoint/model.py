"""The reference model: ordinary integer products, with no knowledge of adders or registers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer._errors import InputError
from designer._fixedpoint.words import WordLengths, rounded
from designer._shiftadd.kernels import kernel

Words = NDArray[Any]
"""64-bit integers where every sum fits in them, else Python's."""

_SAMPLES_WORTH_COMPILING = 50_000


def run_model(words: WordLengths, samples: ArrayLike) -> Words:
    """The output words from a reset. Channels are interleaved, or the columns of a matrix."""
    given, channels = checked_samples(samples, words), words.options.channels
    x = given.ravel().astype(np.int64 if words.widest_bits < 63 else object)
    outputs = [
        _output(words, _filtered(words, x[channel::channels])) for channel in range(channels)
    ]
    y = np.empty(sum(map(len, outputs)), x.dtype)
    for channel, output in enumerate(outputs):
        y[channel::channels] = output
    y = y.astype(np.int64) if words.output_bits <= 64 else y
    return y.reshape(-1, channels) if given.ndim == 2 else y


def checked_samples(samples: ArrayLike, words: WordLengths) -> Words:
    x = samples if isinstance(samples, np.ndarray) else np.array(samples, object)
    bits, channels = words.options.input_bits, words.options.channels
    if x.ndim not in (1, 2) or (x.ndim == 2 and x.shape[1] != channels):
        raise InputError(f"samples have shape {x.shape}; give a list, or {channels} column(s)")
    is_whole = x.dtype.kind == "O" and all(isinstance(v, int | np.integer) for v in x.flat)
    if not is_whole and x.dtype.kind not in "iu":
        raise InputError(f"samples must be integers; scale them to {bits} bits and round them")
    top = 1 << bits - 1
    if x.size and not -top <= int(x.min()) <= int(x.max()) < top:
        raise InputError(
            f"samples span {x.min()} to {x.max()}, which {bits} bits do not hold; scale them"
        )
    return np.asarray(np.frompyfunc(int, 1, 1)(x)) if x.dtype.kind == "O" else x


def _filtered(words: WordLengths, x: Words) -> Words:
    """Exact sums, with `words.exact_fraction_bits`."""
    filter, bits = words.filter, words.filter.fraction_bits
    if not len(x):
        return x
    if filter.structure == "fir":
        stuffed = np.zeros(len(x) * words.interpolate, x.dtype)
        stuffed[:: words.interpolate] = x
        return _convolved(stuffed, filter.values)[:: words.decimate]
    if filter.structure == "lattice":
        section = filter.sections[0]
        return _looped(
            _lattice, x << words.guard_bits[0], section.a, section.b, (0,) * len(section.b), bits
        )
    total, u, u_bits = 0 * x, x, 0
    for section, guard in zip(filter.sections, words.guard_bits, strict=True):
        # Bits of u below those of the feedback products cannot change the floor of the sum.
        v = _looped(_recursion, rounded(u, u_bits - guard - bits, "floor"), section.a, bits)
        w = _convolved(v, section.b)
        if filter.structure == "parallel":
            total = total + (w << words.exact_fraction_bits - guard - bits)
        else:
            total, u, u_bits = w, w, guard + bits
    return total


def _convolved(x: Words, taps: tuple[int, ...]) -> Words:
    return np.convolve(x, np.array(taps, x.dtype))[: len(x)]


def _looped(loop: Callable[..., None], x: Words, *arguments: tuple[int, ...] | int) -> Words:
    """Run a loop that overwrites x: compiled where that pays, else on Python's own integers."""
    if x.dtype == np.int64 and len(x) > _SAMPLES_WORTH_COMPILING:
        y = x.copy()
        loop(y, *(np.array(a, np.int64) if isinstance(a, tuple) else a for a in arguments))
        return y
    values = x.tolist()
    getattr(loop, "py_func", loop)(
        values, *(list(a) if isinstance(a, tuple) else a for a in arguments)
    )
    return np.array(values, x.dtype)


@kernel
def _recursion(signal: Words, a: Words, fraction_bits: int) -> None:
    for n in range(len(signal)):
        total = signal[n]
        for i in range(min(n, len(a))):
            total -= a[i] * signal[n - 1 - i]
        signal[n] = total >> fraction_bits


@kernel
def _lattice(signal: Words, k: Words, c: Words, g: Words, fraction_bits: int) -> None:
    for n in range(len(signal)):
        f, total = signal[n], 0
        for m in range(len(k) - 1, -1, -1):
            f += -k[m] * g[m] >> fraction_bits
            g[m + 1] = g[m] + (k[m] * f >> fraction_bits)
            total += c[m + 1] * g[m + 1]
        g[0] = f
        signal[n] = total + c[0] * f


def _output(words: WordLengths, y: Words) -> Words:
    y = rounded(y, words.exact_fraction_bits - words.output_fraction_bits, words.options.rounding)
    top = 1 << words.output_bits - 1
    if words.options.overflow == "wrap":
        return (y + top) % (2 * top) - top
    return np.clip(y, -top, top - 1)


def run_last_flags(words: WordLengths, flags: list[bool]) -> list[bool]:
    """Where `tlast` comes out. One on a dropped sample moves to the end of the next frame kept."""
    channels, out, pending = words.options.channels, [], False
    for index, flag in enumerate(flags):
        if index // channels % words.decimate:
            pending |= flag
            continue
        ends_frame = index % channels == channels - 1
        out += [False] * (words.interpolate - 1) + [flag or (pending and ends_frame)]
        pending &= not ends_frame
    return out
