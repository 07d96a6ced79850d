"""This module writes files atomically: a reader sees the old file or the new one, and never part of either."""

import contextlib
import json
import os
import shutil
from pathlib import Path

from moqref._input.formats.decoding import FilePath, label
from moqref._model.errors import InputError
from moqref._results.documents import Document


def require_writable(path: FilePath) -> None:
    """Raise InputError if `path` is a folder, or its folder does not exist. Call this before the long work starts."""
    if Path(path).is_dir():
        raise InputError(f"{label(path)}: cannot be written: it is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"{label(path)}: cannot be written: its folder does not exist")


def make_folder(path: FilePath) -> Path:
    """Create the folder and its parents where they are missing, and return its path. Raise InputError on failure."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{label(path)}: cannot be made a folder: {error.strerror}") from None
    return Path(path)


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write `content` to the file atomically, with text as UTF-8. Raise InputError if it cannot be written.

    The content goes to a temporary file, which then takes the target's place and permissions. A symbolic link is
    followed. A pipe or a device is written to directly.
    """
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
            Path(path).write_bytes(data)
            return
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"{label(path)}: cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


class CaseFolder:
    """A folder that saves the finished cases of a batch, one file each, so that an interrupted batch can resume.

    A case is one instance with its computed values, and its key is a hash of the instance and the options. Cases that
    another release of moqref saved are not used.
    """

    def __init__(self, path: FilePath) -> None:
        """Use the folder at `path`, which is not created until the first case is saved."""
        from importlib.metadata import version

        self.path = Path(path)
        self._release = version("moqref")

    def _file(self, key: str) -> Path:
        """Return the path of the file in which this release of moqref saves the case with this key."""
        return self.path / f"{key}-{self._release}.case"

    def get(self, key: str) -> Document | None:
        """Return the case saved under this key, or None if its file is missing or unreadable."""
        try:
            return json.loads(self._file(key).read_bytes())
        except (OSError, ValueError):
            return None

    def put(self, key: str, case: Document) -> None:
        """Save the case under this key, and create the folder if it is missing."""
        make_folder(self.path)
        write_file(self._file(key), json.dumps(case))

    def clear(self) -> None:
        """Delete the saved cases of all releases, and then the folder if it is empty."""
        for file in self.path.glob("*.case"):
            file.unlink()
        with contextlib.suppress(OSError):
            self.path.rmdir()
