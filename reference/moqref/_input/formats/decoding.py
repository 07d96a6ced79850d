"""From a file's bytes to text, as editors and spreadsheets save it."""

import codecs
import os
import warnings

from moqref._model.errors import InputError
from moqref._model.text import printable, quoted

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def label(path: FilePath) -> str:
    """What messages call a file."""
    return printable(os.fspath(path))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Keys and digits are ASCII, so UTF-16 without a mark has a zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, name: str, encoding: str | None) -> str:
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{name}: encoding: {quoted(encoding)} is unknown") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name}: is not valid {encoding}: {error}") from None
    # Keys and numbers are the same in every legacy code page. Only names depend on the guess.
    warnings.warn(
        f"{name}: is not UTF-8, and was read as Windows-1252; if names look wrong, give the encoding",
        stacklevel=2,
    )
    # What is valid UTF-8 stays, for a file that was pasted together.
    windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(windows)


def read_bytes(path: FilePath, most: int) -> bytes:
    """A file of at most `most` bytes."""
    name = label(path)
    try:
        with open(path, "rb") as file:
            data = b"" if (large := os.fstat(file.fileno()).st_size > most) else file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if large or len(data) > most:
        raise InputError(f"{name}: is larger than {most} bytes, the limit")
    return data


def is_workbook(data: bytes) -> bool:
    """An .xlsx file is a ZIP archive."""
    return data.startswith(b"PK\x03\x04")


def as_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """With plain newlines."""
    if is_workbook(data):
        raise InputError(f"{name}: is a workbook or an archive, not text")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an .xls workbook, or has a password; save the sheet as .xlsx or as CSV")
    text = _decode(data, name, encoding).lstrip("\ufeff").rstrip("\x00\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: FilePath, most: int, encoding: str | None = None) -> str:
    return as_text(read_bytes(path, most), label(path), encoding)
