"""The errors that callers can catch."""


class MoqrefError(Exception):
    """The base of every error that moqref raises on purpose."""


class InputError(MoqrefError, ValueError):
    """The input is invalid, past a limit, or has no answer. Exit status 2."""


class PrecisionError(MoqrefError, ArithmeticError):
    """The requested digits could not be proven, so no number is given. Exit status 1."""


class DisagreementError(MoqrefError, ArithmeticError):
    """Two derivations that must agree do not, so no number is given. Exit status 1."""
