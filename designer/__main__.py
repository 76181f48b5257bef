"""Where `designer` and `python -m designer` start. Ctrl-C is handled before any slow import."""

import os
import signal
import sys
from types import FrameType

from designer._collector import collect_seldom

_INTERRUPTED = 128 + signal.SIGINT


def main() -> None:
    interrupts = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    collect_seldom()
    # Designs use one BLAS thread, to be repeatable; the others would only spin as they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from designer._cli.main import main as run_command

        run_command()
    except BaseException as error:
        # An extension module that is interrupted as it loads raises some other error instead.
        if not interrupts or (isinstance(error, SystemExit) and error.code != _INTERRUPTED):
            raise
        print("interrupted", file=sys.stderr)
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
