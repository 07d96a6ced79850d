"""Writing files so that a reader sees the old one or the new one, and never part of either."""

import contextlib
import json
import os
import shutil
from pathlib import Path

from moqref._input.formats.decoding import FilePath, label
from moqref._model.errors import InputError
from moqref._results.documents import Document


def require_writable(path: FilePath) -> None:
    """Refuse, before long work, a path that could not take its result."""
    if Path(path).is_dir():
        raise InputError(f"{label(path)}: cannot be written: it is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"{label(path)}: cannot be written: its folder does not exist")


def make_folder(path: FilePath) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{label(path)}: cannot be made a folder: {error.strerror}") from None
    return Path(path)


def write_file(path: FilePath, content: str | bytes) -> None:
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
    """Finished cases of a batch, a file each. Those of another release are not used."""

    def __init__(self, path: FilePath) -> None:
        from importlib.metadata import version

        self.path, self._release = Path(path), version("moqref")

    def _file(self, key: str) -> Path:
        return self.path / f"{key}-{self._release}.case"

    def get(self, key: str) -> Document | None:
        try:
            return json.loads(self._file(key).read_bytes())
        except (OSError, ValueError):
            return None

    def put(self, key: str, case: Document) -> None:
        make_folder(self.path)
        write_file(self._file(key), json.dumps(case))

    def clear(self) -> None:
        for file in self.path.glob("*.case"):
            file.unlink()
        with contextlib.suppress(OSError):
            self.path.rmdir()
