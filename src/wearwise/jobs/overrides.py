"""Lets users type paths and column names that Hydra's grammar would reject."""

from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

_FOLDERS = ("hydra.run.dir", "hydra.sweep.dir")
_PATHS = ("data.path", "init_from")
_NAMES = tuple(f"data.{k}" for k in ("unit", "cycle", "failed", "censored", "sheet", "date_format"))
_LISTS = ("data.sensors", "data.settings", "data.ignore", "data.missing")


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def literal(text: str) -> str:
    """`text` as an override's value, with nothing in it interpolated."""
    return quote(text.replace("${", r"\${"))


def protect(override: str, sweep: bool) -> str:
    """The override with its value quoted, if that is a path or a name and is not quoted yet."""
    key, equals, value = override.partition("=")
    name = key.lstrip("+")
    if not equals or value == "null" or value.startswith(("'", '"', "['", '["')):
        return override
    if name in _FOLDERS:
        return f"{key}={quote(value)}"
    if name in _PATHS:
        if Path(value).expanduser().exists():
            return f"{key}={literal(value)}"
        return f"{key}={','.join(map(quote, value.split(',') if sweep else [value]))}"
    if name in _NAMES:
        return f"{key}={literal(value)}"
    if name in _LISTS:
        items = value[1:-1] if value.startswith("[") and value.endswith("]") else value
        return f"{key}=[{','.join(literal(i.strip()) for i in items.split(',') if i.strip())}]"
    return override
