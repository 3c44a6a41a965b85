"""Lets users type paths and column names that Hydra's grammar would reject."""

import re
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from wearwise.errors import WearwiseError
from wearwise.plant.reading.options import MAPPINGS, SIDE_TABLES

_FOLDERS = ("hydra.run.dir", "hydra.sweep.dir")
_PATHS = ("data.path", *(f"data.{key}" for key in SIDE_TABLES), "init_from")
_MAPPINGS = tuple(f"data.{key}" for key in MAPPINGS)
_COLUMNS = ("unit", "cycle", "start", "tag", "value", "failed", "censored", "renewed", "event_time")
_NAMES = tuple(f"data.{key}" for key in (*_COLUMNS, "sheet", "date_format", "group", "until"))
_LISTS = (
    *("data.sensors", "data.settings", "data.ignore", "data.missing"),
    *("data.failure_words", "data.renewal_words", "data.test_units", "data.validation_units"),
)
_QUOTED = r"""'[^']*'|"[^"]*\""""


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def escape(text: str) -> str:
    """`text` as a config's value, with nothing in it interpolated."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def literal(text: str) -> str:
    """`text` as an override's value: quoted, and with nothing in it interpolated."""
    return quote(escape(text))


def quote_override(override: str, sweep: bool) -> str:
    """The override with its value quoted, if that is a path or a name and is not quoted yet."""
    key, equals, value = override.partition("=")
    name = key.lstrip("+")
    if not equals or value == "null" or re.fullmatch(rf"{_QUOTED}|\$\{{[^}}]*\}}", value):
        return override
    if name in _FOLDERS:
        return f"{key}={quote(value)}"
    if name in _PATHS and Path(value).expanduser().exists():
        return f"{key}={literal(value)}"
    if sweep and re.fullmatch(r"\w+\(.*\)", value) and _is_sweep(override):
        return override
    # As in "%b %d, %Y", a comma before a space is part of the text.
    choices = _split(value, r",(?! )") if sweep else [value]
    if name in _PATHS:
        return f"{key}={','.join(c if _needs_no_quotes(c) else quote(c) for c in choices)}"
    if name in _LISTS:
        return f"{key}={_lists(name, value, sweep)}"
    if name in _MAPPINGS:
        return f"{key}={','.join(map(literal, choices))}"
    if name in ("data.unit", "data.component"):
        # Several columns can name a unit together, and one run can plan several components.
        choices = [_lists(name, c, sweep) if _is_list(c) else _name(c) for c in choices]
        return f"{key}={','.join(choices)}"
    if name in _NAMES or (name.startswith("data.") and not _parsed(override)):
        return f"{key}={','.join(map(_name, choices))}"
    return override


def _lists(name: str, value: str, sweep: bool) -> str:
    """The value as a list of quoted names, or as several such lists in a sweep."""
    parts = [part.strip() for part in _split(value)]
    if all(map(_is_list, parts)):
        lists = [_split(part[1:-1]) for part in parts]
    elif sweep and len(parts) > 1:
        raise WearwiseError(
            f"{name}: in a sweep, write [a,b] for one list, or [a],[b] for a job with each."
        )
    else:
        lists = [parts]
    items = ([item.strip() for item in each if item.strip()] for each in lists)
    quoted = ([i if re.fullmatch(_QUOTED, i) else literal(i) for i in each] for each in items)
    return ",".join(f"[{','.join(each)}]" for each in quoted)


def _split(text: str, comma: str = ",") -> list[str]:
    """Split at each comma outside quotes and brackets. If brackets do not pair, at every comma."""
    cuts = [-1]
    depth = 0
    for token in re.finditer(rf"(?:^|(?<=[,\[ ]))(?:{_QUOTED})|[][(){{}}]|{comma}", text):
        depth += (token[0] in "[({") - (token[0] in "])}")
        if token[0] == "," and depth == 0:
            cuts.append(token.start())
    if depth:
        cuts = [-1, *(token.start() for token in re.finditer(comma, text))]
    return [text[start + 1 : end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _name(choice: str) -> str:
    return choice if _needs_no_quotes(choice) else literal(choice)


def _is_list(text: str) -> bool:
    return text.startswith("[") and text.endswith("]")


def _needs_no_quotes(choice: str) -> bool:
    return bool(re.fullmatch(f"null|{_QUOTED}", choice))


def _is_sweep(override: str) -> bool:
    parsed = _parsed(override)
    return parsed is not None and parsed.is_sweep_override()


def _parsed(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None
