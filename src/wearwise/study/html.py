"""Fills the templates of the self-contained pages."""

from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from wearwise.study.render import printable


def page_environment(*packages: str) -> Environment:
    """The templates of these packages and of this one. Text is escaped, so it is never markup."""
    return Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "wearwise.study")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable_text,
    )


def _printable_text(value: Any) -> Any:
    # A macro's output is a subclass of str. It is left alone, to keep its line breaks.
    return printable(value) if type(value) is str else value
