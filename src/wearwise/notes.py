"""What a step tells the user about its input: a fact that it found, or a warning."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

_WARNING_LABEL = "Warning: "


@dataclass(frozen=True)
class Note:
    """One statement for the user. `str(note)` is how it is printed and stored.

    Attributes:
        kind: a `fact` says what was read or assumed. A `warning` says that a result may be wrong.
        key: the config key that mends it, if one does.
    """

    text: str
    kind: Literal["fact", "warning"] = "fact"
    key: str | None = None

    @classmethod
    def warning(cls, text: str, key: str | None = None) -> "Note":
        return cls(text, "warning", key)

    @classmethod
    def from_stored(cls, line: str) -> "Note":
        """A note that a run's folder holds as it was printed."""
        text = line.removeprefix(_WARNING_LABEL)
        return cls(text, "fact" if text == line else "warning")

    @property
    def warns(self) -> bool:
        return self.kind == "warning"

    def __str__(self) -> str:
        return _WARNING_LABEL * self.warns + self.text


class Notes(list[Note]):
    """The notes that a step gathers as it goes."""

    def say(self, text: str) -> None:
        self.append(Note(text))

    def warn(self, text: str, key: str | None = None) -> None:
        self.append(Note.warning(text, key))


def merge_notes(components: Mapping[str, Sequence[Note]]) -> list[Note]:
    """The notes that all components have, once, and then each one's own after its name."""
    first = next(iter(components.values()), ())
    common = [note for note in first if all(note in notes for notes in components.values())]
    return common + [
        replace(note, text=f"{name}: {note.text}")
        for name, notes in components.items()
        for note in notes
        if note not in common
    ]


def warnings_in(notes: Iterable[Note]) -> list[str]:
    """The text of each warning among these notes."""
    return [note.text for note in notes if note.warns]
