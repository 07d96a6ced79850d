"""The diagnosis of a failed check: at which stage a program goes wrong, and which known mistakes would do that.

`diagnosis.diagnose` is the entry point. This package loads SymPy, so a check imports it only when a case has failed.
"""
