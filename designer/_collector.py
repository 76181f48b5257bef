"""Python's garbage collector, set for a process that is ours alone. A user's is never changed."""

import atexit
import gc

_ALLOCATIONS_A_COLLECTION = 1_500_000


def collect_seldom() -> None:
    """The libraries make half a million objects that live to the end. By default the collector
    would walk them many times as they load, and once more at exit: a fifth of a short run."""
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    atexit.register(gc.freeze)
