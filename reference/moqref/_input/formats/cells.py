"""What the text of a cell means: a missing value, a failed formula, or the same name in another spelling."""

import re
import unicodedata

from moqref._model.text import INVISIBLE

_NOTHING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"))
_ERROR = re.compile(r"#(N/[AD]|NV|Н/Д|[¡¿]?[A-ZÀ-ÝА-Я_./0]{3,12}[!?]|GETTING_DATA)|Err:[0-9]{3}")


def is_error(text: str) -> bool:
    """Whether this is how a spreadsheet shows a formula that failed, such as #REF! or #N/A."""
    return bool(_ERROR.fullmatch(text))


def comparable(text: str) -> str:
    """Without the differences that nobody can see: how accents are composed, and the kind of a space."""
    return " ".join(unicodedata.normalize("NFC", INVISIBLE.sub("", text)).split())


def is_blank(value: object) -> bool:
    """Whether this is how some tool writes a missing value: null, NA, NaN, an empty list, or one such in a list."""
    if isinstance(value, list) and len(value) == 1:
        return is_blank(value[0])
    if isinstance(value, str | float):
        return str(value).strip().lower() in _NOTHING
    return value is None or (isinstance(value, list | dict) and not value)
