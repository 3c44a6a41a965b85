"""Writes what `check` was told and what it found as a plant file."""

import os
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from wearwise.notes import Note
from wearwise.plant.reading.options import SIDE_TABLES, TableOptions
from wearwise.plant.reading.plant_file import PlantFile
from wearwise.storage.files import write_text

_EXAMPLES = {
    "costs": "{preventive: 800, corrective: 6000}  # of a planned replacement, and of a failure",
    "inspection": "7  # the time between two looks at the plan",
}
_QUESTIONS = "Open questions. Answer each with a line above, written `key: value`, and check again."


def save_plant_file(
    file: Path, plant: PlantFile, found: Mapping[str, Any], notes: Sequence[Note]
) -> None:
    """Write the plant file. One that was already there is kept as `NAME.bak`.

    Args:
        plant: what the user stated.
        found: the keys that the reader worked out.
        notes: the reader's notes. A found key that a warning doubts is written as a comment.
    """
    doubted = {note.key for note in notes if note.warns}
    lines = ["# How wearwise reads this plant. Paths count from this file's folder."]
    if plant.path:
        lines.append(_line("path", _relative(plant.path, file), "the readings"))
    for key, field in TableOptions.model_fields.items():
        value = plant.data.get(key)
        if value not in (None, [], ()):
            value = _relative(Path(value), file) if key in SIDE_TABLES else value
            lines.append(_line(key, value, field.description))
        elif key in found and f"data.{key}" in doubted:
            lines.append("# " + _line(key, found[key], f"in doubt: {field.description}"))
        elif key in found:
            lines.append(_line(key, found[key], f"found: {field.description}"))
    lines += [_line(key, value, None) for key, value in plant.data.items() if key == "regimes"]
    lines += ["", *(_line(key, value, None) for key, value in plant.settings.items())]
    lines += [f"# {key}: {text}" for key, text in _EXAMPLES.items() if key not in plant.settings]
    lines += _comments(_QUESTIONS, (note for note in notes if note.warns))
    lines += _comments("What was read, and assumed.", (note for note in notes if not note.warns))
    if file.exists():
        shutil.copyfile(file, f"{file}.bak")
    write_text(file, "\n".join(lines) + "\n")


def _relative(path: Path, file: Path) -> str:
    """The path from the file's folder; or the absolute path, if they share no folder."""
    absolute = path.expanduser().parent.resolve() / path.name
    folder = file.parent.resolve()
    near = absolute.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(absolute, folder)) if near else absolute).as_posix()


def _line(key: str, value: Any, comment: str | None) -> str:
    spelled = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**9
    )
    return f"{key}: {spelled.strip()[1:-1]}" + (f"  # {comment}" if comment else "")


def _comments(title: str, notes: Iterable[Note]) -> Iterator[str]:
    wrapper = textwrap.TextWrapper(
        100, "# - ", subsequent_indent="#   ", break_long_words=False, break_on_hyphens=False
    )
    for number, note in enumerate(notes):
        if number == 0:
            yield from ["", f"# {title}"]
        # A note quotes the user's cells, and a line break in one would end the comment.
        text = "".join(char if char.isprintable() else " " for char in note.text)
        yield from wrapper.wrap(text)
