"""What a step tells the user about its input: a fact that it found, or a warning."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

_WARNING_LABEL = "Warning: "

# `changed` says that a log cannot be read in full, or not as it was read in training.
# `assumption` says that the records break an assumption of the model, so plans repeat it.
# `simulated`, `practice`, `fallback` and `doubts` are topics of a plan.
Topic: TypeAlias = Literal[
    "size",
    "columns",
    "events",
    "changed",
    "assumption",
    "simulated",
    "practice",
    "fallback",
    "doubts",
]


@dataclass(frozen=True)
class Note:
    """One statement for the user. `str(note)` is how it is printed and stored.

    Attributes:
        kind: a `fact` says what was read or assumed. A `warning` says that a result may be wrong.
        key: the config key that mends it, if one does.
        topic: what it is about, for code that picks notes out. Such code never parses the text.
    """

    text: str
    kind: Literal["fact", "warning"] = "fact"
    key: str | None = None
    topic: Topic | None = field(default=None, compare=False)

    @classmethod
    def warning(cls, text: str, key: str | None = None, topic: Topic | None = None) -> "Note":
        return cls(text, "warning", key, topic)

    @classmethod
    def from_stored(cls, line: str) -> "Note":
        """A note that a run's folder holds as it was printed."""
        text = line.removeprefix(_WARNING_LABEL)
        return cls(text, "fact" if text == line else "warning")

    @property
    def warns(self) -> bool:
        return self.kind == "warning"

    def __str__(self) -> str:
        return _WARNING_LABEL + self.text if self.warns else self.text


class Notes(list[Note]):
    """The notes that a step gathers as it goes."""

    def say(self, text: str, topic: Topic | None = None) -> None:
        self.append(Note(text, topic=topic))

    def warn(self, text: str, key: str | None = None, topic: Topic | None = None) -> None:
        self.append(Note.warning(text, key, topic))

    @contextmanager
    def about(self, topic: Topic) -> Iterator[None]:
        """Give this topic to every note that is added in the block."""
        start = len(self)
        yield
        self[start:] = [replace(note, topic=topic) for note in self[start:]]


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


def merge_messages(said: Mapping[str, list[str]]) -> list[str]:
    """The components' messages as one list, without repeats.

    A message starts with its component's name, unless every component has it.
    """
    found = (
        text if all(text in others for others in said.values()) else f"{name}: {text}"
        for name, texts in said.items()
        for text in texts
    )
    return list(dict.fromkeys(found))
