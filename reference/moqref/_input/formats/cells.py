"""These functions tell what a cell's text means: a missing value, a failed formula, or a name in another spelling."""

import re
import unicodedata

from moqref._model.text import INVISIBLE

_MISSING_VALUES = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"))
# Excel's error values, in several languages, and LibreOffice's.
_FORMULA_ERROR = re.compile(r"#(N/[AD]|NV|Н/Д|[¡¿]?[A-ZÀ-ÝА-Я_./0]{3,12}[!?]|GETTING_DATA)|Err:[0-9]{3}")


def is_error(text: str) -> bool:
    """Return whether `text` is how a spreadsheet shows a formula that failed, such as #REF! or #N/A."""
    return bool(_FORMULA_ERROR.fullmatch(text))


def comparable(text: str) -> str:
    """Return `text` normalised so that two texts which look the same compare equal.

    Invisible characters are dropped, accents are composed (NFC), and white space is trimmed and cut to single spaces.
    """
    return " ".join(unicodedata.normalize("NFC", INVISIBLE.sub("", text)).split())


def is_blank(value: object) -> bool:
    """Return whether `value` is how some tool writes a missing value.

    Those are None, empty text, words such as NA, NaN and null, an empty list or dict, and a list of one such value.
    """
    if isinstance(value, list) and len(value) == 1:
        return is_blank(value[0])
    if isinstance(value, str | float):
        return str(value).strip().lower() in _MISSING_VALUES
    return value is None or (isinstance(value, list | dict) and not value)
