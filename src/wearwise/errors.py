"""The error that a user can mend."""


class WearwiseError(Exception):
    """Bad input or settings. The message names the cause and the remedy.

    Args:
        message: as for any exception.
        key: the config key that mends it, if one does, for commands that spell keys their own way.

    >>> error = WearwiseError("horizon: should be above 0.", key="horizon")
    >>> str(error), error.key
    ('horizon: should be above 0.', 'horizon')
    """

    def __init__(self, *message: object, key: str | None = None) -> None:
        super().__init__(*message)
        self.key = key
