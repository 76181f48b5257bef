"""Progress on standard error: a live line on a terminal, and plain lines in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from designer._choices import Progress


def _line(stage: str, best_cost: int | None) -> str:
    return stage if best_cost is None else f"{stage}: best cost {best_cost}"


@contextmanager
def plain_progress() -> Iterator[Progress]:
    said: list[str] = []

    def say(stage: str, best_cost: int | None) -> None:
        if said[-1:] != [line := _line(stage, best_cost)]:
            said.append(line)
            print(line, file=sys.stderr, flush=True)

    yield say


@contextmanager
def live_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        with plain_progress() as say:
            yield say
        return
    from rich.console import Console

    with Console(stderr=True).status(
        "starting (the first run compiles the search, once)"
    ) as status:
        yield lambda stage, cost: status.update(
            _line(stage, cost) + " (Ctrl-C keeps the best)" * (cost is not None)
        )
