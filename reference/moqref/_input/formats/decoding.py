"""A file's bytes are read and turned into text, in the encodings in which editors and spreadsheets save it."""

import codecs
import os
import warnings

from moqref._model.errors import InputError
from moqref._model.text import printable, quoted

FilePath = str | os.PathLike[str]

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 400  # a few lines, which are enough to recognise UTF-16
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # of an .xls file, and of an encrypted .xlsx file
_ESCAPED_BYTE = 0xDC00  # "surrogateescape" decodes an invalid byte b as the character with this code + b


def label(path: FilePath) -> str:
    """Return a file's path as messages show it, with any control characters spelt out."""
    return printable(os.fspath(path))


def _detect_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark or the zero bytes of UTF-16 reveal, or None if there is neither."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Keys and digits are ASCII, so UTF-16 has a zero in every other byte. Half that many are taken as enough.
    sample = data[:_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _decode(data: bytes, name: str, encoding: str | None) -> str:
    """Return the text of the file `name`, decoded by the encoding that its bytes reveal, else `encoding`, else UTF-8.

    If no encoding is known and UTF-8 fails, warn and read the invalid bytes as Windows-1252. If a known encoding
    fails, raise an InputError.
    """
    encoding = _detect_encoding(data) or encoding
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
    windows_characters = {_ESCAPED_BYTE + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(windows_characters)


def read_bytes(path: FilePath, most: int) -> bytes:
    """Return the bytes of a file. Raise an InputError if it cannot be read, or has more than `most` bytes."""
    name = label(path)
    try:
        with open(path, "rb") as file:
            is_too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if is_too_large else file.read(most + 1)  # a pipe does not state its size
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if is_too_large or len(data) > most:
        raise InputError(f"{name}: is larger than {most} bytes, the limit")
    return data


def is_workbook(data: bytes) -> bool:
    """Return whether a file's bytes start like a ZIP archive, which is what an .xlsx workbook is."""
    return data.startswith(_ZIP_SIGNATURE)


def as_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return the bytes of the file `name` as text with Unix newlines. Raise an InputError if they are a workbook.

    A byte order mark at the start is dropped, and so are zeros and the DOS end-of-file character at the end.
    """
    if is_workbook(data):
        raise InputError(f"{name}: is a workbook or an archive, not text")
    if data.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{name}: is an .xls workbook, or has a password; save the sheet as .xlsx or as CSV")
    text = _decode(data, name, encoding).lstrip("\ufeff").rstrip("\x00\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: FilePath, most: int, encoding: str | None = None) -> str:
    """Return a file's text with Unix newlines. Raise an InputError if it is unreadable or longer than `most` bytes."""
    return as_text(read_bytes(path, most), label(path), encoding)
