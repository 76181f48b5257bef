"""Writing files so that a failure or an interrupt leaves the old ones whole."""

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

from designer._errors import InputError

Files = Mapping[str, str | bytes]
Write = Callable[[Files, Iterable[str]], list[Path]]
"""Takes the files to write, and the names of those to remove."""

_ASIDE = ".partial-"
_ABANDONED_S = 3600


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A signal to stop takes effect afterwards."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = {
        s: signal.signal(s, lambda number, _: caught.append(number))
        for s in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for caught_number in caught:
            signal.raise_signal(caught_number)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether the lock is held. It is on the folder itself, so even `kill -9` leaves nothing."""
    with ExitStack() as stack:
        held = False
        with suppress(ImportError, OSError):  # Windows and some network drives have no such lock
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            held = True
        yield held


def _clear_leftovers(folder: Path, is_alone: bool) -> None:
    """Without the lock, only its age tells a killed writer's files from a living one's."""
    for leftover in folder.glob(f"{_ASIDE}*"):
        with suppress(OSError):
            is_ours = re.fullmatch(rf"{re.escape(_ASIDE)}\w{{8}}", leftover.name)
            if is_ours and (is_alone or time.time() - leftover.stat().st_mtime > _ABANDONED_S):
                shutil.rmtree(leftover)


@contextmanager
def sole_writer(folder: Path) -> Iterator[Write]:
    """Other writers wait, so what is read from the folder within the block stays true."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder) as is_alone:
            _clear_leftovers(folder, is_alone)
            yield partial(_replace, folder)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another place"
        ) from None


def _replace(folder: Path, files: Files, remove: Iterable[str]) -> list[Path]:
    """All are written aside first, and only then renamed into place."""
    if blocked := next((name for name in files if (folder / name).is_dir()), None):
        raise InputError(f"{folder / blocked} is a folder; move it, or write elsewhere")
    with _uninterrupted(), tempfile.TemporaryDirectory(dir=folder, prefix=_ASIDE) as aside:
        for name, content in files.items():
            Path(aside, name).write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )
        for name in files:
            os.replace(Path(aside, name), folder / name)
        for name in remove:
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in files]


def write_files(folder: Path, files: Files, remove: Iterable[str] = ()) -> list[Path]:
    with sole_writer(folder) as write:
        return write(files, remove)


def write_file(path: Path, content: str | bytes) -> None:
    write_files(path.parent, {path.name: content})
