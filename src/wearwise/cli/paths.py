"""Paths on the command line."""

from pathlib import Path


def path(text: str) -> Path:
    """A quoted `~` reaches a command unexpanded."""
    return Path(text).expanduser()
