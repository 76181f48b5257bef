"""Writing files so that a failure or an interrupt leaves the old ones whole.

New files are first written to a staging folder, `.partial-XXXXXXXX`, inside their destination. Only
when all are complete are they renamed into place, and Ctrl-C is held back until the last one is. A
lock makes writers to one folder take turns.
"""

import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import FrameType

from designer._errors import InputError

Files = Mapping[str, str | bytes]
"""The contents of some files, by name."""
Write = Callable[[Files, Iterable[str]], list[Path]]
"""A function that takes the files to write and the names to remove, and returns what it wrote."""

_STAGING_PREFIX = ".partial-"
_STAGING_NAME = re.compile(re.escape(_STAGING_PREFIX) + r"\w{8}")
"""`tempfile` adds eight random characters to the prefix."""
_ABANDONED_AFTER_S = 3600
"""Where there is no lock, a staging folder of this age is taken to be that of a killed process."""


def write_file(path: Path, content: str | bytes) -> None:
    """Write one file, and create its folder if necessary."""
    write_files(path.parent, {path.name: content})


def write_files(folder: Path, files: Files) -> list[Path]:
    """Write several files to a folder, which is created if necessary, and return their paths."""
    with exclusive_writer(folder) as write:
        return write(files, ())


@contextmanager
def exclusive_writer(folder: Path) -> Iterator[Write]:
    """Create and lock a folder, and yield a function that writes to it.

    Other writers wait, so whatever is read from the folder inside the `with` statement stays true.
    Any `OSError` inside it becomes an `InputError`.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _lock(folder) as is_locked:
            _remove_abandoned_staging(folder, is_locked)
            yield partial(_replace_files, folder)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another place"
        ) from None


@contextmanager
def _lock(folder: Path) -> Iterator[bool]:
    """Wait for the folder's lock, and yield whether the system could give one.

    The lock is on the folder itself, so even `kill -9` leaves no lock file behind.
    """
    with ExitStack() as stack:
        is_locked = False
        with suppress(ImportError, OSError):  # Windows and some network drives have no such lock.
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            is_locked = True
        yield is_locked


def _remove_abandoned_staging(folder: Path, is_locked: bool) -> None:
    """Remove the staging folders that killed processes left behind.

    While this process holds the lock, no other is writing, so any staging folder is abandoned.
    Without the lock, only its age can tell.
    """
    for staging in folder.glob(f"{_STAGING_PREFIX}*"):
        if not _STAGING_NAME.fullmatch(staging.name):
            continue
        with suppress(OSError):
            if is_locked or time.time() - staging.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(staging)


def _replace_files(folder: Path, files: Files, names_to_remove: Iterable[str]) -> list[Path]:
    """Put the files in place once all are written, delete the other names, and list the files."""
    for name in files:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder; move it, or write elsewhere")
    with (
        _deferred_signals(),
        tempfile.TemporaryDirectory(dir=folder, prefix=_STAGING_PREFIX) as staging,
    ):
        for name, content in files.items():
            data = content.encode(errors="replace") if isinstance(content, str) else content
            Path(staging, name).write_bytes(data)
        for name in files:
            os.replace(Path(staging, name), folder / name)
        for name in names_to_remove:
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in files]


@contextmanager
def _deferred_signals() -> Iterator[None]:
    """Hold back SIGINT and SIGTERM until the `with` statement ends."""
    if threading.current_thread() is not threading.main_thread():  # Only it can set handlers.
        yield
        return
    pending: list[int] = []

    def defer(number: int, frame: FrameType | None) -> None:
        pending.append(number)

    previous_handlers = {
        stop_signal: signal.signal(stop_signal, defer)
        for stop_signal in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for stop_signal, handler in previous_handlers.items():
            signal.signal(stop_signal, handler)
        for number in pending:
            signal.raise_signal(number)
