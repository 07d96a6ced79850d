"""Telling the user of long work: a warning before it, and progress bars if the command line turns them on."""

import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from typing import TypeVar

from moqref._model.text import counted

T = TypeVar("T")

enabled = ContextVar("progress", default=False)


LONG_SECONDS = 60


def announce(source: str, work: float) -> None:
    """Warn if the `work`, estimated in microseconds, is long."""
    if (seconds := work / 1e6) >= LONG_SECONDS:
        size, unit = next(pair for pair in ((86_400, "day"), (3_600, "hour"), (60, "minute")) if seconds >= pair[0])
        count = int(float(f"{seconds / size:.1g}"))
        warnings.warn(f"{source}: this is long work, roughly {counted(count, unit)}", stacklevel=2)


def track(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """`items`, with a bar on standard error once they have taken half a second."""
    if not enabled.get():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, total=total, delay=0.5, leave=False)
