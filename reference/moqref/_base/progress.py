"""Progress bars. They are off unless the command line turns them on."""

from collections.abc import Iterable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

enabled = ContextVar("progress", default=False)


def track(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """`items`, with a bar on standard error once they have taken half a second."""
    if not enabled.get():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, total=total, delay=0.5, leave=False)
