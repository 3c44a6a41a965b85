"""Fills the templates of the self-contained pages."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearwise.reporting.words import counted, printable


def render_page(template: str, **content: Any) -> str:
    """The HTML of a template. Text in `content` is escaped, so it cannot become markup."""
    environment = Environment(
        loader=PackageLoader("wearwise.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A macro's output is a subclass of str. It is left alone, to keep its line breaks.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["counted"] = counted
    return environment.get_template(f"{template}.jinja").render(content)
