"""How a class of the stable interface shows its public name, whichever private module defines it."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Return the class, renamed so that tracebacks, `help` and pickles call it `moqref.<its name>`."""
    cls.__module__ = "moqref"
    return cls
