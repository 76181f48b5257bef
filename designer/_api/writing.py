"""Writing files so that a failure or an interrupt leaves the old ones whole."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from designer._errors import InputError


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


def write_files(
    folder: Path, files: Mapping[str, str | bytes], remove: Iterable[str] = ()
) -> list[Path]:
    """All are written aside first, and only then renamed into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if blocked := next((name for name in files if (folder / name).is_dir()), None):
            raise InputError(f"{folder / blocked} is a folder; move it, or write elsewhere")
        with _uninterrupted(), tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as aside:
            for name, content in files.items():
                Path(aside, name).write_bytes(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
            for name in files:
                os.replace(Path(aside, name), folder / name)
            for name in remove:
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another place"
        ) from None
    return [folder / name for name in files]


def write_file(path: Path, content: str | bytes) -> None:
    write_files(path.parent, {path.name: content})
