"""Paths on the command line."""

from pathlib import Path

from wearwise.errors import WearwiseError


def path(text: str) -> Path:
    """A path with `~` expanded, which the shell does not do inside quotes."""
    return Path(text).expanduser()


def output_kind(output: Path | None, readings: Path | None, kinds: tuple[str, ...]) -> str | None:
    """The suffix of `--output`, which must be one of `kinds`; None if there is no output."""
    if output is None:
        return None
    if (kind := output.suffix.lower()) not in kinds:
        raise WearwiseError(
            f"--output: {output} should end in {', '.join(kinds[:-1])} or {kinds[-1]}."
        )
    if readings and output.resolve() == readings.resolve():
        raise WearwiseError(f"--output: {output} is the readings file. Choose another name.")
    return kind
