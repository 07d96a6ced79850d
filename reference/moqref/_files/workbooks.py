"""The cells of an .xlsx workbook, read by openpyxl."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from .._base.errors import InputError
from .._base.text import printable
from .syntax import Number

Record = tuple[int, list[str]]  # a line's number and its cells


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value))
    return "" if value is None else str(value).strip()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a file states can be wrong
    return sheet.iter_rows(values_only=True)


def _worksheets(data: bytes, name: str, most: int) -> dict[str, list[Record]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > most:
            raise InputError(f"{name}: unpacks to more than {most} bytes, the limit")
        has_formulas = any(b"<f" in archive.read(part) for part in archive.namelist() if "worksheets/" in part)

    def book(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    sheets: dict[str, list[Record]] = {}
    size, formulas = 0, book(data_only=False) if has_formulas else None
    for sheet in book(data_only=True).worksheets:
        records = sheets[sheet.title] = []
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for line, (row, sources) in enumerate(zip(_rows(sheet), written, strict=False), start=1):
            cells = list(map(_text, row))
            # Far-off cells and shared texts cost the file little, so count what the sheet would take as CSV.
            size += 1 + len(cells) + sum(map(len, cells))
            if size > most:
                raise InputError(f"{name}: holds more than {most} bytes as CSV, the limit")
            for place, source in enumerate(sources):
                if source is not None and row[place] is None and not _gives_empty_text(source):
                    cells[place] = str(source)  # a formula never calculated is no blank, and fails as a number
            if any(cells):
                records.append((line, cells))
    return sheets


def _gives_empty_text(formula: Any) -> bool:
    return '""' in str(formula)


def worksheets(data: bytes, name: str, most: int) -> dict[str, list[Record]]:
    """The rows that are not empty, by sheet. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            return _worksheets(data, name, most)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file raises whatever the ZIP, XML or cell reader met
        cause = printable(str(error))[:200]
        raise InputError(
            f"{name}: is not a valid .xlsx workbook ({cause}); save the sheet as .xlsx or as CSV"
        ) from None
