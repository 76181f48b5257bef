"""How far imported coefficients may move when no mask is given."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from designer._arrays import Floats
from designer._spec.axis import WHOLE_BAND
from designer._spec.peaks import resolving_grid
from designer._structures.filters import Filter
from designer._structures.response import magnitude

DEFAULT_TOLERANCE_DB = 0.1
# A notch has no level to be relative to, so small responses are measured against the stopband's
# lobes, and ten times more loosely: 0.1 dB in the passband goes with 1 dB in the stopband.
_STOPBAND_FACTOR = 10
_HIGHEST_LOBE = 0.1
_LOWEST_LOBE = 1e-5
_LOBE_IF_NONE = 1e-3


@dataclass(frozen=True)
class Tolerance:
    original: Filter
    tolerance_db: float

    def allowed_error(self, omega: Floats) -> Floats:
        """The bound on the complex difference, so that phase is kept as well as level."""
        lobes = np.exp(np.interp(omega, *_log_lobes(self.original)))
        level = np.maximum(magnitude(self.original, omega), _STOPBAND_FACTOR * lobes)
        return (1 - 10 ** (-self.tolerance_db / 20)) * level


@lru_cache(maxsize=4)
def _log_lobes(original: Filter) -> tuple[Floats, Floats]:
    omega = resolving_grid(original, WHOLE_BAND)
    level = magnitude(original, omega)
    mirrored = np.pad(level, 1, mode="reflect")
    is_lobe = (level > mirrored[:-2]) & (level >= mirrored[2:])
    is_lobe &= (level < _HIGHEST_LOBE * level.max()) & (level > 1e-12 * level.max())
    if not is_lobe.any():
        return np.zeros(1), np.log([_LOBE_IF_NONE * level.max()])
    return omega[is_lobe], np.log(np.maximum(level[is_lobe], _LOWEST_LOBE * level.max()))
