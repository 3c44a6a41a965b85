"""Fills the templates of a plant's pages."""

from typing import Any

from wearwise.plant.pages.words import counted
from wearwise.study.html import page_environment


def render_page(template: str, **content: Any) -> str:
    environment = page_environment("wearwise.plant.pages")
    environment.filters["counted"] = counted
    return environment.get_template(f"{template}.jinja").render(content)
