"""`verify` confirms a stored fixture by computing it again."""

from concurrent.futures import Executor

from moqref._golden.fixtures.files import corpus_cases, read_fixtures
from moqref._golden.fixtures.verification import Verification, verify_fixtures
from moqref._input.formats.decoding import FilePath


def verify(fixture: FilePath, *, executor: Executor | None = None) -> Verification:
    """Work out every case of a fixture afresh, and compare its values digit for digit, and all else that it says.

    Args:
        fixture: a file, or a folder, whose subfolders count too.
        executor: runs the cases, if one is given.

    Returns:
        Whether it `passed`, the number of `cases` and of those `confirmed`, and the `differences`, each with an `id`
        and a `cause`. A fixture that lists `failures` does not pass.

    Raises:
        InputError: for a file that is no fixture.

    Example:
        >>> import moqref
        >>> _ = moqref.golden("examples/edge.toml", tables=[], output="edge.json")
        >>> moqref.verify("edge.json").passed
        True
    """
    return Verification(verify_fixtures(read_fixtures(fixture), corpus_cases(), executor))
