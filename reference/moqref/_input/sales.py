"""From a file of sales to columns of whole numbers, a row per period. What is not clearly a sale is refused."""

import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import whole
from moqref._model.text import printable, quoted

from .formats.cells import is_blank
from .formats.decoding import FilePath, as_text, is_workbook, label, read_bytes
from .formats.frames import INDEX, frame_rows, unboxed
from .formats.sheet_reader import HEADER_WITHIN, only_sheet, report_unseen, text_records
from .formats.sheets import Row, Sheet, as_cell, column_name, is_number
from .formats.syntax import parse_json, parse_json_lines, plain_key
from .formats.workbooks import Mark, Record, Worksheet, worksheets

_PERIOD = re.compile(
    r"(?!.*per_)(.*_)?(date|period|day|weekday|week|wk|month|quarter|year|time(stamp)?|datum|periode|tag|woche|kw|monat|jahr"
    r"|jour|semaine|mois|fecha|semana|mes)(_?(no\.?|nr\.?|number|id|index|#|start\w*|end\w*|of))?|t|n|no\.?|nr\.?|#|id"
)
_TOTAL = re.compile(r"(.*_)?((sub)?totals?|sum|summe|gesamt\w*|totale|somme)(_.*|:)?|all|σ")
_STATISTIC = re.compile(r"mean|average|avg|median|min(imum)?|max(imum)?|std\w*|sd|var(iance)?|count|mittelwert")
_DATE = re.compile(r"([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})([ T]00:00.*)?")


@dataclass(frozen=True)
class Column:
    heading: str
    sales: list[int]
    is_total: bool = False


def _could_be_names(rows: list[list[str]]) -> bool:
    """Whether the first row counts the columns, as pandas does unasked, or stands far above all sales."""
    first, *others = ([int(cell) for cell in row if re.fullmatch("[0-9]{1,9}", cell)] for row in rows)
    if len(first) < len(rows[0]) or len(others) < 3:
        return False
    counts = first[0] < min(len(first), 2) and first == list(range(first[0], first[0] + len(first)))
    return counts or all(2 * sale + 10 < min(first) for row in others for sale in row)


def _sums_up(row: list[int], run: list[list[int]]) -> bool:
    """Whether a row is the sum or the mean of several rows that are not all alike."""
    sums = [sum(own) for own in zip(*run, strict=True)]
    return any(other != row for other in run) and len(run) > 1 and sums in (row, [len(run) * sale for sale in row])


def _text_records(text: str, name: str) -> tuple[list[Record], str]:
    """By the first delimiter that splits most lines. Commas and spaces come last, since numbers and dates hold them."""
    lines = [line for line in text.split("\n")[: 4 * HEADER_WITHIN] if re.search("[0-9]", line)]
    found = (mark for mark in "\t;|, " if 2 * sum(mark in line.strip(" ") for line in lines) > len(lines))
    is_one_column = re.fullmatch(r"[^,0-9]+\n([0-9]++,0++\s*+)++", text)  # under one heading, with decimal commas
    delimiter = ";" if is_one_column else next(found, ",")
    text = re.sub(r"(?m)^# (?=[^\W\d])| +$", "", text)  # NumPy writes its header as a comment
    return text_records(text, delimiter, name), delimiter


def _json_records(text: str, name: str) -> list[Record]:
    data: Any = parse_json_lines(text, name) or parse_json(text, name)
    first = next(iter(data), "") if isinstance(data, dict) else ""
    by_period = bool(first.isdigit() or _DATE.match(first)) and not isinstance(data[first], list)
    if by_period:  # a series has bare values
        data = {period: row if isinstance(row, dict) else {"sales": row} for period, row in data.items()}
    if (rows := frame_rows(data, lambda _: not by_period)) is not None:
        columns = sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: key != INDEX)
        data = [["index" if key == INDEX else key for key in columns], *([row.get(k) for k in columns] for row in rows)]
    if not isinstance(data, list):
        raise InputError(f"{name}: must hold a row for each period, or a list for each retailer")
    table = [row if isinstance(row, list) else [row] for row in data]
    return [(k, [as_cell(unboxed(value)) for value in row]) for k, row in enumerate(table, start=rows is None)]


@dataclass(frozen=True)
class SalesFile:
    """The file's rows by sheet. `delimiter` is empty unless it is CSV."""

    name: str
    sheets: dict[str, Worksheet]
    delimiter: str = ""

    @classmethod
    def read(cls, path: FilePath, encoding: str | None) -> "SalesFile":
        name, data = label(path), read_bytes(path, limits.HISTORY_BYTES)
        if is_workbook(data):
            return cls(name, worksheets(data, name, limits.HISTORY_BYTES))
        text = as_text(data, name, encoding)
        if Path(path).suffix.lower() in (".json", ".jsonl") or re.match(r"\s*(\{|\[\s*[\[{0-9])", text):
            return cls(name, {"": Worksheet(records=_json_records(text, name))})
        records, delimiter = _text_records(text, name)
        return cls(name, {"": Worksheet(records=records)}, delimiter)

    def columns(self, names: Collection[str]) -> list[Column]:
        """The columns of sales, and those of totals. `names` are the retailers', as `plain_key` gives them."""
        return _Reader(self, {*names}).columns()


class _Reader:
    def __init__(self, file: SalesFile, names: set[str]) -> None:
        self.name, self.names, self.delimiter = file.name, names, file.delimiter
        self.unit = "line" if file.delimiter else "row"
        self.sheet = self._choose_sheet(file.sheets)
        self.header, self.body = self._split(self.sheet.records)

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}: {self.unit} {line}: {cause}")

    def _warn(self, line: int, cause: str) -> None:
        warnings.warn(f"{self.name}: {self.unit} {line}: {cause}", stacklevel=2)

    def _named(self, cells: list[str]) -> int:
        """How many retailers a row names. One that has numbers is a row of sales, unless it names them all."""
        found = self.names.intersection(map(plain_key, cells))
        return len(found) if found == self.names or not any(map(is_number, cells)) else 0

    def _choose_sheet(self, sheets: dict[str, Worksheet]) -> Worksheet:
        def names_in(sheet: Worksheet) -> int:
            return max(self._named(cells) for _, cells in sheet.records[:HEADER_WITHIN])

        held = {k: own for k, own in sheets.items() if any(is_number(c) for _, cells in own.records for c in cells)}
        if not held:
            raise InputError(f"{self.name}: holds no sales")
        return held[only_sheet(held, names_in, self.name, "could both be the history; keep one, with all the periods")]

    def _header_index(self, records: list[Record]) -> int | None:
        """The row that names the retailers, or else the one that stands above the first full row of numbers."""
        rows = [cells for _, cells in records[:HEADER_WITHIN]]
        counts = [sum(map(is_number, cells)) for cells in rows]
        usual = max((count for count in counts if count), key=lambda count: (counts.count(count), count), default=1)
        first = next((k for k, count in enumerate(counts) if count >= usual), len(rows) - 1)
        # With the numbers of stores for names, the header looks like sales, but for its first cell.
        below = rows[first + 1 : first + 2]
        is_header = _PERIOD.fullmatch(plain_key(rows[first][0])) or (below and below[0][0] and not rows[first][0])
        named = max(range(first + 1), key=lambda k: (self._named(rows[k]), k))
        if self._named(rows[named]) and 2 * sum(map(bool, rows[named])) >= usual:
            return named
        if is_header:
            return first
        texts = [k for k in range(first) if not (counts[k] and rows[k][0]) or _PERIOD.fullmatch(plain_key(rows[k][0]))]
        return texts[-1] if texts and (usual == 1 or any(rows[texts[-1]][1:])) else None

    def _split(self, records: list[Record]) -> tuple[list[str], list[Record]]:
        """The headings, which are empty if there is no header, and the periods' rows. All have one length."""
        index = self._header_index(records)
        if index is None:
            start = next(k for k, (_, cells) in enumerate(records) if any(map(is_number, cells)))
            line, header, body = records[start][0] - 1, list[str](), records[start:]
            if (self.delimiter or body[0][1][1:]) and _could_be_names([cells for _, cells in body]):
                self._warn(line + 1, "is read as sales; if it is a header, give the columns names that are no numbers")
        else:
            (line, header), body = records[index], records[index + 1 :]
            body = [record for record in body if record[1] != header or all(map(is_number, header))]
            for number, cells in records[:index]:
                if any(map(is_number, cells)):
                    self._warn(number, "stands above the header, and is not read")
        if header and body and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
            labels = [cells[0] for _, cells in body]  # R's write.table leaves no room for them in the header
            if self.delimiter != "," or labels == [str(k + 1) for k in range(len(body))]:
                header = ["", *header]
        width = max(len(cells) for cells in (header, *(cells for _, cells in body)))
        header, body = header + [""] * (width - len(header)), [(k, row + [""] * (width - len(row))) for k, row in body]
        kept = {k: header[k] or f"column {k + 1}" for k in range(width) if column_name(header[k]) != Sheet.REMARK}
        report_unseen(self.name, self.sheet, line, kept)
        for (number, place), mark in self.sheet.marks.items():
            cell = next((cells[place] for k, cells in body if k == number and place in kept), "")
            if mark is Mark.MERGED_DOWN and is_number(cell) and not self._is_period(header[place], []):
                raise self._fault(number, f"{quoted(kept[place])}: {mark.value}; give each period its own sales")
        return header, body

    def _is_period(self, heading: str, cells: list[str]) -> bool:
        """One letter, such as t or x, can as well name a shop or its sales. Then the cells must count up."""
        key, numbers = plain_key(heading), [int(cell) for cell in cells if re.fullmatch("[0-9]{1,18}", cell)]
        if len(key) == 1 and any(later <= earlier for earlier, later in pairwise(numbers)):
            return False
        return key not in self.names and (bool(_PERIOD.fullmatch(key)) or column_name(heading) == INDEX)

    def _kinds(self) -> tuple[list[int], list[int]]:
        """The columns that label the periods, and those of numbers."""
        labels, numbers = [], []
        used = [k for k in range(len(self.header)) if self.header[k] or any(cells[k] for _, cells in self.body)]
        for k in used:
            heading, cells = self.header[k], [cells[k] for _, cells in self.body if not is_blank(cells[k])]
            if plain_key(heading) in self.names:
                numbers.append(k)
            elif column_name(heading) == Sheet.REMARK or not cells:
                continue
            elif self._is_period(heading, cells) or not any(map(is_number, cells)):
                labels.append(k)
            elif any(self.header) and not heading:
                if k != used[0]:
                    line, cells = next(record for record in self.body if record[1][k])
                    raise self._fault(line, f"{quoted(cells[k])} stands under no column name")
                labels.append(k)
            else:
                numbers.append(k)
        for line, cells in self.body:
            if found := [cells[k] for k in labels if plain_key(cells[k]) in self.names and not is_number(cells[k])]:
                raise self._fault(
                    line, f"{quoted(found[0])} is a retailer; give a row per period, and a column to each"
                )
        return labels, numbers

    def _check_periods(self, periods: list[Record], labels: list[int]) -> None:
        """A period that is given twice, or left out because nothing was sold, would change the law."""
        if not labels and (after := [b for (a, _), (b, _) in pairwise(periods) if b > a + 1]):
            self._warn(after[0] - 1, "is not read; a period without sales needs a row of 0")
        dated = [k for k in labels if all(_DATE.fullmatch(cells[k]) for _, cells in periods)]
        keys = [" ".join(cells[k] for k in dated[:1] or labels).strip() for _, cells in periods]
        counts = Counter(keys)
        for (line, _), (before, key) in zip(periods[1:], pairwise(keys), strict=True):
            if key and (key == before or (dated and counts[key] > 1)):
                raise self._fault(line, f"the period {quoted(key)} is given twice; give one row per period")
        try:
            times = [date(*map(int, m.groups()[:3])).toordinal() if (m := _DATE.match(k)) else int(k) for k in keys]
        except ValueError:
            return
        steps = [abs(later - earlier) for earlier, later in pairwise(times)]
        if steps and (dated or max(times) < 10_000) and sorted(times) in (times, times[::-1]):
            for (line, _), step in zip(periods[1:], steps, strict=True):
                if step > 1.5 * min(steps):
                    return self._warn(line, "periods seem to be missing above it; one without sales needs a row of 0")

    def _sales(self, rows: list[Record], numbers: list[int]) -> list[list[int]]:
        """By row."""
        titles = {k: f"column {k + 1}" + (f" ({printable(self.header[k])})" if self.header[k] else "") for k in numbers}
        table = [Row(f"{self.unit} {line}", {titles[k]: cells[k] for k in numbers}) for line, cells in rows]
        sheet = Sheet(self.name, "", titles.values(), table, (), points=self.delimiter in (",", " "))
        known: dict[str, int] = {}

        def sale(row: Row, column: str) -> int:
            if (cell := row.cells[column]) not in known:
                where = f"{self.name}: {row.place}: {column}"
                if is_blank(cell) or cell in ("-", "–", "—"):
                    raise InputError(f"{where}: has no number; write 0 if nothing was sold, or remove the period")
                known[cell] = whole(sheet.number(row, column, whole=True), where, 0, limits.HISTORY_BYTES**2)
            return known[cell]

        return [[sale(row, column) for column in titles.values()] for row in table]

    def _rows(self, labels: list[int], numbers: list[int]) -> tuple[list[Record], list[Record]]:
        """The periods' rows, and the last row if it may be their total."""

        def says(pattern: re.Pattern[str], cells: list[str]) -> bool:
            return any(pattern.fullmatch(plain_key(cells[k])) for k in (*labels, numbers[0]) if not cells[k].isdigit())

        rows = [record for record in self.body if not says(_STATISTIC, record[1])]
        while rows and not any(is_number(rows[-1][1][k]) for k in numbers):
            if any(rows[-1][1][k] for k in numbers[0 if labels else 1 :]):
                break
            self._warn(rows.pop()[0], "has no sales, and is not read")
        if rows and not any(re.search("[0-9]", cell) for cell in rows[0][1]) and not any(rows[0][1][k] for k in labels):
            self._warn(rows.pop(0)[0], "has no sales, and is not read")  # units, below the header
        periods = [record for record in rows if not says(_TOTAL, record[1])]
        if labels and len(periods) > 1 and [any(cells[k] for k in labels) for _, cells in periods[-2:]] == [1, 0]:
            return periods[:-1], periods[-1:]
        totals = [record for record in rows if says(_TOTAL, record[1])]
        return periods, totals if len(totals) == 1 and totals[0] in (rows[0], rows[-1]) else []

    def _without_summaries(self, periods: list[Record], labels: list[int], numbers: list[int]) -> list[Record]:
        """A subtotal or a mean in any language: its label is unlike most others, and it sums up the rows above it."""
        texts = ["|".join(cells[k] for k in labels) for _, cells in periods]
        shapes = [re.sub("[0-9]+", "0", re.sub(r"[^\W\d]+", "a", text)) for text in texts]
        usual, sales = Counter(shapes).most_common(1)[0][0], self._sales(periods, numbers)
        kept, start = list[int](), 0
        for k, row in enumerate(sales):
            is_odd = shapes[k] != usual and len(sales) < 10_000  # each such row costs a pass over those above
            if is_odd and any(_sums_up(row, [sales[j] for j in run]) for run in (kept[start:], kept)):
                self._warn(periods[k][0], f"{quoted(texts[k])} sums up the rows above it, and is not read")
                start = len(kept)
            else:
                kept.append(k)
        # Among words, such as the names of months, no label stands out.
        for length in range(2, min(len(sales), 54)) if "0" not in usual and len(kept) == len(sales) else ():
            ends = range(length, len(sales), length + 1)
            if ends[-1] == len(sales) - 1 and all(_sums_up(sales[k], sales[k - length : k]) for k in ends):
                self._warn(periods[length][0], "sums up the rows above it, but counts as a period")
                break
        return [periods[k] for k in kept]

    def columns(self) -> list[Column]:
        labels, numbers = self._kinds()
        periods, totals = self._rows(labels, numbers) if numbers else ([], [])
        if not periods:
            raise InputError(f"{self.name}: holds no sales")
        periods = self._without_summaries(periods, labels, numbers) if labels else periods
        self._check_periods(periods, labels)
        sales = self._sales(periods, numbers)
        columns = [Column(self.header[k], list(own)) for k, own in zip(numbers, zip(*sales, strict=True), strict=True)]
        for line, cells in totals:
            given = [k for k in numbers if is_number(cells[k])]
            sums = [sum(columns[numbers.index(k)].sales) for k in given]
            if given and self._sales(totals, given) != [sums]:
                raise self._fault(line, "has no period, and is not the sum of the other rows either")
        *above, last = sales
        if sum(map(any, above)) > 2 and last == [sum(own) for own in zip(*above, strict=True)] and not totals:
            if not labels or self.header[labels[0]] == "":
                raise self._fault(periods[-1][0], "is the sum of the rows above; remove it, or add a column of periods")
            self._warn(
                periods[-1][0], "is the sum of the rows above, but counts as a period; call it Total if it is none"
            )
        return [replace(own, is_total=bool(_TOTAL.fullmatch(plain_key(own.heading)))) for own in columns]
