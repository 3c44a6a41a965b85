"""A value for each component of a run's machines, or one for a run without components."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")

# The name of the one part of a run without components, also in a saved model.
WHOLE_MACHINE = ""


class Components(Mapping[str, Part]):
    """The parts by the names of their components, in the run's order.

    >>> Components({"seal": 2, "bearing": 3}).named
    True
    >>> Components.whole_machine(2).map(str).only
    '2'
    """

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self._parts = dict(parts)

    @classmethod
    def whole_machine(cls, part: Part) -> "Components[Part]":
        """The one part of a run without components."""
        return cls({WHOLE_MACHINE: part})

    @property
    def named(self) -> bool:
        """Whether the run has components."""
        return WHOLE_MACHINE not in self

    @property
    def only(self) -> Part:
        """The part, where there is exactly one."""
        (part,) = self.values()
        return part

    @property
    def first(self) -> Part:
        """The first part, for what all of them have in common."""
        return next(iter(self.values()))

    def map(self, function: Callable[[Part], Result]) -> "Components[Result]":
        return Components({name: function(part) for name, part in self.items()})

    def __getitem__(self, name: str) -> Part:
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


def labelled(component: str, text: str) -> str:
    """The text after its component's name, if the run has components."""
    return text if component == WHOLE_MACHINE else f"{component}: {text}"
