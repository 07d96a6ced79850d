"""The user is told of long work by a warning before it, and by progress bars if the command line turns them on."""

import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from typing import TypeVar

from moqref._model.text import counted

T = TypeVar("T")

enabled = ContextVar("progress", default=False)  # whether progress bars are shown

LONG_SECONDS = 60
_SECONDS_PER_UNIT = {"day": 86_400, "hour": 3_600, "minute": 60}


def announce(source: str, work: float) -> None:
    """Warn, with a rough duration, if `work`, an estimated running time in microseconds, is a minute or more.

    `source` names the instance or the file at the start of the warning.
    """
    seconds = work / 1e6
    if seconds >= LONG_SECONDS:
        unit = next(unit for unit, length in _SECONDS_PER_UNIT.items() if seconds >= length)
        duration = seconds / _SECONDS_PER_UNIT[unit]
        rounded = int(float(f"{duration:.1g}"))  # to one significant digit
        warnings.warn(f"{source}: this is long work, roughly {counted(rounded, unit)}", stacklevel=2)


def track(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """Return an iterable over `items` that shows a progress bar on standard error once it has run for half a second.

    `what` labels the bar, and `total` is the number of items if they have no length. If progress bars are not
    enabled, `items` itself is returned.
    """
    if not enabled.get():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, total=total, delay=0.5, leave=False)
