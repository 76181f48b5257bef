"""A check of the reference model against the exact filter.

The core and the model agree bit for bit because both drop the bits that the word lengths name.
That alone does not show that enough bits were kept. So the model runs a second time with nothing
pruned and far more guard bits, and the two runs must differ by no more than the stated error.
"""

from dataclasses import replace

import numpy as np

from designer._errors import VerificationError
from designer._fixedpoint.fixed_chain import FixedChain
from designer._fixedpoint.integers import Samples
from designer._fixedpoint.model import run_model
from designer._fixedpoint.stages.base import FixedStage
from designer.sim.model_view import ModelView, one_signed_channel
from designer.sim.patterns import noise

_EXTRA_GUARD_BITS = 64
"""The second run keeps this many more fraction bits in each feedback loop."""
_REFERENCE_ERROR_LSB = 1e-9
"""The most that the second run can be from the exact filter, with room to spare."""
_OUTPUTS = 500
"""The number of outputs that are compared once the filter has settled."""
_SLOWDOWN = 20
"""The second run uses Python's slow integers, so it gets `quick_length` divided by this."""
_SEED = 4


def noise_for_accuracy(model: ModelView) -> Samples:
    """Return one channel of noise for `check_accuracy`, as the input port's codes."""
    wanted = model.settling_length + _OUTPUTS * model.decimate // model.interpolate
    length = min(wanted, 1 + model.quick_length // _SLOWDOWN)
    return model.port_codes(noise(model.input_bits, length, np.random.default_rng(_SEED)))


def check_accuracy(fixed_chain: FixedChain, samples: Samples, at_rate_phrase: str = "") -> None:
    """Raise `VerificationError` if an output for one channel's samples passes the error bound.

    The message names the rate by `at_rate_phrase`.
    """
    # The bound says nothing of outputs that overflow, so neither run saturates or wraps.
    *earlier, last = fixed_chain.stages
    actual = one_signed_channel(fixed_chain, [*earlier, replace(last, overflow=None)])
    exact = one_signed_channel(fixed_chain, [_lossless(fixed) for fixed in fixed_chain.stages])
    actual_outputs = run_model(actual, samples).astype(object)
    exact_outputs = run_model(exact, samples).astype(object)

    extra_bits = exact.output_fraction_bits - actual.output_fraction_bits
    if extra_bits < 0:
        exact_outputs, extra_bits = exact_outputs << -extra_bits, 0
    differences = abs((actual_outputs << extra_bits) - exact_outputs)
    errors_lsb = (differences / (1 << extra_bits)).astype(float)
    bound = fixed_chain.error_bound_lsb
    if errors_lsb.max(initial=0) > bound + _REFERENCE_ERROR_LSB:
        raise VerificationError(
            f"output sample {np.argmax(errors_lsb)}{at_rate_phrase} is {errors_lsb.max():.3g} LSB "
            f"from the exact filter's, where at most {bound:.3g} are stated; please report this"
        )


def _lossless(fixed: FixedStage) -> FixedStage:
    """Return the stage with no pruning and no rounding of its output, on unbounded integers."""
    precise = replace(
        fixed,
        guard_bits=tuple(max(bits, 0) + _EXTRA_GUARD_BITS for bits in fixed.guard_bits),
        pruned_bits=(0,) * len(fixed.pruned_bits),
        overflow=None,
        output_bits=128,  # any width above 64 makes the model use Python's integers
    )
    return replace(precise, output_fraction_bits=precise.exact_fraction_bits)
