"""Running another program so that neither it nor what it starts outlives this one."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

Command = Sequence[str | Path]

# Its input closes when this process ends, even by `kill -9`, which no handler would see.
_KILL_GROUP_AT_END_OF_INPUT = ("/bin/sh", "-c", "read line; kill -s KILL 0")


@contextmanager
def _group_tied_to_this_process() -> Iterator[int]:
    with subprocess.Popen(
        _KILL_GROUP_AT_END_OF_INPUT, stdin=subprocess.PIPE, process_group=0
    ) as leader:
        yield leader.pid


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """So that the caller's scratch folders are removed too. A handler of the user's is kept."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def running(command: Command, **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """A child that ends, with its own children, when the block or this process does.

    `options` are those of `subprocess.Popen`. On Windows only the child ends, with the block.
    """
    options.setdefault("stdin", subprocess.DEVNULL)
    if os.name != "posix":
        with subprocess.Popen(command, **options) as child:
            try:
                yield child
            finally:
                child.kill()
        return
    with (
        _unwinding_on_sigterm(),
        _group_tied_to_this_process() as group,
        subprocess.Popen(command, process_group=group, **options) as child,
    ):
        try:
            yield child
        finally:
            with suppress(ProcessLookupError, PermissionError):  # the group has ended already
                os.killpg(group, signal.SIGKILL)


def run(
    command: Command,
    folder: Path | None = None,
    time_limit_s: float | None = None,
    environment: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[str]:
    """The exit status, and all that was printed on either stream as `stdout`.

    Raises `subprocess.TimeoutExpired` at the time limit.
    """
    with running(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as child:
        printed = child.communicate(timeout=time_limit_s)[0]
    return subprocess.CompletedProcess(command, child.returncode, printed)
