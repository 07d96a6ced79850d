"""These are the errors that moqref raises on purpose, and that callers can catch."""

from .public import public


@public
class MoqrefError(Exception):
    """This is the base class of every error that moqref raises on purpose."""


@public
class InputError(MoqrefError, ValueError):
    """The input is invalid, past a limit, or has no answer. A command then exits with status 2."""


@public
class PrecisionError(MoqrefError, ArithmeticError):
    """The requested digits could not be proven, so no number is given. A command then exits with status 1."""


@public
class DisagreementError(MoqrefError, ArithmeticError):
    """Two derivations that must agree do not, so no number is given. A command then exits with status 1."""
