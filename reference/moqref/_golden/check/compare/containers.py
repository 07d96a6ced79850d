"""These functions read the lists and dicts of a reply, in whatever form the other implementation wrote them.

A blank is any way of writing a missing value: null, NA, NaN, empty text, or an empty list or dict.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from moqref._golden.check.result_files import Cells, is_nan
from moqref._input.formats.cells import is_blank
from moqref._input.formats.frames import from_columns
from moqref._results.typed import Result

from .quantities import KEY_FIELDS


def _frame_as_rows(frame: Any) -> Any:
    """Return a pandas data frame as a list with one dict per row, without losing a value.

    pandas alone would drop the index, and all but one of the columns that share a name. So an index that identifies
    the rows, such as `position`, becomes a column. If two columns share a name, a text that says so is returned in
    place of the list, and the check then fails on that text.
    """
    index_names = getattr(getattr(frame, "index", None), "names", ())
    index_keys = [name for name in index_names if name in KEY_FIELDS]
    if index_keys:
        frame = frame.reset_index([key for key in index_keys if key not in frame.columns])
    repeated_columns = [name for name, count in Counter(frame.columns).items() if count > 1]
    if repeated_columns:
        return f"a frame with {repeated_columns[0]} twice"
    return plain(frame.to_dict("records"))


def plain(value: Any) -> Any:
    """Return `value` with each collection in it, at any depth, turned into a built-in list or dict.

    Arrays, ranges and iterators become lists, a data frame becomes a list of rows, and a result of moqref becomes its
    JSON document. A NumPy scalar becomes a Python scalar, and other scalars stay as they are.
    """
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return _frame_as_rows(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain(item) for item in value]
    return value


def values_in(node: Any) -> Iterator[Any]:
    """Yield each scalar in nested lists and dicts, except blanks such as None or "NA".

    NaN is yielded, because it may be what the implementation computed.
    """
    if isinstance(node, dict | list):
        children = node.values() if isinstance(node, dict) else node
        for child in children:
            yield from values_in(child)
    elif not is_blank(node) or is_nan(node):
        yield node


def is_empty(value: Any) -> bool:
    """Return whether `value` is a blank (None, "", "NA", NaN), or nested lists and dicts that hold only blanks."""
    if isinstance(value, dict):
        return all(map(is_empty, value.values()))
    if isinstance(value, list):
        return all(map(is_empty, value))
    return is_blank(value)


def as_list(given: Any, expected: list[Any]) -> list[Any] | Cells | None:
    """Return the list that a reply's value `given` stands for, or None if it stands for no list.

    A reply is a tested program's results for one test case. `expected` is the test case's list at the same place, and
    serves only to tell what shape is meant. A list, or a spreadsheet's `Cells`, is returned as it is. A lone number or
    row becomes a list of one, because Octave writes such a list as its item. A dict of columns becomes a list of rows.
    """
    if isinstance(given, list | Cells):
        return given
    if not expected:
        return [] if is_empty(given) else None
    if not isinstance(given, dict):
        return None if is_blank(given) else [given]
    if not isinstance(expected[0], dict) or not given:
        return None
    if len(expected) > 1 and all(isinstance(column, list) for column in given.values()):
        rows = from_columns(given)
        if rows:
            return rows
    return [given]


def items_by_index(given: list[Any] | Cells) -> tuple[dict[int, Any], bool]:
    """Return the items of a reply's list as a dict by index, and whether they are known to be the complete list.

    A reply is a tested program's results. A list is always complete. A spreadsheet's `Cells` may be only a sample of
    the list, and their trailing blanks are dropped. They are known to be complete only if they start at index 0, skip
    no index, and end in a blank: {0: 0.4, 1: 0.6, 2: None} gives ({0: 0.4, 1: 0.6}, True), but {0: 0.4, 1: 0.6} gives
    False.
    """
    if isinstance(given, list):
        return dict(enumerate(given)), True
    last_filled = max((index for index, value in given.items() if not is_empty(value)), default=-1)
    items = {index: value for index, value in sorted(given.items()) if index <= last_filled}
    skips_no_index = len(items) == last_filled + 1
    ends_in_blank = len(items) < len(given)
    return items, skips_no_index and ends_in_blank
