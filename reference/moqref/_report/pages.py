"""This module fills in the Jinja templates of the folder `templates`."""

from collections.abc import Callable, Mapping
from typing import Any


def render(template: str, tests: Mapping[str, Callable[[Any], bool]] | None = None, **values: Any) -> str:
    """Return the text of the Jinja template with this file name, filled in with `values`.

    `tests` are predicates that the template may use by name, as in `finding is faulty`. An HTML template escapes its
    values. It is an error for a template to use a name that it was not given.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=template.endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.tests |= tests or {}
    return environment.get_template(template).render(**values)
