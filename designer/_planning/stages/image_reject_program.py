"""The linear program for the real taps of a symmetric image-reject FIR.

Let A be the filter's amplitude, which is linear in its taps and positive in the passband. Each
bound on an image is then a pair of linear constraints:

    -ratio * A(baseband) <= A(image) <= ratio * A(baseband)

The passband is bounded relative to its own mean. So no constraint depends on the scale of the taps,
and integer taps of any size can be tested against the same rows.
"""

from dataclasses import dataclass

import numpy as np

from designer._arrays import Floats, Integers
from designer._convex.interior_point import maximise_margin
from designer._planning.stages.images import ImageRejectTask

_MAX_RATIO = 2.0
"""The highest image relative to baseband, whatever the mask allows. A high gain widens words."""
_LOOSE_POINTS = 200
"""At most about this many grid points are kept where `_MAX_RATIO` is the only bound."""
_MIN_PASSBAND_LEVEL = 0.45
"""A passband that may droop stays above this fraction of its mean."""
_MIN_MEAN_OVER_PEAK = 0.6
"""The mean of a passband that may droop is at least this fraction of its peak."""
_MIN_MEAN_GAIN = 0.999
"""The program fixes the scale by holding the passband's mean between this and 1."""
_MIN_MARGIN = 0.002
"""A solution counts only with this much slack in every constraint, since it must be rounded."""
TINY_GAIN = 1e-9
"""The floor for a gain that is divided by, or whose logarithm is taken."""


@dataclass(frozen=True)
class FirRequirements:
    """An image-reject task as lists of frequencies, in radians for each delay of the stage."""

    images: Floats
    basebands: Floats
    """For each image, the frequency that it is compared with."""
    ratios: Floats
    """For each image, the bound on its amplitude over that at its baseband frequency."""
    passband: Floats
    passband_shape: Floats | None
    """The amplitude at each passband frequency that makes the chain flat; None if it may droop."""
    tolerance: float
    """The relative error that is allowed in `passband_shape`, or 0 if there is none."""
    needs_exact_gain: bool
    """Whether the amplitude must be `passband_shape` times a power of two."""
    gain_error_counts: bool = False
    """Whether `tolerance` bounds the error from that power of two, and not just from the mean."""


def requirements_of(task: ImageRejectTask) -> FirRequirements:
    """Return the task, with any at other rates, in the form that the linear program takes."""
    tasks = (task, *task.at_other_rates)
    images, basebands, ratios, passband = map(
        np.hstack, zip(*map(_frequencies, tasks), strict=True)
    )
    if not task.must_be_flat:
        return FirRequirements(
            images, basebands, ratios, passband, None, 0.0, needs_exact_gain=False
        )
    shape = np.hstack([_flattening_shape(each) for each in tasks])
    return FirRequirements(
        images,
        basebands,
        ratios,
        passband,
        passband_shape=shape / 2.0 ** np.ceil(np.log2(shape.max())),
        tolerance=task.flat_ripple_share * task.images.mask.passband_ripple,
        needs_exact_gain=not task.gain_is_free,
        gain_error_counts=task.is_shared,
    )


def _frequencies(task: ImageRejectTask) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the first four fields of `FirRequirements`, for one rate."""
    images = task.images
    omega, class_rows = images.at_stage(task.tap_spacing)
    ratios = np.full(omega.shape, _MAX_RATIO)
    np.minimum.at(ratios, class_rows, task.ratios_with_margin)
    baseband, omega, ratios = omega[0], omega[1:], ratios[1:]

    stride = 1 + omega.size // _LOOSE_POINTS
    is_sampled = np.arange(omega.size).reshape(omega.shape) % stride == 0
    is_kept = (ratios < _MAX_RATIO) | is_sampled
    basebands = np.broadcast_to(baseband[images.reference_columns], omega.shape)
    return omega[is_kept], basebands[is_kept], ratios[is_kept], baseband[images.in_passband]


def _flattening_shape(task: ImageRejectTask) -> Floats:
    """Return the passband that corrects the other stages' droop."""
    images = task.images
    return np.asarray(images.passband_middle / task.other_magnitudes[0, images.in_passband])


@dataclass(frozen=True)
class FirProgram:
    """The constraints on a symmetric FIR of one length. Each unknown is a pair of equal taps."""

    requirements: FirRequirements
    length: int
    offsets: Floats
    """The distance of each unknown's taps from the centre of the filter."""
    rows: Floats
    """The constraints, which are `rows @ unknowns <= 0`."""
    gain_row: Floats
    """The row that gives the passband's mean amplitude, relative to any `passband_shape`."""

    def solve(self) -> Floats | None:
        """Return the unknowns with the widest margin at a gain of 1, or None if it is too small."""
        count = len(self.rows)
        unknowns, margin = maximise_margin(
            np.vstack([self.rows, self.gain_row]),
            np.r_[np.full(count, -np.inf), _MIN_MEAN_GAIN],
            np.r_[np.zeros(count), 1.0],
            np.r_[np.ones(count), 0],
        )
        if margin > _MIN_MARGIN:
            return unknowns / max(float(self.gain_row @ unknowns), TINY_GAIN)
        return None

    def taps(self, unknowns: Integers) -> tuple[int, ...]:
        """Return the whole impulse response, without zeros at its ends."""
        taps = np.zeros(self.length, np.int64)
        centre = (self.length - 1) / 2
        taps[(centre + self.offsets).astype(int)] = unknowns
        taps[(centre - self.offsets).astype(int)] = unknowns
        return tuple(np.trim_zeros(taps).tolist())

    def flatness_errors(self, candidates: Floats, gains: Floats) -> Floats:
        """Return, for each row of unknowns, its largest relative error from that gain's shape."""
        shape = self.requirements.passband_shape
        assert shape is not None
        amplitudes = candidates @ _amplitude_rows(self.requirements.passband, self.offsets).T
        return np.asarray(abs(abs(amplitudes) / shape / gains[:, None] - 1).max(1, initial=0))

    def mean_amplitude(self, unknowns: Integers) -> float:
        """Return the mean of the amplitude over the passband."""
        return float(unknowns @ _amplitude_rows(self.requirements.passband, self.offsets).T.mean(1))


def fir_program(requirements: FirRequirements, length: int, *, is_half_band: bool) -> FirProgram:
    """Return the program for a filter of that length."""
    offsets = np.arange(length // 2, length, dtype=np.float64) - (length - 1) / 2
    if is_half_band:
        offsets = offsets[(offsets % 2 == 1) | (offsets == 0)]
    # The amplitude of an even length changes its sign at each odd multiple of pi.
    sign = np.sign(np.cos(requirements.passband.mean() / 2)) if length % 2 == 0 else 1
    passband = sign * _amplitude_rows(requirements.passband, offsets)
    basebands = sign * _amplitude_rows(requirements.basebands, offsets)
    images = _amplitude_rows(requirements.images, offsets) / requirements.ratios[:, None]

    if requirements.passband_shape is None:
        mean = passband.mean(0)
        passband_rows = [
            _MIN_PASSBAND_LEVEL * mean - passband,
            passband * _MIN_MEAN_OVER_PEAK - mean,
        ]
    else:
        relative = passband / requirements.passband_shape[:, None]
        mean = relative.mean(0)
        error = (relative - mean) / requirements.tolerance
        passband_rows = [error - mean, -error - mean]
    rows = np.vstack([images - basebands, -images - basebands, *passband_rows])
    return FirProgram(requirements, length, offsets, rows, mean)


def _amplitude_rows(omega: Floats, offsets: Floats) -> Floats:
    """Return the matrix that takes the unknowns to the amplitude at each frequency."""
    taps_per_unknown = np.where(offsets == 0, 1, 2)
    return np.cos(np.outer(omega, offsets)) * taps_per_unknown
