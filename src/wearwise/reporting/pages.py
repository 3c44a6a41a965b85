"""Fills the templates of the self-contained pages."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearwise.reporting.words import counted, printable


def render_page(template: str, **content: Any) -> str:
    """Every text in `content` stays text."""
    environment = Environment(
        loader=PackageLoader("wearwise.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # What a macro has drawn is a subclass of str, and keeps its line breaks.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["counted"] = counted
    return environment.get_template(f"{template}.jinja").render(content)
