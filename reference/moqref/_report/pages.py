"""Filling the templates."""

from collections.abc import Callable, Mapping
from typing import Any


def render(template: str, tests: Mapping[str, Callable[[Any], bool]] | None = None, **values: Any) -> str:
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
