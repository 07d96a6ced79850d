"""The check of another implementation: `run` gets its replies, `compare` judges them, `diagnose` explains a failure.

A case is one test of the corpus or of a fixture: an instance, a task, and the `expected` results. A reply is the other
implementation's answer to one case: a dict with the case's `id`, and either any part of `expected`, or
`"unsupported": true`, or an `error` that says why the instance is invalid.
"""
