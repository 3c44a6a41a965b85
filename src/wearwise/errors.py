"""The error that a user can mend."""


class WearwiseError(Exception):
    """Bad input or settings. The message names the cause and the remedy."""
