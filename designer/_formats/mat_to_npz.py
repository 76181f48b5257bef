"""A script: the numeric arrays of a MAT-file on standard input, printed as an `.npz`."""

import io
import math
import sys


def main(most_numbers: int) -> None:
    import numpy as np
    from scipy.io import loadmat, whosmat

    source, packed = io.BytesIO(sys.stdin.buffer.read()), io.BytesIO()
    variables = whosmat(source)
    numeric = [
        (name, math.prod(shape))
        for name, shape, kind in variables
        if kind in ("double", "single") or "int" in kind
    ]
    if not 0 < sum(size for _, size in numeric) <= most_numbers:
        sys.exit(f"it must hold between 1 and {most_numbers} numbers in plain arrays")
    arrays = loadmat(source, variable_names=[name for name, _ in numeric])
    # The others are passed on by name alone, so that they can be accounted for.
    others = {name: np.array(kind) for name, _, kind in variables if kind != "char"}
    np.savez(packed, allow_pickle=False, **others | {name: arrays[name] for name, _ in numeric})
    sys.stdout.buffer.write(packed.getvalue())


if __name__ == "__main__":
    main(int(sys.argv[1]))
